"""Reads KML and KMZ. Not through GDAL, which follows links, and drops ExtendedData in builds without libkml."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import unquote
from xml.etree.ElementTree import Element, TreeBuilder
from xml.sax import ContentHandler, SAXParseException

import pandas as pd

from reservelab.area.earth import LONLAT
from reservelab.errors import InputError, first_few, unknown_name, warn
from reservelab.io.files.archives import unpacked
from reservelab.io.files.paths import files_in
from reservelab.io.shapes.kml_shapes import shape_of
from reservelab.io.shapes.limits import NoShapesError, check_layer_size
from reservelab.io.tables import decoding

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

SUFFIXES = (".kml", ".kmz")
CONTAINERS = ("Document", "Folder")
MAX_DEPTH = 100
MAX_TAGS_IN_A_PLACEMARK = 2_000_000
PLACEMARK = re.compile(r"<(?:\w+:)?Placemark\b")
DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
# With a leading zero or many digits, it is a code.
NUMBER = r"[-+]?(?:(?:0|[1-9]\d{0,14})(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"


class Placemark(NamedTuple):
    #: The names of the folders around it, from the outermost.
    folders: tuple[str, ...]
    values: dict[str, str]
    shape: Any


def read_kml(path: Path, layer: str | None = None, may_be_column: bool = False) -> tuple[GeoDataFrame, bool]:
    """The placemarks of all folders, or of the one named and those inside it; and whether `layer` named a folder."""
    import geopandas

    document = _document(path)
    placemarks = document.placemarks
    linked = f"It links to {first_few(document.links)}, and links are never followed. Save what they hold as KML."
    if not placemarks:
        fix = linked if document.links else "Save a folder of polygons, paths or points; image overlays are not read."
        raise (InputError if document.links else NoShapesError)(f"{path.name} has no shapes. {fix}")
    if document.links:
        warn(f"Part of {path.name} is left out. {linked}")
    if document.unlinked:
        warn(f"{path.name} also holds {first_few(document.unlinked)}, which nothing in it links to. That is left out.")
    is_column = any(layer in placemark.values for placemark in placemarks)
    is_innermost = any(placemark.folders[-1:] == (layer,) for placemark in placemarks)
    is_folder = any(layer in placemark.folders for placemark in placemarks)
    if may_be_column and not is_innermost and (is_column or not is_folder):
        layer = None
    if layer is not None:
        names = dict.fromkeys(name for placemark in placemarks for name in placemark.folders)
        if layer not in names:
            raise unknown_name("folder", layer, names)
        placemarks = [placemark for placemark in placemarks if layer in placemark.folders]
    columns = {key for placemark in placemarks for key in placemark.values}
    check_layer_size(path.name, shapes=len(placemarks), columns=len(columns))

    table = pd.DataFrame([placemark.values for placemark in placemarks])
    for key in columns - document.text_columns:
        table[key] = _numbers_if_all_are(table[key])
    if "folder" not in table:
        table["folder"] = [placemark.folders[-1] if placemark.folders else "" for placemark in placemarks]
    table = table.rename(columns={"geometry": "geometry_"})
    shapes = [placemark.shape for placemark in placemarks]
    return geopandas.GeoDataFrame(table, geometry=shapes, crs=LONLAT), layer is not None


def _numbers_if_all_are(column: pd.Series) -> pd.Series:
    filled = column.mask(column == "")
    is_numeric = filled.notna().any() and filled.dropna().str.fullmatch(NUMBER).all()
    return pd.to_numeric(filled) if is_numeric else column


def _document(path: Path) -> _Document:
    document = _Document(path.name)
    with path.open("rb") as file:
        is_zipped = file.read(2) == b"PK"
    if not is_zipped:
        document.add([path])
        return document
    with unpacked(path) as folder:
        files = [file.resolve() for file in files_in(folder, 3) if file.suffix.lower() == ".kml"]
        if sum(file.stat().st_size for file in files) > decoding.MAX_BYTES:
            limit = decoding.MAX_BYTES // 10**6
            raise InputError(f"{path.name} is over the limit of {limit} MB of text. Split or thin it.")
        _add_linked(document, files)
    return document


def _add_linked(document: _Document, files: list[Path]) -> None:
    """Reads the main file of a KMZ and the packed files that it links to, each once, as Google Earth shows them."""
    # With no doc.kml nothing says which file is the main one, so all those at the top are.
    top = min((len(file.parts) for file in files), default=0)
    waiting = [file for file in files if len(file.parts) == top]
    waiting = [file for file in waiting if file.name.lower() == "doc.kml"] or waiting
    unread = [file for file in files if file not in waiting]
    outside = []
    while waiting or (unread and not document.placemarks):
        if not waiting:  # The main file shows nothing, so the data can only be in the others.
            waiting, unread = unread, []
        file = waiting.pop(0)
        document.add([file])
        for link in document.links:
            place = PureWindowsPath(unquote(link))
            alike = [] if ":" in link else [other for other in files if other.name.lower() == place.name.lower()]
            exact = [other for other in alike if other == Path(os.path.normpath(file.parent.joinpath(*place.parts)))]
            waiting += [other for other in exact or alike if other in unread]
            unread = [other for other in unread if other not in waiting]
            if not alike:
                outside.append(link)
        document.links = []
    document.links, document.unlinked = outside, [file.name for file in unread]


def _text(path: Path) -> str:
    with path.open("rb") as file:
        declared = DECLARED_ENCODING.match(file.read(200))
    encoding = declared[1].decode() if declared else "utf"
    # Unicode is told from the bytes, because editors save a file anew and leave its declaration as it was.
    return decoding.read_text(path, None if encoding.lower().startswith("utf") else encoding)


class _Document(ContentHandler):
    """Holds one placemark's XML at a time. Prefixes are ignored, since many programs fail to declare them."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name
        self.placemarks: list[Placemark] = []
        self.links: list[str] = []
        self.unlinked: list[str] = []
        self.text_columns = {"name", "description"}
        self._open_tags: list[str] = []
        self._folders: list[str] = []
        self._tree: TreeBuilder | None = None
        self._tree_depth = 0
        self._tree_size = 0

    def add(self, files: list[Path]) -> None:
        from defusedxml import DefusedXmlException, sax

        texts = [_text(file) for file in files]
        check_layer_size(
            self.name, shapes=len(self.placemarks) + sum(1 for text in texts for _ in PLACEMARK.finditer(text))
        )
        for text in texts:
            parser = sax.make_parser()
            parser.setContentHandler(self)
            try:
                parser.feed(text.lstrip())
                parser.close()
            except SAXParseException as error:
                place = f"{self.name}, line {error.getLineNumber()}"
                raise InputError(f"{place} is not valid KML ({error.getMessage()}). Export it again.") from error
            except DefusedXmlException as error:
                raise InputError(
                    f"{self.name} declares XML entities, which are never expanded. Save it again from Google Earth."
                ) from error

    def startElement(self, name: str, attrs: Any) -> None:
        tag = name.rpartition(":")[2]
        is_folder_name = tag == "name" and bool(self._open_tags) and self._open_tags[-1] in CONTAINERS
        if self._tree is None and (is_folder_name or tag in ("Placemark", "NetworkLink", "SimpleField")):
            self._tree = TreeBuilder()
            self._tree_depth = len(self._open_tags)
            self._tree_size = 0
        self._open_tags.append(tag)
        if self._tree is not None:
            self._tree.start(tag, dict(attrs))
            self._tree_size += 1
        elif tag in CONTAINERS:
            self._folders.append("")
        if len(self._open_tags) > MAX_DEPTH or self._tree_size > MAX_TAGS_IN_A_PLACEMARK:
            raise InputError(f"{self.name} nests too deeply, or has too many parts in one placemark. Split it up.")

    def characters(self, content: str) -> None:
        if self._tree is not None:
            self._tree.data(content)

    def endElement(self, name: str) -> None:
        tag = self._open_tags.pop()
        if self._tree is not None:
            element = self._tree.end(tag)
            if len(self._open_tags) == self._tree_depth:
                self._tree = None
                self._take(element)
        elif tag in CONTAINERS:
            self._folders.pop()

    def _take(self, element: Element) -> None:
        if element.tag == "name":
            self._folders[-1] = (element.text or "").strip()
        elif element.tag == "NetworkLink":
            self.links.append(element.findtext(".//href", "").strip())
        elif element.tag == "SimpleField":
            if element.get("type", "").endswith("string"):
                self.text_columns.add(element.get("name", ""))
        else:
            values = {key: (text or "").strip() for key, text in _values(element)}
            label = repr(values["name"]) if values.get("name") else len(self.placemarks) + 1
            shape = shape_of(element, f"Placemark {label} of {self.name}")
            if shape is not None:
                self.placemarks.append(Placemark(tuple(filter(None, self._folders)), values, shape))


def _values(placemark: Element) -> Iterator[tuple[str, str | None]]:
    for child in placemark:
        if child.tag in ("name", "description"):
            yield child.tag, child.text
    for data in placemark.iterfind("ExtendedData/Data[@name]"):
        yield data.attrib["name"], data.findtext("value")
    for data in placemark.iterfind("ExtendedData/SchemaData/SimpleData[@name]"):
        yield data.attrib["name"], data.text
