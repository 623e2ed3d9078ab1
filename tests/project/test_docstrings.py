"""Every public call has help that matches its signature, and the examples in it run."""

import doctest
import functools
import inspect
import re
import subprocess
import sys

import numpy as np
import pytest

import reservelab as rl
from tests.support.public_calls import CALLS, MODULES, parameters

MOST_USED = """
    StudyArea.from_grid StudyArea.from_points StudyArea.share StudyArea.replace read_layers Classes read_rasters
    read_vector read_table read_marxan load_plan MinSet MinSet.solve MinShortfall MaxCover Connectivity Limit Zoning
    evaluate compare_plans Plan.export Plan.save boundary_tradeoff alternative_plans importance pareto_frontier
    nested_plans spr simulate fit_stock ui.Map ui.picture ui.write_report
"""
#: Examples that take over a second.
SLOW = """
    fit_stock simulate ui.catch_chart ui.picture ui.write_report datasets.florida_keys_current
    datasets.florida_keys_larvae datasets.florida_keys_stocks datasets.kadavu datasets.florida_keys
"""
HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}$", re.MULTILINE)
CLASSES = {
    f"{prefix}.{name}": getattr(module, name)
    for prefix, module in MODULES.items()
    for name in module.__all__
    if inspect.isclass(getattr(module, name))
}
#: A class describes its constructor in its own docstring.
DOCUMENTED = {name: function for name, (function, _) in CALLS.items()} | CLASSES


def help_of(thing):
    """Without its indentation, which Python keeps before 3.13 and removes since."""
    return inspect.cleandoc(thing.__doc__ or "")


def sections(text):
    summary, *rest = HEADING.split(text)
    return {"Summary": summary.strip()} | dict(zip(rest[::2], rest[1::2], strict=True))


def entries(section):
    """The names on the lines that are not indented, each with whether a description follows."""
    found = re.findall(r"^(\S[^:\n]*)(?::.*)?(\n +\S)?", section, re.MULTILINE)
    return {name.strip(" *\\"): bool(described) for names, described in found for name in names.split(",")}


def parameter_faults(parts, function):
    listed = parameters(function)
    described = entries(parts.get("Parameters", "") + parts.get("Other Parameters", ""))
    yield from (f"{name} is not described" for name in listed if not described.get(name))
    if not any(each.kind is each.VAR_KEYWORD for each in listed.values()):
        yield from (f"{name} is described but does not exist" for name in described if name not in listed)


def faults(thing, function):
    """`function` is the constructor of a class, or None if the class has none of ours."""
    text = help_of(thing)
    parts = sections(text)
    # A dataclass without a docstring is given its signature as one.
    if not parts["Summary"] or text.startswith(f"{thing.__name__}("):
        yield "no summary"
    yield from (f"{name} is not filled in" for name in re.findall(r"^ *(\$\w+) *$", text, re.MULTILINE))
    if function is None:
        return
    is_result = inspect.isclass(thing) and "Attributes" in parts and "Parameters" not in parts
    if not is_result:
        yield from parameter_faults(parts, function)
    returns = not inspect.isclass(thing) and inspect.signature(function).return_annotation not in (None, "None")
    if returns and not parts.get("Returns", "").strip():
        yield "no Returns"
    if not parts.get("See Also", "").strip():
        yield "no See Also"


def test_every_public_call_is_described():
    found = []
    for name, thing in DOCUMENTED.items():
        function = CALLS[name][0] if name in CALLS else None
        found += [f"{name}: {fault}" for fault in faults(thing, function)]
    assert not found, "\n".join(found)


def test_each_kind_of_fault_would_be_noticed():
    def call(area, cost, gap) -> int:
        return 0

    call.__doc__ = "\nParameters\n----------\narea, blm : int\n    Text.\ncost : float\n$rules\n"
    assert set(faults(call, call)) == {
        "no summary",
        "$rules is not filled in",
        "cost is not described",
        "gap is not described",
        "blm is described but does not exist",
        "$rules is described but does not exist",
        "no Returns",
        "no See Also",
    }


def test_every_public_property_is_described():
    # `internal` is for our own modules.
    bare = {
        f"{base.__name__}.{name}"
        for kind in CLASSES.values()
        for base in kind.__mro__
        if base.__module__.startswith("reservelab")
        for name, member in vars(base).items()
        if isinstance(member, property | functools.cached_property) and not member.__doc__
        if name[0] != "_" and name != "internal"
    }
    assert not bare, "\n".join(sorted(bare))


def test_the_most_used_calls_have_examples():
    examples = {name: sections(help_of(DOCUMENTED[f"rl.{name}"])).get("Examples", "") for name in MOST_USED.split()}
    without = [name for name, text in examples.items() if ">>>" not in text]
    assert not without, "\n".join(without)


SHIFT_TAB = """
import builtins, inspect
from IPython.core.interactiveshell import InteractiveShell
builtins.get_ipython = InteractiveShell.instance
shell = get_ipython()
import reservelab as rl
shell.push({"rl": rl})
for name in rl.ui.__all__:
    if inspect.isclass(getattr(rl.ui, name)):
        shown = shell.object_inspect(f"rl.ui.{name}")
        assert "source:" in shown["init_definition"] or "area:" in shown["init_definition"], name
        assert "See Also" in shown["docstring"] and "Parameters of" not in shown["docstring"], name
        assert not shown["init_docstring"], name
"""


@pytest.mark.slow
def test_a_notebook_shows_only_our_help_for_panels_and_maps():
    """In a process of its own, since param looks for IPython when it is imported."""
    result = subprocess.run([sys.executable, "-c", SHIFT_TAB], capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr


def with_examples():
    """An inherited method is run once, under its shortest name."""
    names = {}
    for name in sorted(DOCUMENTED, key=len):
        names.setdefault(help_of(DOCUMENTED[name]), name)
    chosen = sorted(name for text, name in names.items() if ">>>" in text)
    slow = {f"rl.{name}" for name in SLOW.split()}
    return [pytest.param(name, marks=[pytest.mark.slow] if name in slow else []) for name in chosen]


@pytest.mark.parametrize("name", with_examples())
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_doctest(help_of(DOCUMENTED[name]), {"rl": rl, "np": np}, name, None, 0)
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    failed, attempted = runner.run(examples, out=report.append)
    assert attempted
    assert not failed, "".join(report)
