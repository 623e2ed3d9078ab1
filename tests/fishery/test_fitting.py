"""Fitting a stock to mean lengths by region, the flattened map of effort, and the warnings of every fit."""

import dataclasses
import re
import shutil

import numpy as np
import pandas as pd
import pytest
import shapely
from geopandas import GeoSeries
from scipy import linalg

import reservelab as rl
from reservelab.io.saved.meeting import SavedMeeting, SavedPlace, load_meeting, save_meeting
from tests.conftest import ROOT

FISH = rl.Stock("sprat", 20, 1.5, 0, 0.8, 2, 0.01, 3, 12, 8, 2.5)
REGIONS = np.repeat(["west", "middle", "east"], 2)
COUNTS, BOATS = np.array([3, 1, 2, 4, 1, 2.0]), np.array([0.02, 0.05, 0.4, 0.6, 3, 5])
LENGTHS = {"west": 13.2, "middle": 12.4, "east": 11.3}


def strip(fish=COUNTS, boats=BOATS, regions=REGIONS):
    regions = None if regions is None else [regions]
    return rl.StudyArea.from_grid(np.ones((1, 6)), {"sprat": [fish]}, layers={"boats": [boats]}, regions=regions)


def fit(lengths, area=None, stock=FISH, **options):
    return rl.fit_stock(area or strip(), stock, "sprat", "boats", mean_length=lengths, **options)


def plain_lengths(stock, mortality, power, movement=None):
    """By region of the strip, from a cohort of each sex followed day by day. It shares no code with the package."""
    shares, apart = COUNTS / COUNTS.sum(), np.abs(np.subtract.outer(range(6), range(6)))
    met = mortality * BOATS**power / (shares @ BOATS**power)
    if isinstance(movement, rl.HomeRange):
        time = (apart <= movement.radius) * shares
        met = time @ met / time.sum(axis=1)
    step = getattr(movement, "step", 0)
    age = np.arange(round(365 * stock.max_age)) / 365
    curves = [linf * (1 - np.exp(-stock.k * age)) for linf in (stock.linf, stock.male_linf or stock.linf)]

    def cohort(recruits, lengths):
        rate = (apart == 1) * step**2 / 4 * 2 * recruits / (recruits + recruits[:, None])
        move, numbers = linalg.expm(rate - np.diag(rate.sum(axis=1))), [recruits]
        for length in lengths[:-1]:
            half = np.exp(-(stock.natural_mortality + met * (length >= stock.length_at_capture)) / 730)
            numbers.append((numbers[-1] * half) @ move * half)
        return np.array(numbers)

    recruits = shares
    for _ in range(6 if step else 1):  # The recruits are those that leave the counted fish.
        recruits = recruits * shares / cohort(recruits, curves[0]).sum(axis=0)
    lengths, numbers = np.concatenate(curves), np.vstack([cohort(recruits, curve) for curve in curves])
    legal = lengths >= stock.length_at_capture
    return {
        region: np.average(lengths[legal], weights=numbers[legal][:, region == REGIONS].sum(axis=1))
        for region in LENGTHS
    }


def residuals(stock):
    """By region: observed, modelled, and the error in per cent."""
    rows = re.findall(r"  (.+): observed ([\d.]+), modelled ([\d.]+) \((\S+) %\)", stock.source)
    return {region: tuple(map(float, values)) for region, *values in rows}


@pytest.mark.parametrize(
    ("stock", "movement", "power"),
    [
        (FISH, rl.Sedentary(), 0),
        (FISH, rl.Sedentary(), 1),
        (FISH.replace(male_linf=14), rl.Sedentary(), 0.6),
        (FISH, rl.HomeRange(1), 0.45),
        (FISH, rl.RandomWalk(0.1), 0.7),
    ],
)
def test_the_fishing_behind_some_lengths_is_found_again(stock, movement, power):
    fitted = fit(plain_lengths(stock, 1.5, power, movement), stock=stock, movement=movement)
    assert (fitted.fishing_mortality, fitted.effort_power) == pytest.approx((1.5, power), abs=0.01)


def test_no_other_fishing_is_nearer_to_lengths_that_cannot_be_met_exactly():
    observed = {"west": 13.0, "middle": 13.1, "east": 11.8}
    fitted = fit(observed)

    def squares(mortality, power):
        return sum((length / observed[key] - 1) ** 2 for key, length in plain_lengths(FISH, mortality, power).items())

    others = [squares(mortality, power) for mortality in (1, 1.3, 1.6, 2) for power in (0, 0.25, 0.5, 0.75, 1)]
    assert squares(fitted.fishing_mortality, fitted.effort_power) <= min(others)
    for region, length in plain_lengths(FISH, fitted.fishing_mortality, fitted.effort_power).items():
        expected = observed[region], length, 100 * (length / observed[region] - 1)
        assert residuals(fitted)[region] == pytest.approx(expected, abs=0.06)


