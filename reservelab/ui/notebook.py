"""Loading the chart library into a notebook."""

from __future__ import annotations

import contextlib
import sys
from typing import Any

from reservelab.keywords import checks_keywords

_loaded = False


def in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def load_extensions(**options: Any) -> None:
    import panel as pn

    pn.extension("ipywidgets", "filedropper", **options)
    # Icons from the web, which nothing here uses.
    pn.config.css_files = [url for url in pn.config.css_files if "bundled/font-awesome" not in str(url)]


@checks_keywords
def setup() -> None:
    """Load what charts and panels need into the notebook, with no network. Call it once, in the first cell.

    See Also
    --------
    picture : Saves a chart or a map from a script, with no notebook.
    """
    global _loaded
    import holoviews as hv

    # hv.extension("bokeh") would fetch its scripts from the web, and leave charts blank offline.
    import holoviews.plotting.bokeh

    hv.Store.set_current_backend("bokeh")
    if in_notebook():
        from IPython.core.pylabtools import select_figure_formats

        load_extensions(inline=True)
        select_figure_formats(sys.modules["IPython"].get_ipython(), {"png"})  # Figures show without pyplot.
        hv.Store.set_display_hook("html+js", hv.core.Dimensioned, _chart_and_picture)
    _loaded = True


def _chart_and_picture(chart: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """The picture is for exports that run no scripts, such as Markdown and PDF."""
    import panel as pn

    from reservelab.ui.figures.charts import picture
    from reservelab.ui.figures.notebook_pictures import title_of
    from reservelab.ui.figures.paper import as_base64

    bundle, metadata = pn.pane.HoloViews(chart)._repr_mimebundle_()
    # A user's own chart may be of a kind that we cannot draw, and must still show.
    with contextlib.suppress(Exception):
        figure = picture(chart)
        bundle |= {"image/png": as_base64(figure), "text/plain": title_of(figure)}
    return bundle, metadata


def ensure_setup() -> None:
    if not _loaded:
        setup()
