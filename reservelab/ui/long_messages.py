"""Long messages go to the browser in pieces, since Jupyter's proxy drops the page at any message over 10 MiB.

Bokeh has no setting for this. Cutting at the socket covers downloads, pictures, outlines and a reloaded page alike.
"""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from typing import Any
from urllib.parse import quote
from weakref import WeakSet

import panel as pn
from bokeh.server.views.ws import WSHandler
from tornado.websocket import WebSocketHandler

#: In bytes or in characters, which take at most four bytes each.
PIECE = 2_000_000
# "pieces 3" says that the next three messages are one. Bokeh's own texts are JSON, so they never start like that.
JOINER = """
window.WebSocket = class extends WebSocket {
  constructor(...given) {
    super(...given)
    let pieces = [], expected = 0
    this.addEventListener("message", (event) => {
      const isText = typeof event.data == "string"
      if (!expected && !(isText && event.data.startsWith("pieces "))) return
      event.stopImmediatePropagation()
      if (!expected) expected = Number(event.data.slice(7))
      else if (pieces.push(event.data) == expected) {
        const data = isText ? pieces.join("") : joined(pieces)
        pieces = []
        expected = 0
        this.dispatchEvent(new MessageEvent("message", {data}))
      }
    })
    function joined(buffers) {
      const whole = new Uint8Array(buffers.reduce((size, each) => size + each.byteLength, 0))
      buffers.forEach((each, place) => whole.set(new Uint8Array(each), place * buffers[0].byteLength))
      return whole.buffer
    }
  }
}
"""
_can_join: WeakSet[Any] = WeakSet()


def send_in_pieces(document: Any) -> None:
    """Call it while a served page is being made. Other pages of the same server are left as they are."""
    pn.config.js_files = {**pn.config.js_files, "reservelab-pieces": f"data:text/javascript,{quote(JOINER)}"}
    _can_join.add(document)
    WSHandler.get_websocket_protocol = _protocol  # type: ignore[method-assign, assignment]


def _protocol(handler: Any) -> Any:
    """Panel writes past Bokeh's handler, so the cutting has to be one level further down."""
    protocol: Any = WebSocketHandler.get_websocket_protocol(handler)
    if protocol is None:
        return None
    write_whole: Callable[..., Any] = protocol.write_message

    def write(message: str | bytes, binary: bool = False) -> Any:
        if len(message) <= PIECE or handler.connection is None or handler.connection.session.document not in _can_join:
            return write_whole(message, binary)
        starts = range(0, len(message), PIECE)
        announced = write_whole(f"pieces {len(starts)}")
        return asyncio.gather(announced, *(write_whole(message[start : start + PIECE], binary) for start in starts))

    protocol.write_message = write
    return protocol
