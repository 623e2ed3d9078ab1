"""Loading the chart library into a notebook."""

from __future__ import annotations

import sys
from typing import Any

_loaded = False


def in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


def load_extensions(**options: Any) -> None:
    import panel as pn

    pn.extension("ipywidgets", "filedropper", **options)
    # Icons from the web, which nothing here uses.
    pn.config.css_files = [url for url in pn.config.css_files if "bundled/font-awesome" not in str(url)]


def setup() -> None:
    """Load what charts and panels need into the notebook, with no network. Call it once, in the first cell."""
    global _loaded
    import holoviews as hv

    # hv.extension("bokeh") would fetch its scripts from the web, and leave charts blank offline.
    import holoviews.plotting.bokeh

    hv.Store.set_current_backend("bokeh")
    if in_notebook():
        import panel as pn

        load_extensions(inline=True)
        hv.Store.set_display_hook(
            "html+js", hv.core.Dimensioned, lambda chart: pn.pane.HoloViews(chart)._repr_mimebundle_()
        )
    _loaded = True


def ensure_setup() -> None:
    if not _loaded:
        setup()
