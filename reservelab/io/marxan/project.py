"""Finds a project's files, and reads its settings."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from reservelab.errors import InputError, first_few, warn
from reservelab.io.files.paths import area_name, files_in
from reservelab.io.shapes import kml
from reservelab.io.shapes.search import VECTOR_SUFFIXES
from reservelab.io.tables.decoding import read_text

DEPTH = 4
#: Each table's key in input.dat, and the names that it goes by without one.
TABLES = {
    "PUNAME": "pu",
    "SPECNAME": "spec|species|feat",
    "PUVSPRNAME": r"puvspr?\d*|puvsf(?:eat)?|puvcf",
    "BOUNDNAME": "bound|bounds|boundary",
    "BLOCKDEFNAME": "blockdef",
}
ZONE_TABLES = {
    "ZONESNAME": "zones",
    "COSTSNAME": "costs",
    "ZONECOSTNAME": "zonecost",
    "ZONEBOUNDCOSTNAME": "zoneboundcost",
    "ZONECONTRIBNAME": "zonecontrib",
    "ZONECONTRIB2NAME": "zonecontrib2",
    "ZONECONTRIB3NAME": "zonecontrib3",
    "ZONETARGETNAME": "zonetarget",
    "ZONETARGET2NAME": "zonetarget2",
    "PULOCKNAME": "pulock",
    "PUZONENAME": "puzone",
}
#: Keys that stand in for others where those are absent.
OTHER_KEYS = {"BOUNDNAME": "CONNECTIONNAME", "SPECNAME": "FEATNAME", "ZONEBOUNDCOSTNAME": "ZONECONNECTIONCOSTNAME"}
REQUIRED = ("PUNAME", "SPECNAME", "PUVSPRNAME")
UNSUPPORTED_FILES = {
    r"PROBABILITY\w*NAME|PROB\w*NAME": "probabilities",
}
UNSUPPORTED_SWITCHES = {
    "COSTTHRESH": "a cost threshold",
    "CONNECTIVITYIN": "inward connectivity",
}
POOL = "CONNECTIONFILESNAME"
TABLE_SUFFIXES = (".dat", ".csv", ".txt", ".tsv")
NAME_LINE = "Study area:"
#: Marxan Web exports a project as a zip named .mxw.
ARCHIVE_SUFFIXES = (".zip", ".mxw")


@dataclass(frozen=True)
class Project:
    name: str
    folder: Path
    tables: dict[str, Path]
    #: The input.dat, if there is one.
    settings: Path | None = None
    blm: float = 0
    #: Whether boundaries are directed links, and how to find a file that another names.
    is_asymmetric: bool = False
    locate: Callable[[str, str], Path] | None = None

    @property
    def is_zoned(self) -> bool:
        return bool(self.tables.keys() & ZONE_TABLES.keys())

    def layer(self) -> Path | None:
        """The planning units' shapes, if one file plainly holds them."""
        usual = r"(.*[_ -])?(pu|pus|pulayer|planning_?units?)([_ -].*)?"
        found = [
            path
            for path in files_in(self.folder, 2)
            if path.suffix.lower() in VECTOR_SUFFIXES and re.fullmatch(usual, path.stem.lower())
        ]
        found = without_kml_copies(found)
        return found[0] if len(found) == 1 else None


def without_kml_copies(layers: list[Path]) -> list[Path]:
    """Beside another layer, a KML file is most likely a copy for Google Earth."""
    return [path for path in layers if path.suffix.lower() not in kml.SUFFIXES] or layers


def is_archive(path: Path) -> bool:
    return path.suffix.lower() in ARCHIVE_SUFFIXES and not path.is_dir()


def title_line(name: str) -> str:
    """Marxan finds its keywords anywhere in a line, so capitals that could spell one are parted by dots."""
    parted = re.sub(r"(?<=[A-Z])(?=[A-Z])", "·", " ".join(name.split()))
    return f"{NAME_LINE} {parted}"


def _title(text: str) -> str | None:
    title = re.search(rf"^{NAME_LINE} *(\S.*)$", text, re.MULTILINE)
    return re.sub(r"(?<=[A-Z])·(?=[A-Z])", "", title[1].strip()) if title else None


