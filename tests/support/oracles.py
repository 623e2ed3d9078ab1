"""Slow, plain versions of the definitions, on sets of (row, column) cells. They share no logic with the package."""

import itertools
import math

import numpy as np
import xarray as xr

import reservelab as rl
from reservelab.selection.plans import attempts, core
from reservelab.selection.strategy import effort


def cells_of(mask):
    return frozenset(map(tuple, np.argwhere(np.asarray(mask) == 1).tolist()))


def beside(cell):
    row, column = cell
    return [(row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)]


def perimeter(cells):
    return sum(other not in cells for cell in cells for other in beside(cell))


def steps_from(start, cells):
    steps, queue = {start: 0}, [start]
    for cell in queue:
        for other in beside(cell):
            if other in cells and other not in steps:
                steps[other] = steps[cell] + 1
                queue.append(other)
    return steps


def pieces(cells):
    return {frozenset(steps_from(cell, cells)) for cell in cells}


def radius(cells):
    if len(pieces(cells)) > 1:
        return math.inf
    return min((max(steps_from(cell, cells).values()) for cell in cells), default=0)


def holes(cells, inside):
    rows, columns = inside.shape
    area = cells_of(inside)
    beyond = steps_from((-1, -1), set(itertools.product(range(-1, rows + 1), range(-1, columns + 1))) - area)
    outlets = set()
    for piece in pieces(area):
        shore = {cell for cell in piece if any(other not in area for other in beside(cell))}
        outlets |= {cell for cell in piece if any(other in beyond for other in beside(cell))} or shore
    return sum(not pocket & outlets for pocket in pieces(area - cells))


def q(cells):
    around = {other for cell in cells for other in beside(cell)} - cells
    nooks = sum(sum(other in cells for other in beside(cell)) >= 2 for cell in around)
    status = min(sum(abs(a - c) + abs(b - d) for c, d in cells) for a, b in cells)
    return (perimeter(cells) + nooks) * status / len(cells) ** 2


def grown_shapes(rows, columns, rectangles_only=False):
    """Every shape met while growing a rectangle along one side from either end."""
    shapes = set()
    for top, bottom in itertools.combinations(range(rows + 1), 2):
        for left, right in itertools.combinations(range(columns + 1), 2):
            rectangle = frozenset(itertools.product(range(top, bottom), range(left, right)))
            shapes.add(rectangle)
            sides = [[(r, c) for c in range(left, right)] for r in (top - 1, bottom) if 0 <= r < rows]
            sides += [[(r, c) for r in range(top, bottom)] for c in (left - 1, right) if 0 <= c < columns]
            for side in [] if rectangles_only else sides:
                for count in range(1, len(side)):
                    shapes |= {rectangle | set(side[:count]), rectangle | set(side[-count:])}
    return shapes


def apart(one, other):
    return all(max(abs(a - c), abs(b - d)) > 1 for a, b in one for c, d in other)


def total(values, cells):
    return sum(values[cell] for cell in cells)


def subsets(cells):
    cells = sorted(cells)
    return (frozenset(part) for size in range(len(cells) + 1) for part in itertools.combinations(cells, size))


def shortest_paths(cells, length):
    away = {(a, b): 0 if a == b else length(a, b) for a in cells for b in cells}
    for via, a, b in itertools.product(cells, repeat=3):
        away[a, b] = min(away[a, b], away[a, via] + away[via, b])
    return away


def raster(values, west, north, step, crs):
    import rioxarray  # noqa: F401

    values = np.asarray(values, dtype=float)
    x, y = west + step * (np.arange(values.shape[1]) + 0.5), north - step * (np.arange(values.shape[0]) + 0.5)
    return xr.DataArray(values, {"y": y, "x": x}, ("y", "x")).rio.write_crs(crs)


def random_area(seed, rows, columns, n_features=2, **options):
    rng = np.random.default_rng(seed)
    features = {f"f{k}": rng.random((rows, columns)) ** 2 for k in range(n_features)}
    return rl.StudyArea.from_grid(rng.uniform(1, 3, (rows, columns)), features, **options)


def treat_as_large(patch):
    """Sends a tiny problem through the relaxation, annealing and cores before the solver sees the whole of it."""
    patch.setattr(effort, "QUICK_TICKS", 0)
    patch.setattr(core, "CORE_UNITS", 4)
    patch.setattr(attempts, "CHEAP_VISITS", 0)


def hard_minset(side=38):
    """A problem that no solver closes in minutes, and small enough to be handed over whole."""
    area = random_area(0, side, side, n_features=40)
    return rl.MinSet(area, area.share(0.3), boundary_penalty=0.2)
