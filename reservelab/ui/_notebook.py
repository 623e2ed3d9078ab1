"""Loading the chart library into a notebook."""

from __future__ import annotations

import sys

_loaded = False


def setup() -> None:
    """Load what charts need into the notebook, with no network. Call it once, in the first cell."""
    global _loaded
    import holoviews as hv

    # hv.extension("bokeh") would fetch its scripts from the web, and leave charts blank offline.
    import holoviews.plotting.bokeh

    hv.Store.set_current_backend("bokeh")
    if "ipykernel" in sys.modules:
        import panel as pn

        pn.extension("ipywidgets", inline=True)
        hv.Store.set_display_hook(
            "html+js", hv.core.Dimensioned, lambda chart: pn.pane.HoloViews(chart)._repr_mimebundle_()
        )
    _loaded = True


def ensure_setup() -> None:
    if not _loaded:
        setup()
