"""The parts of `ui` use each other in the order that its docstring gives."""

import re

import reservelab as rl
from tests.conftest import ROOT

UI = ROOT / "reservelab" / "ui"


def test_each_part_uses_only_those_after_it():
    order = re.findall(r"\w+", rl.ui.__doc__.split(":")[1].replace(".py", ""))
    for path in set(UI.rglob("*.py")) - {UI / "__init__.py", UI / "hints.py"}:
        own = path.relative_to(UI).parts[0].removesuffix(".py")
        used = re.findall(r"from reservelab\.ui(?:\.| import )(\w+)", path.read_text(encoding="utf-8"))
        assert set(used) <= set(order[order.index(own) :]), path