def unsupported(source: str, what: str, setting: str) -> InputError:
    return InputError(
        f"{source} uses {what} ({setting}), which reservelab does not model, and ignoring it would change the answer. "
        "Remove it from a copy of the project to solve the plain problem."
    )


def find_project(path: Path, confine: Path | None, encoding: str | None) -> Project:
    """From an input.dat or a folder. No path outside `confine` is touched."""
    if path.is_file():
        return _from_settings(path, confine, encoding)
    for depth in range(DEPTH):
        files = files_in(path, depth)
        settings = [file for file in files if file.name.lower() == "input.dat"]
        settings = settings or [
            file
            for file in files
            if re.fullmatch(r"(.*[_ .-])?input([_ .-].*)?\.dat", file.name.lower()) and not table_key(file)
        ]
        if len(settings) > 1:
            places = [str(file.relative_to(path)) for file in settings]
            raise InputError(f"{path.name} holds several projects: {first_few(places)}. Give one input file's path.")
        if settings:
            return _from_settings(settings[0], confine, encoding)
        if any(table_key(file) == "PUNAME" for file in files):
            break
    return _from_tables(path, files)


def table_key(file: Path) -> str | None:
    if file.suffix.lower() not in TABLE_SUFFIXES or "sporder" in file.name.lower():
        return None
    # The last word that names a table decides, as in "pu_test_spec.dat".
    # MarZone's "feat" is also a common word in other names, so it comes last.
    words = _words(file)[::-1]
    for word in sorted(words, key=lambda word: word == "feat"):
        for key, names in TABLES.items():
            if re.fullmatch(names, word):
                return key
    return None


def _words(file: Path) -> list[str]:
    return re.split(r"[_ .-]+", file.stem.lower())


def _from_tables(folder: Path, files: list[Path]) -> Project:
    by_stem = {file.stem.lower().rpartition("_")[2]: file for file in files if file.suffix.lower() in TABLE_SUFFIXES}
    is_zoned = bool(by_stem.keys() & {"zone", "zones"})
    by_stem |= {"zones": by_stem["zone"]} if "zone" in by_stem else {}
    tables = {key: by_stem[stem] for key, stem in ZONE_TABLES.items() if is_zoned and stem in by_stem}
    for key, names in TABLES.items():
        found = [file for file in files if table_key(file) == key]
        plain = [file for file in found if "feat" not in _words(file)]
        if len(plain) == 1 < len(found):
            others = first_few([file.name for file in found if file not in plain])
            warn(f"{plain[0].name} is read, and not {others}. To choose, add an input.dat that sets {key}.")
            found = plain
        if len(found) > 1:
            raise InputError(
                f"{folder.name} has several files that could be its {names.split('|')[0]} table: "
                f"{first_few([file.name for file in found])}. Keep one, or add an input.dat that sets {key}."
            )
        tables |= {key: found[0]} if found else {}
    if absent := [f"{key.removesuffix('NAME').lower()}.dat" for key in REQUIRED if key not in tables]:
        raise InputError(
            f"{folder.name} has no input.dat, and no {' or '.join(absent)}. Give a Marxan project's folder."
        )
    return Project(area_name(folder), folder, tables, blm=float(is_zoned))