@pytest.mark.parametrize("power", [0, 0.5])
def test_the_power_flattens_effort_per_area_before_the_closure_and_leaves_unfished_water_alone(power):
    sizes, boats = np.array([1, 2, 4, 1.0]), np.array([0, 1, 8, 9.0])
    units = GeoSeries([shapely.box(end - size, 0, end, 1) for end, size in zip(sizes.cumsum(), sizes, strict=True)])
    flat = sizes * np.array([0, 0.5**power, 2**power, 9**power])
    area = rl.StudyArea.from_polygons(units, {"sprat": [1, 2, 3, 4]}, layers={"boats": boats, "flat": flat})
    for closed in (None, [False, False, False, True]):
        expected = rl.spr(area, FISH, closed, "sprat", "flat")
        assert rl.spr(area, FISH.replace(effort_power=power), closed, "sprat", "boats") == pytest.approx(expected)


@pytest.mark.parametrize("power", [-0.1, 1.5, None, np.nan])
def test_the_power_is_from_0_to_1(power):
    with pytest.raises(rl.InputError, match="effort_power"):
        FISH.replace(effort_power=power)


def test_a_series_in_any_order_and_numbered_regions_give_the_same_fit():
    fitted = fit(LENGTHS)
    assert fit(pd.Series(LENGTHS).iloc[::-1]) == fitted
    numbered = fit(dict(enumerate(LENGTHS.values())), strip(regions=np.repeat([0, 1, 2], 2)))
    assert numbered.replace(source="") == fitted.replace(source="")


def test_a_second_fit_keeps_the_power_but_not_the_first_ones_lengths():
    fitted = fit(LENGTHS, stock=FISH.replace(source="A book."))
    assert fit(LENGTHS, stock=fitted) == fitted
    again = fit(12, stock=fitted)
    assert (again.source, again.effort_power) == ("A book.", fitted.effort_power)


@pytest.mark.parametrize("blank", [None, np.nan, pd.NA])
def test_a_blank_is_left_out_with_a_warning(blank):
    with pytest.warns(rl.ReserveLabWarning, match="blank for 'middle'"):
        fitted = fit(LENGTHS | {"middle": blank})
    assert fitted == fit({"west": 13.2, "east": 11.3})
    assert "middle: not observed, modelled 12." in fitted.source


def test_a_region_without_fish_is_left_out_with_a_warning():
    area = strip(fish=COUNTS * (REGIONS != "middle"))
    with pytest.warns(rl.ReserveLabWarning, match="zero throughout 'middle'"):
        assert fit(LENGTHS, area) == fit({"west": 13.2, "east": 11.3}, area)
    with pytest.raises(rl.InputError, match="any of 'west', 'east'"):
        fit({"middle": 12}, area)


@pytest.mark.parametrize("power", [1, 0.4])
def test_one_region_fits_only_the_mortality(power):
    length = plain_lengths(FISH, 1.5, power)["east"]
    with pytest.warns(rl.ReserveLabWarning, match=f"cannot tell how patchy .* stays {power}"):
        fitted = fit({"east": length}, stock=FISH.replace(effort_power=power))
    assert (fitted.fishing_mortality, fitted.effort_power) == pytest.approx((1.5, power), abs=0.01)


@pytest.mark.parametrize(
    ("boats", "movement"), [(np.ones(6), rl.Sedentary()), (BOATS, rl.HomeRange(9)), (BOATS, rl.RandomWalk(20))]
)
def test_the_power_is_not_guessed_where_all_fish_meet_the_same_fishing(boats, movement, recwarn):
    fitted = fit(plain_lengths(FISH, 1.5, 0), strip(boats=boats), movement=movement)
    assert (fitted.fishing_mortality, fitted.effort_power) == pytest.approx((1.5, 1), abs=0.02)
    assert ["cannot tell how patchy" in str(each.message) for each in recwarn] == ([True] if boats is BOATS else [])


def test_unfished_lengths_give_no_fishing():
    assert fit(plain_lengths(FISH, 0, 1)).fishing_mortality == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(
    ("lengths", "message"),
    [
        ({"wets": 12}, "Did you mean 'west'"),
        ({}, "no length for a region"),
        ({"west": None}, "no length for a region"),
        ({"west": "12"}, "mean_length in 'west' must be a finite number"),
        ({"west": 130, "east": 12}, "between 8 and 20 cm"),
        ({"west": 7}, "from length_at_capture up"),
        ({"west": 19, "east": 18}, "with no fishing at all it is 1[34]"),
        ({"west": 8.01, "east": 8.01}, "even at 50 a year"),
        (pd.Series([12, 13], ["west", "west"]), "twice"),
        (pd.Series([12, 13]), "no region named '0'"),
        (pd.DataFrame({"sprat": LENGTHS}), "one column"),
        ([12, 13, 14], "a dict such as"),
    ],
)
def test_lengths_that_cannot_be_used_say_why(lengths, message):
    with pytest.raises(rl.InputError, match=message):
        fit(lengths)


