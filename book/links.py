"""Checks a built site: every link within it leads somewhere, and no page loads anything from the web."""

from __future__ import annotations

from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit


class _Page(HTMLParser):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self.anchors: set[str] = {""}
        #: Each address, and whether the page loads it without being asked.
        self.links: set[tuple[str, bool]] = set()
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        for name, value in attrs:
            if name == "id" and value:
                self.anchors.add(value)
            elif name in ("href", "src") and value:
                self.links.add((value, tag != "a"))


def broken_links(site: Path) -> list[str]:
    """Links to other sites are not followed."""
    pages = {path.resolve(): _Page(path) for path in site.rglob("*.html")}
    faults = []
    for path, page in pages.items():
        for address, is_loaded in sorted(page.links):
            parts = urlsplit(address)
            target = (path.parent / unquote(parts.path)).resolve() if parts.path else path
            if parts.netloc or parts.scheme:
                fault = "needs the internet" if is_loaded and parts.scheme != "data" else ""
            elif not target.is_file() or not target.is_relative_to(site.resolve()):
                fault = "is not in the site"
            elif target in pages and unquote(parts.fragment) not in pages[target].anchors:
                fault = "has no such anchor"
            else:
                fault = ""
            if fault:
                faults.append(f"{path.relative_to(site.resolve())}: {address} {fault}")
    return faults
