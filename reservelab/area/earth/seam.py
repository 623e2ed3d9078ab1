"""Where x repeats round the Earth, as longitudes do: one place has many values of x, and shapes can cross the seam."""

from __future__ import annotations

from typing import Any

import numpy as np

POLYGON_TYPES, LINE_TYPES = (3, 6), (1, 2, 5)
# A coordinate this close to a limit, as a share of a whole turn, is on it.
ON_THE_LINE = 1e-11
# An edge drawn over more than this share of a turn goes the short way instead, across the seam.
LONGEST_EDGE = 0.749
# A sliver is at least this share of a turn tall, and at most this share of its height wide.
TALL, SLIVER = 5 / 360, 0.02


def around(x: Any, middle: Any, period: float = 360) -> np.ndarray:
    """The same places, each as the x that is nearest to `middle`."""
    with np.errstate(invalid="ignore"):
        return x - period * np.round((x - middle) / period)


def central_meridian(longitudes: np.ndarray) -> float:
    """The middle of the shortest run of longitudes that holds them all, between -180 and 180."""
    run = side_by_side(longitudes[np.isfinite(longitudes)])
    return float(around((run.min() + run.max()) / 2, 0))


def side_by_side(x: np.ndarray, period: float = 360) -> np.ndarray:
    """Points with the seam moved into the widest gap between them. They stay as they are if it lies there already."""
    west = _west_of_all(x, x, period)
    return x if west is None else x - period * np.floor((x - west) / period + ON_THE_LINE)


def _west_of_all(starts: np.ndarray, ends: np.ndarray, period: float) -> float | None:
    """For stretches of x: where they begin after the widest gap, unless no gap is wider than that at their ends."""
    lowest = starts.min()
    offsets = (starts - lowest) % period
    order = np.argsort(offsets)
    reach = np.maximum.accumulate(offsets[order] + (ends - starts)[order])
    gaps = np.roll(offsets[order], -1) - np.maximum(reach, reach[-1] - period)
    gaps[-1] += period
    if gaps.max() <= 1.01 * max(period - (ends.max() - lowest), 0) + ON_THE_LINE * period:
        return None
    return float(lowest + offsets[order][(gaps.argmax() + 1) % len(gaps)])


def together(shapes: np.ndarray, period: float) -> np.ndarray:
    """Unbroken shapes, moved by whole turns so that they lie side by side. Those that were split are whole again."""
    import shapely

    starts, _, ends, _ = shapely.bounds(shapely.get_parts(shapes)).T
    west = _west_of_all(starts, ends, period)
    if west is None and ends.max() - starts.min() <= period * (1 + ON_THE_LINE):
        return shapes
    return wrapped(shapes, starts.min() if west is None else west, period)


def shifted(shapes: Any, by: Any) -> Any:
    """Each shape moved along x."""
    import shapely

    steps = np.repeat(np.broadcast_to(by, np.shape(shapes)), shapely.get_num_coordinates(shapes))
    return shapely.transform(shapes, lambda xy: np.column_stack([xy[:, 0] + steps, xy[:, 1]]))


def wrapped(shapes: np.ndarray, west: float = -180, period: float = 360) -> np.ndarray:
    """Valid, unbroken shapes within one turn from `west`. Those that cross its ends are cut there."""
    import shapely

    starts, _, ends, _ = shapely.bounds(shapes).T
    first = np.floor((starts - west) / period + ON_THE_LINE)
    last = np.maximum(np.ceil((ends - west) / period - ON_THE_LINE) - 1, first)
    result = shapes.copy()
    to_shift = (first == last) & (first != 0)
    result[to_shift] = shifted(shapes[to_shift], -period * first[to_shift])
    for place in np.flatnonzero(first < last):
        _, south, _, north = shapes[place].bounds
        turn = shapely.box(west, south - 1, west + period, north + 1)
        pieces = [shifted(shapes[place], -period * k) for k in range(int(first[place]), int(last[place]) + 1)]
        result[place] = _joined(shapely.intersection(shapely.make_valid(pieces), turn), shapes[place], period)
    return result


def _joined(pieces: np.ndarray, like: Any, period: float) -> Any:
    """One shape of the same kind as `like`. Snapping closes the hairline that shifting leaves between two halves."""
    import shapely

    parts = shapely.get_parts(shapely.get_parts(pieces))
    parts = parts[(shapely.get_dimensions(parts) == shapely.get_dimensions(like)) & ~shapely.is_empty(parts)]
    if shapely.get_dimensions(like) < 2:
        return shapely.multilinestrings(parts) if shapely.get_dimensions(like) else shapely.multipoints(parts)
    return shapely.set_precision(shapely.union_all(parts, grid_size=2.0 ** np.floor(np.log2(period * 1e-13))), 0)


