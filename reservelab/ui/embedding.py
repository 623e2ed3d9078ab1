"""ipyleaflet inside Panel, with no network. All use of those libraries' private parts is here, under browser tests."""

from __future__ import annotations

import logging
import os
import sys
import traceback
from pathlib import Path
from typing import Any, ClassVar
from weakref import WeakKeyDictionary

import ipywidgets
import panel as pn
from bokeh.server.session import ServerSession
from tornado.iostream import StreamClosedError
from tornado.websocket import WebSocketClosedError

from reservelab.ui import long_messages
from reservelab.ui.notebook import ensure_setup, load_extensions

LEAFLET = "jupyter-leaflet"
_prepared: WeakKeyDictionary[Any, bool] = WeakKeyDictionary()


def is_served() -> bool:
    return pn.state.curdoc is not None and pn.state.curdoc.session_context is not None


def prepare_server() -> None:
    """Serve the map's script from this machine. It must run before any widget is made."""
    # Panel's stand-in kernel loads a debugger on its first message, which would warn and hold up the first map.
    os.environ.setdefault("PYDEVD_DISABLE_FILE_VALIDATION", "1")
    import ipykernel.debugger  # noqa: F401
    import panel.io.ipywidget  # noqa: F401
    from bokeh.embed.bundle import extension_dirs
    from ipywidgets_bokeh.widget import IPyWidget

    IPyWidget.__css__ = []  # Icons from the web, which the map does not use.
    for name in ("bokeh.server.views.ws", "bokeh.server.protocol_handler", "tornado.application", "asyncio"):
        logging.getLogger(name).addFilter(_is_worth_logging)
    beside_package = Path(ipywidgets.__file__).parents
    for prefix in (Path(sys.prefix), *beside_package[2:5]):
        if (folder := prefix / "share" / "jupyter" / "nbextensions" / LEAFLET).is_dir():
            extension_dirs[LEAFLET] = folder
            break


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """Bokeh reports each message that was under way when a visitor closed the page, which can be dozens."""
    if record.exc_info and record.exc_info[0] in (WebSocketClosedError, StreamClosedError):
        return False
    if record.exc_info and record.exc_info[0] is AssertionError:
        return traceback.extract_tb(record.exc_info[2])[-1].name != "session"
    return "connection was closed" not in str(record.msg)


def prepare_page() -> None:
    ensure_setup()
    if is_served():
        prepare_server()
        load_extensions()
        if _prepared.get(pn.state.curdoc):
            return
        _prepared[pn.state.curdoc] = True
        long_messages.send_in_pieces(pn.state.curdoc)
        pn.state.on_session_destroyed(_forget_widgets)
        _answer_early_input(pn.state.curdoc)


def _answer_early_input(document: Any) -> None:
    """Panel drops updates until the whole page has loaded, yet its controls work before the map does.

    Whatever comes from the visitor proves that the page is connected.
    """

    def connected(_: Any) -> None:
        if not pn.state._connected.get(document):
            pn.state._on_load(document)

    document.on_message("bokeh_event", connected)
    document.on_change(lambda event: connected(event) if isinstance(event.setter, ServerSession) else None)


def has_left(document: Any) -> bool:
    """Whether the visitor closed the page. Bokeh itself takes half a minute to say so."""
    context = None if document is None else document.session_context
    return (
        context is None or context.destroyed or (context.session is not None and not context.session.connection_count)
    )


def _forget_widgets(context: Any) -> None:
    """ipywidgets keeps every widget for ever, and with a map its visitor's data."""
    import comm
    from ipywidgets.widgets.widget import _instances

    for key, widget in list(_instances.items()):
        if getattr(widget, "_document", None) is context._document:
            comm.get_comm_manager().comms.pop(key, None)
            del _instances[key]
            widget.comm = None
    pn.state._ipykernels.pop(context._document, None)


class HTMLPane(pn.pane.HTML):
    priority: ClassVar[float | bool | None] = False

    def _update(self, ref: str, model: Any) -> None:
        """Panel would send the style sheets again with each new text, as links to the web."""
        properties = self._get_properties(model.document)
        model.update(**{name: value for name, value in properties.items() if name != "stylesheets"})


class MapPane(pn.pane.IPyWidget):
    priority: ClassVar[float | bool | None] = False

    def _get_ipywidget(self, *arguments: Any, **options: Any) -> Any:
        model = super()._get_ipywidget(*arguments, **options)
        if hasattr(model, "cdn"):
            # The loader appends the module's name and version, which the question mark turns into a query.
            model.cdn = f"static/extensions/{LEAFLET}/index.js?"
        return model