def _from_settings(path: Path, confine: Path | None, encoding: str | None) -> Project:
    text = read_text(path, encoding)
    pairs = re.findall(r"^[ \t]*([A-Z][A-Z0-9_]+)[ \t]+(\S.*)$", text, re.MULTILINE)
    settings = {key: value.strip().strip('"') for key, value in pairs}
    settings = {key: settings[other] for key, other in OTHER_KEYS.items() if other in settings} | settings
    is_zoned = any(settings.get(key, "NULL").upper() != "NULL" for key in ZONE_TABLES)
    for keys, what in UNSUPPORTED_FILES.items():
        for key, value in settings.items():
            if re.fullmatch(keys, key) and value.upper() != "NULL":
                raise unsupported(path.name, what, key)

    def number(key: str) -> float:
        try:
            value = float(settings.get(key, "0").split()[0].replace(",", "."))
        except (ValueError, IndexError):
            value = math.nan
        if not 0 <= value < math.inf:
            raise InputError(f"{path.name}: {key} must be a number of at least 0, not {settings[key]!r}.")
        return value

    has_pool = settings.get(POOL, "NULL").upper() != "NULL"
    is_asymmetric = bool(number("ASYMMETRICCONNECTIVITY")) or has_pool
    if is_zoned and is_asymmetric:
        raise unsupported(path.name, "asymmetric connectivity with zones", "ASYMMETRICCONNECTIVITY")
    if is_zoned and number("COSTTHRESH"):
        warn(
            f"{path.name} sets COSTTHRESH, which steers MarZone's search and is no part of its score. "
            "It is left out; for a hard cap, add Limit('cost', at_most=)."
        )
    passed_over = {"CONNECTIVITYIN": is_asymmetric, "COSTTHRESH": is_zoned}  # Marxan ignores the first then, too.
    for key, what in UNSUPPORTED_SWITCHES.items():
        if number(key) and not passed_over[key]:
            raise unsupported(path.name, what, key)
    if not settings.keys() & {*TABLES, "INPUTDIR", "BLM", "CM"}:
        raise InputError(f"{path.name} is not a Marxan input file: it sets no PUNAME. Give input.dat, or its folder.")
    names = {"PUNAME": "pu.dat", "SPECNAME": "spec.dat", "PUVSPRNAME": "puvspr2.dat"} | settings
    # Marxan writes the pooled links over the boundary file, so that one need not exist.
    wanted = [*(key for key in TABLES if key != "BOUNDNAME"), *ZONE_TABLES, POOL if has_pool else "BOUNDNAME"]

    def locate(key: str, name: str) -> Path:
        try:
            return _locate(path, settings.get("INPUTDIR", ""), key, name, confine)
        except InputError as absent:
            if not is_zoned:
                raise
            return _misspelt(path, settings.get("INPUTDIR", ""), key, name, confine, absent)

    tables = {key: locate(key, names[key]) for key in wanted if names.get(key, "NULL").upper() != "NULL"}
    if absent := [key for key in REQUIRED if key not in tables]:
        raise InputError(f"{path.name} must name a file for {absent[0]}.")
    blm = number("BLM" if "BLM" in settings else "CM")  # The connectivity modifier is its other name.
    if is_zoned and not settings.keys() & {"BLM", "CM"}:
        blm = 1
    return Project(_title(text) or area_name(path.parent), path.parent, tables, path, blm, is_asymmetric, locate)


def _locate(settings: Path, folder: str, key: str, name: str, confine: Path | None) -> Path:
    """Where the settings say; or failing that, as after a move from another machine, close by."""
    home, stated = settings.parent, PureWindowsPath(folder) / name
    for parts in (stated.parts, stated.parts[-2:], ("input", stated.name), (stated.name,)):
        place: Path | None = home
        for part in parts:
            place = place and _child(place, part.replace("\\", "/"), confine)
        if place is not None and place.is_file():
            return place
    raise InputError(
        f"{settings.name} sets {key} to {name!r}, but there is no such file in {folder or '.'!r} or beside it. "
        "Add the file, or correct the name."
    )


def _misspelt(settings: Path, folder: str, key: str, name: str, confine: Path | None, absent: InputError) -> Path:
    """The file whose name has one "s" more or less."""
    stem, dot, suffix = name.rpartition(".")
    other = (stem.removesuffix("s") if stem.endswith("s") else f"{stem}s") + dot + suffix
    try:
        found = _locate(settings, folder, key, other, confine)
    except InputError:
        raise absent from None
    warn(f"{settings.name} sets {key} to {name!r}, which is not there. {found.name} is read in its place.")
    return found


def _child(folder: Path, name: str, confine: Path | None) -> Path | None:
    try:
        if not folder.is_dir():
            return None
        if confine is None:
            exact = folder / name
            return exact if exact.exists() else _listed(folder, name)
        # The name is never made into a path: on Windows, even resolving \\host\share logs in to that host.
        if name == "..":
            return None if folder == confine else folder.parent
        entry = _listed(folder, name)
        return None if entry is None or entry.is_symlink() else entry
    except OSError:
        return None


def _listed(folder: Path, name: str) -> Path | None:
    """The folder's entry of that name, in another case if need be."""
    entries = [entry for entry in sorted(folder.iterdir()) if entry.name.lower() == name.lower()]
    return min(entries, key=lambda entry: entry.name != name, default=None)