def unbroken(shapes: np.ndarray, period: float = 360, pole: float | None = 90, projected: bool = False) -> np.ndarray:
    """Shapes in which an edge that jumps across the map runs the short way round, past the seam.

    A ring that goes round the Earth is closed over the nearer pole, whose y is given. An edge of a whole turn along a
    parallel is meant as it stands, as in a box around the world, unless the shapes come from a `projected` map.
    """
    import shapely

    starts, south, ends, north = shapely.bounds(shapes).T
    suspect = ends - starts > period / 2
    if projected and pole is not None:
        suspect |= np.maximum(north, -south) >= pole * (1 - ON_THE_LINE)
    result = shapes.copy()
    for place in np.flatnonzero(suspect & np.isin(shapely.get_type_id(shapes), POLYGON_TYPES + LINE_TYPES)):
        parts = shapely.get_parts(shapes[place])
        mended = [_unbroken_part(part, period, pole, projected) for part in parts]
        if any(new is not old for new, old in zip(mended, parts, strict=True)):
            join = shapely.multipolygons if shapely.get_dimensions(shapes[place]) == 2 else shapely.multilinestrings
            mended = shapely.get_parts(mended)
            result[place] = mended[0] if len(mended) == 1 else join(mended)
    return result


def _unbroken_part(part: Any, period: float, pole: float | None, projected: bool) -> Any:
    import shapely

    is_line = shapely.get_dimensions(part) == 1
    paths = [shapely.get_coordinates(path) for path in ([part] if is_line else shapely.get_rings(part))]
    mended = [_continuous(path, period, pole, projected) for path in paths]
    if all(np.array_equal(new, old) for new, old in zip(mended, paths, strict=True)):
        return part
    if is_line:
        return shapely.linestrings(mended[0])
    if not projected and _is_a_sliver(mended[0], period) and part.is_valid:
        return part
    shell, *holes = (_enclosed(ring, period, pole) for ring in mended)
    if holes:
        west = shell.bounds[0]
        shell = shell.difference(shapely.union_all(wrapped(np.array(holes), west, period)))
    return shell


def _is_a_sliver(ring: np.ndarray, period: float) -> bool:
    """The short way round, a box from -179.99 to 179.99 would be one. It is meant as the world."""
    width, height = np.ptp(ring, axis=0)
    return bool(height >= TALL * period and width <= SLIVER * height)


def _continuous(path: np.ndarray, period: float, pole: float | None, projected: bool) -> np.ndarray:
    if projected and pole is not None and (np.abs(path[:, 1]) >= pole * (1 - ON_THE_LINE)).any():
        return _through_the_pole(path, period, pole)
    dx, dy = np.diff(path, axis=0).T
    longest = period * (0.5 if projected else LONGEST_EDGE)
    turns = np.where(np.abs(dx) > longest, np.round(dx / period), 0)
    if not projected:
        round_the_world = (np.abs(np.abs(dx) - period) < 1e-6 * period) & (np.abs(dy) < ON_THE_LINE * period)
        along_a_pole = np.minimum(np.abs(path[:-1, 1]), np.abs(path[1:, 1])) >= (pole or np.inf)
        turns[round_the_world | along_a_pole] = 0
    return np.column_stack([path[:, 0] - period * np.append(0, turns.cumsum()), path[:, 1]])


def _through_the_pole(path: np.ndarray, period: float, pole: float) -> np.ndarray:
    """A pole has no longitude. The path leaves it along one meridian, and a ring comes back along another."""
    at_pole = np.abs(path[:, 1]) >= pole * (1 - ON_THE_LINE)
    if not np.array_equal(path[0], path[-1]):
        return _continuous(path[~at_pole], period, None, True) if (~at_pole).sum() > 1 else path
    first = int(at_pole.argmax())
    rest = _continuous(np.roll(path[:-1], -first, axis=0)[~np.roll(at_pole[:-1], -first)], period, None, True)
    leaving, returning = ([x, path[first, 1]] for x in (rest[0, 0], rest[-1, 0]))
    return np.vstack([leaving, rest, returning, leaving])


def _enclosed(ring: np.ndarray, period: float, pole: float | None) -> Any:
    import shapely

    if abs(ring[-1, 0] - ring[0, 0]) > period / 2 and pole is not None:
        top = np.copysign(pole, ring[:, 1].mean())
        # Starting nearest the pole keeps the two closing meridians from crossing the ring.
        start = int(np.argmax(ring[:-1, 1] * top))
        one_turn = np.array([ring[-1, 0] - ring[0, 0], 0])
        ring = np.vstack([ring[start:-1], ring[: start + 1] + one_turn])
        ring = np.vstack([ring, [ring[-1, 0], top], [ring[0, 0], top]])
    return shapely.make_valid(shapely.polygons(ring), method="structure", keep_collapsed=False)
