"""The one result type: a selection of units, its measures, and what is proved about it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from reservelab.area.building.inputs import mask_of
from reservelab.area.measures import shape
from reservelab.area.study_area import StudyArea
from reservelab.errors import InputError
from reservelab.hints import FilePath, Targets, UnitSelection
from reservelab.internals import Internals
from reservelab.keywords import checks_keywords, constructor_checks_keywords
from reservelab.models import plan_summary, plan_tables
from reservelab.models.replication import replication
from reservelab.models.targets import check_area, checked_targets
from reservelab.solvers import Progress, Search, Snapshot
from reservelab.solvers.search import relative_gap
from reservelab.text import counted, number, summary_html, summary_text

if TYPE_CHECKING:
    from reservelab.models.problem import Problem
    from reservelab.ui import Map

SOLVER_NAMES = plan_summary.SOLVER_NAMES
# More numbers than this would hide the map.
MOST_NUMBERED = 30
#: The kind of problem that a plan answers, so that an editor knows `plan.problem`.
Stated = TypeVar("Stated", bound="Problem | None", covariant=True)


class PlanInternals(Internals):
    #: By unit, whether it is in the plan, and what it costs there.
    chosen: np.ndarray
    unit_costs: np.ndarray
    targets: Mapping[str, float]
    history: tuple[Progress, ...]
    #: NaN if it has no targets.
    targets_missed: float
    #: Each unit's reserve, from 1, where the problem asks for a few of them.
    labels: Callable[[], np.ndarray | None]
    #: The parts of its summary: what is proved, all of its facts, and its table.
    proof: Callable[[], dict[str, str]]
    facts: Callable[[], dict[str, str]]
    table: Callable[[], pd.DataFrame]


@constructor_checks_keywords
@dataclass(frozen=True, eq=False, repr=False)
class Plan(Generic[Stated]):
    """A reserve plan: the selected units, their measures, and what is proved about them.

    You get one from `problem.solve()` or `evaluate`. Show it in a notebook for a summary.

    Attributes
    ----------
    $plan_attributes

    See Also
    --------
    compare_plans : Sets several plans side by side.
    """

    area: StudyArea
    _chosen: np.ndarray
    _targets: Mapping[str, float] = field(default_factory=dict)
    #: None for a plan from `rl.evaluate`.
    problem: Stated = None  # type: ignore[assignment]
    status: str = "evaluated"
    objective: float = math.nan
    bound: float = math.nan
    #: "gurobi" or "highs". After a fallback, `notes` says why.
    solver: str | None = None
    seconds: float = 0.0
    notes: tuple[str, ...] = ()
    _history: tuple[Progress, ...] = ()

    @property
    def internal(self) -> PlanInternals:
        return PlanInternals(self)

    def __post_init__(self) -> None:
        self._chosen.flags.writeable = False

    @classmethod
    def _found(cls, problem: Any, search: Search, chosen: np.ndarray, notes: list[str], **fields: Any) -> Self:
        plan = cls._so_far(problem, search.snapshot(search.status()), chosen, **fields)
        return replace(plan, notes=tuple(note for note in [*search.notes(), *notes, *search.advice()] if note))

    @classmethod
    def _so_far(cls, problem: Any, state: Snapshot, chosen: np.ndarray, **fields: Any) -> Self:
        now = state.history[-1]
        return cls(
            problem.area,
            chosen.copy(),
            problem=problem,
            status=state.status,
            objective=now.objective,
            bound=now.bound,
            solver=state.solver,
            seconds=now.seconds,
            _history=state.history,
            **fields,
        )

    @property
    def selected(self) -> xr.DataArray:
        """True for each unit in the plan."""
        return xr.DataArray(self._chosen.copy(), self.area.data["cost"].coords, "unit", name="selected")

    @property
    def gap(self) -> float:
        """How far from the best possible the plan may be, as a share: `abs(objective - bound) / abs(objective)`.

        It is 0 where both are 0, and NaN for a plan that was only evaluated.
        """
        return math.nan if math.isnan(self.objective + self.bound) else relative_gap(self.objective, self.bound)

    @property
    def history(self) -> pd.DataFrame:
        """The best objective, the bound and the gap as the solve went on."""
        return pd.DataFrame(list(self._history), columns=list(Progress._fields)).drop(columns="note")

    @cached_property
    def cost(self) -> float:
        """The summed cost of the selected units, in the unit of the area's cost. Penalties are not included."""
        return float(self.area.internal.values("cost")[self._chosen].sum())

    @cached_property
    def size(self) -> float:
        """The area of the plan, in `area.area_unit`."""
        return float(self.area.internal.values("area")[self._chosen].sum())

    @cached_property
    def perimeter(self) -> float:
        """The length of its outline, in `area.perimeter_unit`. The coast and the edge of the area count."""
        return shape.perimeter(self.area.internal.adjacency, self._chosen)

    @cached_property
    def n_components(self) -> int:
        """The number of pieces joined by shared edges."""
        return shape.components(self.area.internal.adjacency, self._chosen)[0]

    @cached_property
    def n_holes(self) -> int | None:
        """The number of unselected pockets that cannot reach the outside; None if the data do not say where that is."""
        adjacency = self.area.internal.adjacency
        return shape.count_holes(adjacency, self._chosen) if adjacency.exterior.any() else None

    @cached_property
    def radius(self) -> float:
        """Steps inside the plan from its most central unit to the farthest; infinite if it is in pieces."""
        return shape.radius(self.area.internal.adjacency, self._chosen)

    @property
    def coverage(self) -> pd.DataFrame:
        """By feature: the amount `held`, the `total`, their ratio `share`, the `target` and whether it is `met`.

        What is held is then split into what locked-in units `already` protect, and what the plan has `added`.
        """
        return plan_tables.coverage(self)

    def _held_in(self, among: np.ndarray | bool = True) -> np.ndarray:
        """By feature, what the plan holds in these units."""
        return self.area.internal.amounts @ (self._chosen & among).astype(float)

    @property
    def _already(self) -> np.ndarray:
        """The units that were protected before this plan."""
        return self.area.internal.values("locked_in")

    @property
    def _unit_costs(self) -> np.ndarray:
        """By unit, what it costs in the plan, or would."""
        return self.area.internal.values("cost")

    def _cost_in(self, among: np.ndarray) -> float:
        return float(self._unit_costs[self._chosen & among].sum())

    @property
    def _targets_missed(self) -> float:
        return int((~self.coverage["met"]).sum()) if self._targets else math.nan

    @property
    def by_region(self) -> pd.DataFrame:
        """By region: the share of its own area, cost and features that lies in the plan."""
        return plan_tables.by_region(self)

    @property
    def piece(self) -> xr.DataArray:
        """Over `unit`: the number of its piece, from 1, or 0 outside the plan."""
        return self.selected.copy(data=shape.components(self.area.internal.adjacency, self._chosen)[1]).rename("piece")

    @property
    def pieces(self) -> pd.DataFrame:
        """By piece: its number of `units`, its `area`, `cost` and `perimeter`, and what it holds of each feature."""
        return plan_tables.pieces(self)

    @checks_keywords
    def replication(self, at_least: float | Mapping[str, float] | pd.Series = 0.01) -> pd.DataFrame:
        """How many separate pieces of the plan hold each feature, and the widest gap between them.

        Parameters
        ----------
        at_least : float or mapping
            The share of a feature's total, from 0 to 1, that makes a piece a replicate of it. With 0, any amount
            does. A mapping gives shares by feature, and leaves the rest at 0.01. A zoning's amounts count at their
            zones' contributions, as in `coverage`.

        Returns
        -------
        pandas.DataFrame
            By feature, the number of `replicates`, and the `widest_gap` in `area.length_unit`: the longest link of
            the shortest tree that joins them, in straight lines between the centres of their nearest units. It is 0
            for one replicate, and NaN for none or if the units have no positions.

        See Also
        --------
        pieces : What each piece holds.

        Examples
        --------
        >>> import reservelab as rl
        >>> area = rl.StudyArea.from_points([(0, 0), (3, 4), (3, 6)], {"reef": [1, 1, 1]})
        >>> rl.evaluate(area, [True, True, True]).replication().loc["reef"].to_dict()
        {'replicates': 3.0, 'widest_gap': 5.0}
        """
        return replication(self, at_least)

    @checks_keywords
    def to_grid(self) -> xr.DataArray:
        """Lay the plan out as a raster. The study area must be on a grid.

        Returns
        -------
        xarray.DataArray
            Over (y, x): 1 in the plan, 0 in the rest of the area, and NaN outside it.

        See Also
        --------
        export : Writes it as a GeoTIFF.
        """
        area = self.area.internal
        return area.require_grid("to_grid()").array(area.spread(self._chosen.astype(float)), "selected")

    @checks_keywords
    def map(self, layer: str | xr.DataArray | None = None) -> Map:
        """Draw the plan on an interactive map.

        Parameters
        ----------
        layer : str or xarray.DataArray, optional
            The name of a feature or layer to draw under the plan, or scores from `importance` to colour it by.

        Returns
        -------
        reservelab.ui.Map
            A map that shows itself in a notebook.

        See Also
        --------
        export : Writes the plan for a GIS.
        """
        from reservelab.ui import Map
        from reservelab.ui.maps.layers import scores_layer

        if not isinstance(layer, xr.DataArray):
            return Map(self.area, self, layer=layer)
        scores = scores_layer(self, layer)
        return Map(self.area, self, layer=scores.title, extra={scores.title: scores})

    @checks_keywords
    def save(self, path: FilePath) -> None:
        """Write the plan, its problem and its data to one NetCDF file, to open again later.

        Parameters
        ----------
        path : str or path
            The file to write, such as "plan.nc".

        See Also
        --------
        load_plan : Opens the file.
        export : Writes files for other programs.

        Examples
        --------
        >>> area = rl.StudyArea.from_grid(np.array([[1, 2, 3], [6, 5, 4]]), {"reef": np.ones((2, 3))})
        >>> rl.MinSet(area, {"reef": 3}).solve(progress=False).save("plan.nc")
        >>> rl.load_plan("plan.nc").cost
        6.0
        """
        from reservelab.io.saved import save

        save(self, path)

    @checks_keywords
    def export(self, path: FilePath, *, dissolve: bool = False) -> None:
        """Write the plan for a GIS, a spreadsheet or Marxan.

        Parameters
        ----------
        path : str or path
            The file to write. Its ending sets the format: .tif, .gpkg, .zip (a shapefile), .geojson, .kml, .kmz, .csv,
            .xlsx, or .dat for Marxan. A GeoTIFF needs an area on a grid, and GeoJSON and KML need one with a CRS.
        dissolve : bool
            By default each unit gets a row or a pixel. If True, a vector layer has one outline for each reserve, or for
            each zone of a zoning.

        See Also
        --------
        save : Keeps the problem and the data too.

        Examples
        --------
        >>> area = rl.StudyArea.from_grid(np.array([[1, 2, 3], [6, 5, 4]]), {"reef": np.ones((2, 3))})
        >>> rl.MinSet(area, {"reef": 3}).solve(progress=False).export("plan.csv")
        >>> rl.evaluate(area, "plan.csv").cost
        6.0
        """
        from reservelab.io.exports.plans import export

        export(self, path, dissolve)

    def _labels(self) -> np.ndarray | None:
        """Each unit's reserve, from 1, where the problem asks for a few of them."""
        is_a_network = getattr(self.problem, "max_pieces", None) and 1 < self.n_components <= MOST_NUMBERED
        return self.piece.to_numpy() if is_a_network else None

    def _proof(self) -> dict[str, str]:
        return plan_summary.proof(self)

    def _facts(self) -> dict[str, str]:
        return plan_summary.facts(self)

    def _table(self) -> pd.DataFrame:
        return plan_summary.table(self)

    def __repr__(self) -> str:
        table, captions = plan_summary.grouped(self, self._table(), plan_summary.MOST_ROWS)
        text = table.to_string(max_rows=plan_summary.MOST_ROWS, float_format=number)
        return summary_text(f"Plan for {self.area.name}", self._facts(), [text, *captions, *self.notes])

    def _repr_html_(self) -> str:
        table, captions = plan_summary.grouped(self, self._table(), plan_summary.MOST_ROWS)
        return summary_html(f"Plan for {self.area.name}", self._facts(), [table], [*captions, *self.notes])


