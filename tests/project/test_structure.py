"""Imports run one way, packages keep to each other's shared names, and the public names are the documented ones."""

import ast
import inspect
import re

import pytest

import reservelab as rl
from reservelab.internals import Internals
from tests.conftest import ROOT

PACKAGE = ROOT / "reservelab"
#: From the bottom up. Those on one floor do not use each other.
FLOORS = [
    "version text hints internals docstrings",
    "errors",
    "bundled keywords",
    "area solvers",
    "selection",
    "models",
    "fishery",
    "io",
    "datasets",
    "ui",
    "cli",
]
# What draws or writes a result, and what reads a file that is given in place of an array.
REACHING_UP = (
    "map",
    "save",
    "export",
    "picture",
    "evaluate",
    "__post_init__",
    "loaded_layer",
    "cost_from",
    "locks_from",
    "mask_of",
    "shares_from",
)
# Named tuples and notebooks give these their underscores.
NOT_PRIVATE = ("_replace", "_asdict", "_fields", "_make", "_repr_html_", "_repr_mimebundle_")


@pytest.fixture(scope="module")
def modules():
    """Each module's path, the package that it is in, and its syntax."""
    found = []
    for path in sorted(PACKAGE.rglob("*.py")):
        package = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        if package not in ("__init__", "__main__"):
            found.append((path, package, ast.parse(path.read_text(encoding="utf-8"))))
    return found


def imports(node, function=None):
    """Each of our modules that is imported when the code runs, with the function that does so."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    if isinstance(node, ast.ImportFrom) and node.module.startswith("reservelab"):
        for name in node.names:
            yield f"{node.module}.{name.name}".split("."), function
    for child in ast.iter_child_nodes(node):
        yield from imports(child, node.name if isinstance(node, ast.FunctionDef) else function)


def test_imports_run_one_way(modules):
    floor = {package: place for place, packages in enumerate(FLOORS) for package in packages.split()}
    for path, own, tree in modules:
        for (_, package, *_), function in imports(tree):
            may_reach_up = function in REACHING_UP and package in ("ui", "io")
            assert package == own or floor[package] < floor[own] or may_reach_up, f"{path} imports {package}"


def is_private(name):
    return bool(name) and name.startswith("_") and not name.endswith("__") and name not in NOT_PRIVATE


def members(tree):
    """The names that a module's classes define."""
    for kind in (node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)):
        for node in ast.walk(kind):
            if isinstance(node, ast.FunctionDef):
                yield node.name
            elif isinstance(node, ast.Attribute | ast.Name) and isinstance(node.ctx, ast.Store):
                yield node.attr if isinstance(node, ast.Attribute) else node.id


def private_uses(tree):
    """A subclass may use what it inherits, so `self` does not count."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) not in ("self", "cls", "super()"):
            yield node.attr
        elif isinstance(node, ast.keyword):
            yield node.arg
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("getattr", "hasattr"):
            yield getattr(node.args[1], "value", None)


def test_no_package_uses_the_private_names_of_another(modules):
    owners = {}
    for _, package, tree in modules:
        for name in filter(is_private, members(tree)):
            owners.setdefault(name, set()).add(package)
    reaches = []
    for path, package, tree in modules:
        reaches += [(path.name, name) for name in private_uses(tree) if package not in owners.get(name, {package})]
        for parts, _ in imports(tree):
            if parts[1] != package and any(map(is_private, parts)):
                reaches.append((path.name, ".".join(parts)))
    # openpyxl has members of these names too.
    assert set(reaches) <= {("workbooks.py", "_rows"), ("workbooks.py", "_writer")}


def test_what_is_shared_through_internal_is_there():
    checked = 0
    for kind in (getattr(rl, name) for name in rl.__all__):
        if isinstance(shared := getattr(kind, "internal", None), property):
            view = shared.fget.__globals__[shared.fget.__annotations__["return"]]
            assert issubclass(view, Internals)
            fields = getattr(kind, "__dataclass_fields__", {})
            for name in (name for base in view.__mro__ for name in inspect.get_annotations(base)):
                assert hasattr(kind, f"_{name}") or f"_{name}" in fields, f"{kind.__name__}._{name}"
                checked += 1
    assert checked > 50


def test_each_folder_says_what_lives_there():
    for folder in {path.parent for path in PACKAGE.rglob("*.py")}:
        assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text(encoding="utf-8"))), folder


def test_no_test_imports_another():
    for path in (ROOT / "tests").rglob("*.py"):
        assert not re.search(r"(from|import) tests[\w.]*[. ]test_", path.read_text(encoding="utf-8")), path


def test_no_list_or_text_is_multiplied_by_a_truth_value(modules):
    """A condition is easier to read. What is certainly a count, such as `len(rows)` or 3, is fine."""

    def is_list_or_text(node):
        is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
        return is_text or isinstance(node, ast.List | ast.Tuple | ast.JoinedStr)

    def is_a_truth_value(node):
        words = r"bool\(|isinstance\(|\.(any|all)\(\)$|\b(is|has|are|may)_\w+(\(.*\))?$"
        return isinstance(node, ast.Compare | ast.BoolOp | ast.UnaryOp) or re.search(words, ast.unparse(node))

    found = [
        f"{path.name}:{node.lineno}"
        for path, _, tree in modules
        for node in ast.walk(tree)
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)
        if is_list_or_text(node.left) and is_a_truth_value(node.right)
    ]
    assert not found


def test_the_api_page_lists_exactly_the_public_names():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    sections = re.split(r"^## `(rl[.\w]*)`$", page, flags=re.MULTILINE)[1:]
    assert sections[::2] == ["rl", "rl.datasets", "rl.ui"]
    for module, text in zip((rl, rl.datasets, rl.ui), sections[1::2], strict=True):
        first_cells = " ".join(re.findall(r"^\| (.*?) \|", text, re.MULTILINE))
        assert set(re.findall(r"`(\w+)", first_cells)) == set(module.__all__) - {"datasets", "ui"}
        for name in module.__all__:
            if isinstance(kind := getattr(module, name), type):
                members = {*vars(kind), *(field for field in getattr(kind, "__annotations__", ()))} - {
                    "name",
                    "param",
                    "internal",
                }
                members -= set(inspect.signature(kind.__init__).parameters)
                assert {member for member in members if member[0] != "_" and f"`{member}" not in text} == set(), name
