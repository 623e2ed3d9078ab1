"""The pages of the API reference, which list every public name for autodoc."""

from __future__ import annotations

import inspect
from pathlib import Path
from types import ModuleType

import reservelab as rl


def _members(kind: type) -> list[str]:
    """Ours alone, without the hundreds that a widget inherits."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("reservelab")]
    names = {name for base in ours for name in vars(base) if not name.startswith("_")}
    names -= {*getattr(kind, "__dataclass_fields__", ()), "name", "param", "internal"}
    return sorted(names)


def _entry(module: ModuleType, name: str) -> str:
    thing = getattr(module, name)
    heading = f"{name}\n{'-' * len(name)}\n\n"
    if not inspect.isclass(thing):
        return f"{heading}.. autofunction:: {module.__name__}.{name}\n"
    members = "".join(
        f"\n   .. auto{'method' if callable(getattr(thing, member)) else 'property'}:: {member}\n"
        for member in _members(thing)
    )
    return f"{heading}.. autoclass:: {module.__name__}.{name}\n{members}"


def write(folder: Path) -> None:
    folder.mkdir(parents=True)
    for module in (rl, rl.datasets, rl.ui):
        title = module.__name__.replace("reservelab", "rl")
        names = sorted((name for name in module.__all__ if not inspect.ismodule(getattr(module, name))), key=str.lower)
        entries = "\n".join(_entry(module, name) for name in names)
        (folder / f"{title}.rst").write_text(f"{title}\n{'=' * len(title)}\n\n{entries}", encoding="utf-8")