@checks_keywords
def evaluate(area: StudyArea, selected: UnitSelection, targets: Targets | None = None) -> Plan:
    """Measure a hand-drawn or existing reserve, without solving anything.

    Parameters
    ----------
    area : StudyArea
        The units and data to measure it on.
    $selected_units
    targets : mapping of str to float, optional
        Amounts to check it against, in each feature's own unit, as `area.share` gives them.

    Returns
    -------
    Plan
        A plan with the status "evaluated", and no objective or bound. Its `notes` say if it breaks any locks.

    See Also
    --------
    MinSet.evaluate : Also scores it by a problem's objective and rules.

    Examples
    --------
    >>> area = rl.StudyArea.from_grid(np.array([[1, 2, 3], [6, 5, 4]]), {"reef": np.ones((2, 3))})
    >>> drawn = rl.evaluate(area, np.array([[True, False, False], [True, False, False]]), {"reef": 3})
    >>> drawn.cost, drawn.coverage["met"].to_dict()
    (7.0, {'reef': False})
    """
    check_area(area)
    chosen = mask_of(area, selected, "selected")
    broken = {
        "It includes {} locked out.": (chosen & area.internal.values("locked_out")).sum(),
        "It leaves out {} locked in.": (~chosen & area.internal.values("locked_in")).sum(),
    }
    notes = tuple(text.format(counted(int(count), "unit")) for text, count in broken.items() if count)
    return Plan(area, chosen, {} if targets is None else checked_targets(area, targets), notes=notes)


