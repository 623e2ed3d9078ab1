"""Sphinx's settings."""

import inspect
from typing import Any

import reservelab

project = "reservelab"
copyright = "The reservelab developers"
release = reservelab.__version__

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx.ext.mathjax", "sphinx-mathjax-offline"]
html_theme = "furo"
html_title = "reservelab"
html_static_path = ["static"]
html_css_files = ["book.css"]
html_copy_source = False

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
# The notebooks come executed, under the tests' rules.
nb_execution_mode = "off"
nb_merge_streams = True

default_role = "code"
# Types are in plain words, such as "problem or Plan", which Sphinx would otherwise link to attributes of those names.
napoleon_use_param = False
napoleon_use_rtype = False
autodoc_typehints = "none"
toc_object_entries = False


def _signature(_app: Any, _what: str, _name: str, thing: Any, *_: Any) -> tuple[str, None] | None:
    """Results have no public constructor, and a widget's `__new__` hides its own."""
    if thing is reservelab.ui.Map:
        return "(area, plan=None, *, layer=None, extra=None)", None
    results = (reservelab.Plan, reservelab.Frontier, reservelab.Candidates, reservelab.Alternatives)
    others = (reservelab.GoalStudy, reservelab.ProximityStudy, reservelab.StudyArea)
    return ("", None) if inspect.isclass(thing) and issubclass(thing, results + others) else None


def setup(app: Any) -> None:
    app.connect("autodoc-process-signature", _signature)