def test_lengths_by_region_need_regions():
    with pytest.raises(rl.InputError, match="has no regions"):
        fit(LENGTHS, strip(regions=None))


def test_a_region_that_is_badly_missed_is_named():
    with pytest.warns(rl.ReserveLabWarning, match=r"by over 5 % .* In 'middle' it gives 1\d.\d cm, against the 10.5"):
        fitted = fit({"west": 13, "middle": 10.5, "east": 13})
    assert residuals(fitted)["middle"][2] > 5


@pytest.mark.parametrize(
    "observed", [{}, {"spr": 0.2}, {"mean_length": 12.2}, {"mean_length": plain_lengths(FISH, 6, 0.8)}]
)
def test_every_form_of_fit_warns_of_a_mortality_that_cannot_be_believed(observed):
    with pytest.warns(rl.ReserveLabWarning, match="cannot be believed") as caught:
        fitted = rl.fit_stock(strip(), FISH, "sprat", "boats", **observed)
    pressure = BOATS**fitted.effort_power
    highest = fitted.fishing_mortality * pressure.max() / np.average(pressure, weights=COUNTS)
    assert float(re.search(r"up to (\d+\.?\d*)", str(caught[0].message))[1]) == pytest.approx(highest, abs=0.06)


def test_a_fitted_stock_comes_back_from_a_table_a_plan_and_a_meeting(tmp_path):
    area, fitted = strip(), fit(LENGTHS)
    pd.DataFrame([dataclasses.asdict(fitted)]).to_csv(tmp_path / "stocks.csv", index=False)
    read = rl.read_stocks(tmp_path / "stocks.csv")["sprat"]
    assert dataclasses.astuple(read) == pytest.approx(dataclasses.astuple(fitted))
    plan = rl.Recovery(area, [rl.SPRTarget(fitted, "sprat", "boats")]).evaluate(REGIONS == "east")
    plan.save(tmp_path / "plan.nc")
    assert rl.load_plan(tmp_path / "plan.nc").problem.spr_targets[0].stock == fitted
    meeting = SavedMeeting([SavedPlace("strip", area, area, None, [], [], [])], {}, {"sprat": fitted})
    save_meeting(meeting, tmp_path / "meeting.zip")
    shutil.unpack_archive(tmp_path / "meeting.zip", tmp_path / "meeting")
    assert load_meeting(tmp_path / "meeting").stocks == {"sprat": fitted}


def test_a_stock_that_was_saved_without_a_power_follows_its_map():
    plan = rl.load_plan(ROOT / "tests" / "saved" / "format2" / "plan_recovery.nc")
    assert {target.stock.effort_power for target in plan.problem.spr_targets} == {1}


def test_the_simulated_lengths_give_back_the_invented_fishing(keys):
    lengths = pd.read_csv(rl.datasets.folder("florida_keys") / "mean_lengths.csv", index_col="region")
    for (name, stock), mortality in zip(rl.datasets.florida_keys_stocks().items(), (0.22, 1.1, 0.8), strict=True):
        fitted = rl.fit_stock(keys, stock, name, "effort", rl.HomeRange(3), mean_length=lengths[name])
        assert fitted.fishing_mortality == pytest.approx(mortality, rel=0.1)
        assert fitted.effort_power == pytest.approx(0.3, abs=0.1)


def test_every_region_of_the_real_keys_is_within_5_per_cent(real_keys, reference):
    fish, stations = (
        pd.read_csv(reference / "florida_keys" / f"rvc_{name}.csv.gz") for name in ("lengths", "stations")
    )
    fish = fish.merge(stations)
    fish["region"] = pd.cut(fish["lon"], [-180, -82.3, -81.2, -80.6, 180], labels=real_keys.regions).astype(str)
    codes = "EPI MORI", "HAE PLUM", "OCY CHRY"
    for code, (name, stock) in zip(codes, rl.datasets.florida_keys_stocks().items(), strict=True):
        legal = fish[(fish["species_cd"] == code) & (fish["length_cm"] >= stock.length_at_capture)]
        means = {key: np.average(rows["length_cm"], weights=rows["count"]) for key, rows in legal.groupby("region")}
        fitted = rl.fit_stock(real_keys, stock, name, "effort", rl.HomeRange(3), mean_length=means)
        assert list(residuals(fitted)) == real_keys.regions
        for region, (_, modelled, _) in residuals(fitted).items():
            assert modelled == pytest.approx(means[region], rel=0.05)
        # Fishing is then nearly even, so the mortality is near the one that was read from the mean length.
        assert fitted.effort_power < 0.2
        assert fitted.fishing_mortality == pytest.approx(stock.fishing_mortality, rel=0.2)