@checks_keywords
def compare_plans(plans: Mapping[Any, Plan]) -> pd.DataFrame:
    """Set several plans side by side in one table.

    Parameters
    ----------
    plans : mapping of str to Plan
        The plans, by the names that their rows should have.

    Returns
    -------
    pandas.DataFrame
        A row for each plan: its cost, size and shape, the per cent that it holds of each feature, and what is proved
        about it. If any plan has targets, a column counts those missed.

    See Also
    --------
    reservelab.ui.overlap_map : Shows where two plans differ.

    Examples
    --------
    >>> area = rl.StudyArea.from_grid(np.array([[1, 2, 3], [6, 5, 4]]), {"reef": np.ones((2, 3))})
    >>> plans = {"low": rl.MinSet(area, {"reef": 2}), "high": rl.MinSet(area, {"reef": 3})}
    >>> table = rl.compare_plans({name: problem.solve(progress=False) for name, problem in plans.items()})
    >>> table["reef (%)"].round().to_dict()
    {'low': 33.0, 'high': 50.0}
    """
    if not isinstance(plans, Mapping) or not plans or not all(isinstance(plan, Plan) for plan in plans.values()):
        raise InputError("plans must map names to plans, as in {'compact': plan}.")
    rows = []
    for plan in plans.values():
        area, cost_unit = plan.area, plan.area.internal.unit_of("cost")
        measures = {
            f"cost ({cost_unit})" if cost_unit else "cost": plan.cost,
            f"area ({area.area_unit})": plan.size,
            f"perimeter ({area.perimeter_unit})": plan.perimeter,
            "pieces": plan.n_components,
            "holes": plan.n_holes,
            "targets missed": plan._targets_missed,
        }
        shares = {f"{name} (%)": 100 * share for name, share in plan.coverage["share"].items()}
        rows.append(measures | shares | {"objective": plan.objective, "gap (%)": 100 * plan.gap, "status": plan.status})
    table = pd.DataFrame(rows, index=pd.Index(list(plans)))
    return table if table["targets missed"].notna().any() else table.drop(columns="targets missed")
