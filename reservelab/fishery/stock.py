"""A stock's life history, and what follows from it at each day of age."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple, cast

import numpy as np

from reservelab.errors import InputError, check_number
from reservelab.fishery.survival import DAYS, Survival, survival_of
from reservelab.keywords import constructor_checks_keywords, wrong_keyword

MAX_AGE = 200
POSITIVE = ("linf", "k", "max_age", "weight_a", "weight_b", "male_linf", "male_k", "egg_power")


class Schedule(NamedTuple):
    """By day of age, for one recruit that is never fished."""

    eggs: np.ndarray
    grams: np.ndarray
    #: The share of the fishing mortality that fish of this age meet.
    selectivity: np.ndarray


@constructor_checks_keywords
@dataclass(frozen=True)
class Stock:
    """The life history of a fish stock and how hard it is fished, in centimetres, grams and years.

    Length is `linf * (1 - exp(-k * (age - t0)))` and weight is `weight_a * length ** weight_b`. Half the recruits are
    male, unless the fish change sex, in which case all begin as females.

    Parameters
    ----------
    name : str
        What tables and charts call the stock.
    linf : float
        The length that a fish approaches as it ages, in cm.
    k : float
        How fast it approaches that length, per year.
    t0 : float
        The age at which the growth curve gives a length of zero, in years. It is often negative.
    natural_mortality : float
        The instantaneous rate of natural death, M, per year.
    max_age : float
        The age that no fish outlives, in years.
    weight_a, weight_b : float
        The factor and the power that turn a length in cm into a weight in grams.
    length_at_maturity : float
        The length from which females spawn, in cm.
    length_at_capture : float
        The length from which fish are caught, in cm.
    fishing_mortality : float
        The instantaneous rate of death by fishing, F, per year. It is the mean over the stock before any closure.
    maturity_width, capture_width : float
        The length, in cm, over which the share that is mature or can be caught rises from 50 % to 95 % on a logistic
        curve. By default both are knife-edged.
    egg_power : float
        Eggs are proportional to the weight of a mature female to this power.
    male_linf, male_k, male_t0 : float, optional
        The growth of males, where it differs. They cannot be given for fish that change sex.
    sex_change_length, sex_change_age : float, optional
        The length in cm, or else the age in years, by which half of the females have turned male.
    sex_change_width : float
        The span from 50 % to 95 % male, in that same unit. By default all change at once.
    source : str
        Where the parameters come from.
    surveyed_from : float, optional
        A length in cm, set by `fit_stock`. The abundance map is then read as what fishing has left of the fish of this
        length or more, and not as the recruits.
    effort_power : float
        Fishing follows effort per area to this power, which `fit_stock` can set. At 1 it is as patchy as the map, and
        at 0 it is even.

    See Also
    --------
    read_stocks : Stocks from a table.
    fit_stock : Sets the fishing from observed lengths.
    reservelab.datasets.florida_keys_stocks : Stocks to try.

    Examples
    --------
    >>> import reservelab as rl
    >>> snapper = rl.Stock(
    ...     "snapper", linf=60, k=0.2, t0=-0.5, natural_mortality=0.2, max_age=15, weight_a=0.015, weight_b=3,
    ...     length_at_maturity=30, length_at_capture=25, fishing_mortality=0.5,
    ... )
    >>> snapper.replace(length_at_capture=35).length_at_capture
    35.0
    """

    name: str
    linf: float
    k: float
    t0: float
    natural_mortality: float
    max_age: float
    weight_a: float
    weight_b: float
    length_at_maturity: float
    length_at_capture: float
    fishing_mortality: float
    _: KW_ONLY
    maturity_width: float = 0
    capture_width: float = 0
    egg_power: float = 1
    male_linf: float | None = None
    male_k: float | None = None
    male_t0: float | None = None
    sex_change_length: float | None = None
    sex_change_age: float | None = None
    sex_change_width: float = 0
    #: Where the parameters come from.
    source: str = ""
    #: Set by `fit_stock`: abundance is then what fishing has left of the fish of this length or more, not the recruits.
    surveyed_from: float | None = None
    #: Set by `fit_stock`: fishing follows effort per area to this power. At 1 it is as patchy as the map, at 0 even.
    effort_power: float = 1

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value, name = getattr(self, field.name), field.name
            if name not in ("name", "source") and (value is not None or field.default is not None):
                low = -MAX_AGE if name.endswith("t0") else 0
                high = {"max_age": MAX_AGE, "weight_b": 5, "effort_power": 1}.get(name, math.inf)
                checked = check_number(f"{name} of {self.name!r}", value, low, high, above=name in POSITIVE)
                object.__setattr__(self, name, checked)
        oldest = float(self._length(np.array(self.max_age), male=False))
        for name in ("length_at_maturity", "length_at_capture", "sex_change_length"):
            limit = max(self.linf, self.male_linf or 0) if name == "length_at_capture" else self.linf
            self._refuse(
                (getattr(self, name) or 0) >= limit, f"{name} is not below linf ({limit:g} cm), so no fish reaches it"
            )
        self._refuse(
            self.length_at_maturity >= oldest, f"length_at_maturity is past the {oldest:.3g} cm reached at max_age"
        )
        self._refuse(
            (self.surveyed_from or 0) >= oldest, f"surveyed_from is past the {oldest:.3g} cm reached at max_age"
        )
        self._refuse((self.sex_change_age or 0) >= self.max_age, "sex_change_age is not below max_age")
        self._refuse(
            None not in (self.sex_change_age, self.sex_change_length),
            "sex_change_age and sex_change_length are both given",
        )
        self._refuse(
            self.sex_change_width > 0 and not self._changes_sex,
            "sex_change_width needs sex_change_age or sex_change_length",
        )
        self._refuse(
            self._changes_sex and self._males_differ,
            "fish that change sex keep one growth curve, so male_linf, male_k and male_t0 cannot apply",
        )
        self._refuse(
            not self._schedules()[0].eggs.sum() > 0,
            "no female lives to spawn (see length_at_maturity, natural_mortality and any sex change)",
        )

    def _refuse(self, impossible: bool, reason: str) -> None:
        if impossible:
            raise InputError(f"In the stock {self.name!r}, {reason}. Correct it; lengths are in cm and ages in years.")

    def replace(self, **changes: float | str | None) -> Stock:
        """A copy with some parameters changed, such as a new size limit.

        Parameters
        ----------
        **changes
            New values for any parameters of `Stock`, in the same units.

        Returns
        -------
        Stock
            The copy, checked like any new stock.

        See Also
        --------
        fit_stock : Finds the fishing mortality from what was observed.
        """
        names = [field.name for field in dataclasses.fields(self)]
        for name in changes.keys() - names:
            raise wrong_keyword("Stock.replace", name, names)
        return dataclasses.replace(self, **cast(dict[str, Any], changes))

    @property
    def _changes_sex(self) -> bool:
        return self.sex_change_age is not None or self.sex_change_length is not None

    @property
    def _males_differ(self) -> bool:
        return (self.male_linf, self.male_k, self.male_t0) != (None, None, None)

    def _length(self, age: np.ndarray, male: bool) -> np.ndarray:
        own = (self.male_linf, self.male_k, self.male_t0) if male else (None,) * 3
        linf, k, t0 = (
            shared if value is None else value for value, shared in zip(own, (self.linf, self.k, self.t0), strict=True)
        )
        return linf * -np.expm1(-k * (age - t0).clip(0))

    @property
    def _ages(self) -> np.ndarray:
        return np.arange(max(round(self.max_age * DAYS), 1)) / DAYS

    def _alive_from(self, length: float, male: bool = False) -> np.ndarray:
        """By day of age, the share of unfished recruits that is alive and at least this long."""
        return np.exp(-self.natural_mortality * self._ages) * (self._length(self._ages, male) >= length)

    def _selectivity(self, male: bool = False) -> np.ndarray:
        return _ogive(self._length(self._ages, male), self.length_at_capture, self.capture_width)

    def _survival(self, by_age: np.ndarray, male: bool = False) -> Survival:
        return survival_of(by_age, self._selectivity(male))

    def _schedules(self) -> list[Schedule]:
        """One for each growth curve. The first has all the eggs."""
        age = self._ages
        alive, schedules = np.exp(-self.natural_mortality * age), []
        for male in (False, True) if self._males_differ else (False,):
            length = self._length(age, male)
            weight, female = self.weight_a * length**self.weight_b, np.full(len(age), 0.0 if male else 0.5)
            if self.sex_change_age is not None:
                female = 1 - _ogive(age, self.sex_change_age, self.sex_change_width)
            elif self.sex_change_length is not None:
                female = 1 - _ogive(length, self.sex_change_length, self.sex_change_width)
            eggs = (
                alive * female * _ogive(length, self.length_at_maturity, self.maturity_width) * weight**self.egg_power
            )
            grams = alive * weight / (2 if self._males_differ else 1)
            schedules.append(Schedule(eggs, grams, self._selectivity(male)))
        return schedules


def _ogive(values: np.ndarray, half: float, width: float) -> np.ndarray:
    return (1 + np.tanh(math.log(19) * (values - half) / (2 * width))) / 2 if width else (values >= half) * 1.0
