"""A row of the table of files: what it holds, and what it is to be used as."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, StrEnum, auto
from typing import Literal

from reservelab.area.study_area import StudyArea


class Role(StrEnum):
    """Each is the text of its option."""

    WHOLE = "Open as it is"
    BOUNDARY = "Boundary of a new area"
    UNITS = "Planning units"
    AMOUNTS = "Feature: amounts"
    CLASSES = "Features: classes"
    COST = "Cost"
    LOCKED_IN = "Must protect"
    LOCKED_OUT = "Keep open"
    LAND = "Land"
    REGIONS = "Regions"
    LAYER = "Another map"
    PROPOSAL = "A proposal to score"
    OVERLAY = "An overlay to look at"
    TARGETS = "Targets"
    STOCKS = "Fish stocks"
    UNREADABLE = "Cannot be read"
    UNUSED = "Do not use"


class Kind(Enum):
    MEETING = auto()
    MARXAN = auto()
    SAVED = auto()
    BAND = auto()
    STACK = auto()
    SHAPES = auto()
    TABLE = auto()
    #: A table whose rows have positions.
    POINTS = auto()
    BROKEN = auto()
    OTHER = auto()


WHOLE_KINDS = (Kind.MEETING, Kind.MARXAN, Kind.SAVED)
_MAPS = (Role.AMOUNTS, Role.CLASSES, Role.COST, Role.LOCKED_IN, Role.LOCKED_OUT, Role.REGIONS, Role.LAYER)
_TABLES = (Role.UNITS, Role.TARGETS, Role.STOCKS)
ROLES_OF: dict[Kind, tuple[Role, ...]] = {
    **dict.fromkeys(WHOLE_KINDS, (Role.WHOLE,)),
    Kind.BAND: (*_MAPS, Role.PROPOSAL),
    Kind.STACK: (Role.AMOUNTS, Role.UNITS, Role.LAYER),
    Kind.SHAPES: (Role.BOUNDARY, Role.UNITS, *_MAPS, Role.LAND, Role.PROPOSAL, Role.OVERLAY),
    Kind.TABLE: _TABLES,
    Kind.POINTS: (*_TABLES, Role.AMOUNTS, Role.CLASSES, Role.OVERLAY),
    Kind.BROKEN: (Role.UNREADABLE,),
    Kind.OTHER: (),
}


@dataclass(frozen=True)
class Reading:
    """What the user says about all the files, and the area that is open."""

    area: StudyArea | None = None
    name: str | None = None
    cell_km: float = 1
    shape: Literal["square", "hexagon"] = "square"
    align: bool = False
    crs: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    def for_table(self, is_workbook: bool) -> dict[str, str | None]:
        own = {"sheet": self.sheet} if is_workbook else {"encoding": self.encoding}
        return {"decimal": self.decimal, **own}


@dataclass(eq=False)
class Row:
    """A file, a layer, a band or a stack of bands. The user may change `role` and `column`."""

    #: Its place in the upload, such as "bay.zip/reef.tif".
    file: str
    kind: Kind
    #: What a feature made of it is called.
    name: str
    #: A line on what is in it.
    summary: str
    #: A PNG.
    picture: bytes = b""
    #: Within a file that has several.
    layer: str | None = None
    bands: tuple[str, ...] = ()
    #: The rows and columns of a raster.
    grid_shape: tuple[int, ...] = ()
    has_crs: bool = True
    numbers: tuple[str, ...] = ()
    texts: tuple[str, ...] = ()
    #: Whether a band seems to hold class codes, and which column of a layer seems to.
    has_codes: bool = False
    class_column: str | None = None
    #: What a table's contents show it to be.
    table_role: Role | None = None
    role: Role = Role.UNUSED
    column: str | None = None

    @property
    def title(self) -> str:
        return f"{self.file}: {self.layer}" if self.layer else self.file

    @property
    def roles(self) -> list[Role]:
        return [*ROLES_OF[self.kind], Role.UNUSED]

    @property
    def is_raster(self) -> bool:
        return self.kind in (Kind.BAND, Kind.STACK)

    def columns(self) -> dict[str, str | None]:
        """What `column` can be in the present role, by the text of each option."""
        if self.role == Role.UNITS:
            costs: dict[str, str | None] = {f"Cost: {name}": name for name in self.bands or self.numbers}
            has_cost = self.is_raster or any(name.strip().lower() in ("cost", "costs") for name in self.numbers)
            return costs if has_cost else {"No column of costs": None, **costs}
        if self.is_raster:
            return {}
        if self.role in (Role.CLASSES, Role.REGIONS):
            return {name: name for name in (*self.texts, *self.numbers)}
        if self.role in (Role.AMOUNTS, Role.COST, Role.LAYER):
            return {"Area, length or count": None} | {name: name for name in self.numbers}
        if self.role in (Role.LOCKED_IN, Role.LOCKED_OUT, Role.PROPOSAL) and self.numbers:
            return {"Every shape": None} | {f"Where {name} is 1": name for name in self.numbers}
        return {}
