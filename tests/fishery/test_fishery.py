import dataclasses
from concurrent.futures import ThreadPoolExecutor

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate

import reservelab as rl
from reservelab.fishery.patterns import Patterns, basis_for
from reservelab.fishery.seascape import seascape as sea_under
from reservelab.models import sweep
from reservelab.models.goals import generate
from tests.support.plain_fishery import life_history, plain_simulation

STOCK = rl.Stock("fish", 50, 0.2, -0.5, 0.2, 15, 0.01, 3, 25, 22, 0.5)
SHORT = STOCK.replace(k=1.2, t0=-0.05, max_age=2.5, natural_mortality=0.8, fishing_mortality=1.5)
MOVEMENTS = [rl.Sedentary(), rl.HomeRange(2), rl.RandomWalk(0.3)]
every_movement = pytest.mark.parametrize("movement", MOVEMENTS, ids=repr)


def seascape(seed=0, rows=12, columns=15):
    rng = np.random.default_rng(seed)
    cost = np.where(rng.random((rows, columns)) < 0.1, np.nan, 1)
    area = rl.StudyArea.from_grid(
        cost, {"fish": rng.lognormal(0, 1, cost.shape)}, layers={"boats": rng.lognormal(0, 1, cost.shape)}
    )
    return area, (area.data["x"] < columns / 3).values


AREA, WEST = seascape()


def textbook(fishing, stock=STOCK):
    """Spawning per recruit in continuous time."""
    mature, caught = (stock.t0 - np.log(1 - length / stock.linf) / stock.k for length in (25, 22))

    def spawning(f):
        def at(age):
            return (1 - np.exp(-stock.k * (age - stock.t0))) ** 3 * np.exp(
                -stock.natural_mortality * age - f * (age - caught)
            )

        return integrate.quad(at, mature, stock.max_age)[0]

    return spawning(fishing) / spawning(0)


def close_to(value):
    """Daily steps round ages to a day, which the continuous formulas do not."""
    return pytest.approx(value, rel=2e-3)


@every_movement
def test_no_fishing_or_everything_closed_gives_one(movement):
    assert rl.spr(AREA, STOCK.replace(fishing_mortality=0), WEST, "fish", "boats", movement) == pytest.approx(1)
    assert rl.spr(AREA, STOCK, WEST | True, "fish", "boats", movement) == pytest.approx(1)


@every_movement
def test_even_effort_and_no_reserve_give_the_textbook_value(movement):
    assert rl.spr(AREA, STOCK, WEST & False, "fish", "area", movement) == close_to(textbook(0.5))


def test_sedentary_closed_forms():
    p = rl.evaluate(AREA, WEST).coverage.loc["fish", "share"]
    assert rl.spr(AREA, STOCK, rl.evaluate(AREA, WEST), "fish", "area", displaced=False) == close_to(
        p + (1 - p) * textbook(0.5)
    )
    p = WEST.mean()
    assert rl.spr(AREA, STOCK, WEST, "area", "area") == close_to(p + (1 - p) * textbook(0.5 / (1 - p)))


@pytest.mark.parametrize("movement", [rl.RandomWalk(1000), rl.HomeRange(1000)], ids=repr)
def test_very_fast_mixing_meets_the_mean_mortality(movement):
    area = rl.StudyArea.from_grid(np.ones((1, 4)), {"fish": [[1, 2, 3, 4]]})
    assert rl.spr(area, STOCK, [0, 0, 0, 1], "fish", "area", movement, displaced=False) == close_to(textbook(0.5 * 0.6))


def test_movement_conserves_fish_and_keeps_the_mapped_distribution():
    sea = sea_under(AREA, STOCK, WEST, "fish", "boats", rl.RandomWalk(1), True)
    patterns = Patterns.on(sea, sea.after, basis_for(sea, sea.after, False))
    counts = patterns.life(np.repeat([1.0, 0], 400)) @ patterns.fresh
    assert counts[400] < 0.9
    np.testing.assert_allclose(counts[400:], counts[400], rtol=1e-10)
    run = rl.simulate(AREA, STOCK.replace(fishing_mortality=0), WEST, "fish", "boats", 2, rl.RandomWalk(1))
    np.testing.assert_allclose(
        run["biomass"][-1] / run["biomass"][-1].sum(), AREA.data["amount"][0] / AREA.data["amount"].sum()
    )


def test_fish_do_not_cross_land():
    area = rl.StudyArea.from_grid([[1, np.nan, 1]], {"fish": [[1, 1, 1]]})
    assert rl.spr(area, STOCK, [1, 0], "fish", "area", rl.RandomWalk(50), False) == close_to(0.5 + 0.5 * textbook(0.5))


@every_movement
def test_a_simulation_runs_from_one_equilibrium_to_the_other(movement):
    run = rl.simulate(AREA, STOCK, WEST, "fish", "boats", years=16, movement=movement)
    ends = [rl.spr(AREA, STOCK, closed, "fish", "boats", movement) for closed in (WEST & False, WEST)]
    assert run["spr"].values[[0, -1]] == pytest.approx(ends, rel=1e-5)
    np.testing.assert_allclose(run["biomass_inside"] + run["biomass_outside"], run["biomass"].sum("unit"))
    assert all("units" in run[name].attrs for name in run.data_vars if name != "closed")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "movement", "displaced", "steepness"),
    [
        ({}, MOVEMENTS[0], True, 1),
        ({"male_linf": 60, "male_k": 0.8, "egg_power": 1.2}, MOVEMENTS[1], False, 1),
        ({"sex_change_length": 40}, MOVEMENTS[2], True, 0.8),
        (
            {"capture_width": 8, "maturity_width": 5, "sex_change_age": 1.5, "sex_change_width": 0.5},
            MOVEMENTS[2],
            True,
            1,
        ),
    ],
)
def test_the_fast_model_agrees_with_every_cohort_in_every_cell(options, movement, displaced, steepness):
    (area, closed), stock = seascape(1, 10, 13), SHORT.replace(**options)
    data = area.data
    inputs = np.column_stack([data["x"], data["y"]]), data["amount"].values[0], data["boats"].values
    ratios, landings, maps = plain_simulation(stock, *inputs, closed, movement, displaced, 2, steepness)
    run = rl.simulate(area, stock, closed, "fish", "boats", 2, movement, displaced, steepness=steepness)
    np.testing.assert_allclose(run["spr"], ratios, rtol=1e-5)
    np.testing.assert_allclose(run["yield"], landings, rtol=2e-4)
    np.testing.assert_allclose(run["biomass"], maps, rtol=2e-3)


@settings(max_examples=10)
@given(st.sampled_from(list(rl.datasets.florida_keys_stocks().values())), st.floats(0.05, 3))
def test_patterns_are_exact_enough_on_the_keys(keys, stock, fishing):
    """Sedentary fish have a closed form in each cell, however uneven the effort."""
    stock, closed = stock.replace(fishing_mortality=fishing), (keys.data["region"] == "Middle Keys").values
    fish, effort = keys.data["amount"].sel(feature=stock.name).values, keys.data["effort"].values
    share, (_, _, eggs, selectivity) = fish / fish.sum(), life_history(stock)
    mortality = (fishing * effort / (share @ effort) * ~closed / effort[~closed].sum() * effort.sum())[fish > 0]
    unfished = eggs[0] * np.exp(-stock.natural_mortality * np.arange(eggs.shape[1]) / 365)
    exposure = np.append(0, selectivity[0].cumsum()[:-1]) / 365
    expected = sum(
        part @ np.exp(-np.outer(rates, exposure)) @ unfished
        for part, rates in zip(*(np.array_split(each, 20) for each in (share[fish > 0], mortality)), strict=True)
    )
    assert rl.spr(keys, stock, closed, stock.name, "effort") == pytest.approx(expected / unfished.sum(), rel=1e-5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"length_at_maturity": 60}, "length_at_maturity is not below linf"),
        ({"length_at_capture": 50}, "length_at_capture is not below linf"),
        ({"max_age": 2}, "length_at_maturity is past"),
        ({"k": 0}, "k of 'fish' must"),
        ({"linf": None}, "linf of 'fish' must"),
        ({"natural_mortality": -1}, "natural_mortality"),
        ({"max_age": 1e9}, "max_age"),
        ({"sex_change_age": 1}, "no female lives to spawn"),
        ({"sex_change_age": 8, "sex_change_length": 40}, "both given"),
        ({"sex_change_age": 8, "male_k": 0.1}, "one growth curve"),
        ({"sex_change_width": 1}, "needs sex_change_age"),
        ({"lnf": 1}, "Did you mean linf="),
    ],
)
def test_impossible_stocks_are_refused_by_name(change, message):
    with pytest.raises(rl.InputError, match=message):
        STOCK.replace(**change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"effort": "bots"}, "Did you mean 'boats'"),
        ({"effort": "locked_in"}, "zero wherever there are fish"),
        ({"abundance": np.ones(3)}, "must be the name"),
        ({"movement": rl.Sedentary}, "movement must be"),
        ({"closed": [1]}, "one value for each"),
        ({"years": 10**6}, "limits"),
        ({"steepness": 0.2}, "steepness"),
        ({"steepness": 0.21}, "dies out"),
    ],
)
def test_bad_simulations_are_explained(change, message):
    with pytest.raises(rl.InputError, match=message):
        rl.simulate(**{"area": AREA, "stock": STOCK, "closed": WEST, "abundance": "fish", "effort": "boats"} | change)


def test_stocks_from_a_table(tmp_path):
    stocks, path = rl.datasets.florida_keys_stocks(), tmp_path / "stocks.csv"
    table = pd.DataFrame(map(dataclasses.asdict, stocks.values()))
    table.rename(columns=str.upper).to_csv(path, sep=";", decimal=",", index=False)
    read = rl.read_stocks(path)
    assert [dataclasses.astuple(s) for s in read.values()] == [
        pytest.approx(dataclasses.astuple(s)) for s in stocks.values()
    ]
    for bad, message in [
        (table.rename(columns={"egg_power": "eggpower"}), "Did you mean 'egg_power'"),
        (table.assign(linf=[82.9, 10, 48]), "line 3: .*length_at_maturity"),
        (table.assign(name="same"), "occurs twice"),
    ]:
        bad.to_csv(path, index=False)
        with pytest.raises(rl.InputError, match=message):
            rl.read_stocks(path)


def test_the_stocks_fishing_mortalities_follow_from_the_survey(reference):
    lengths, stations = (
        pd.read_csv(reference / "florida_keys" / f"rvc_{name}.csv.gz") for name in ("lengths", "stations")
    )
    lengths = lengths.merge(stations).query("region == 'FLA KEYS' and prot == 0")
    for code, stock in zip(
        ("EPI MORI", "HAE PLUM", "OCY CHRY"), rl.datasets.florida_keys_stocks().values(), strict=True
    ):
        legal = lengths[(lengths["species_cd"] == code) & (lengths["length_cm"] >= stock.length_at_capture)]
        mean = np.average(legal["length_cm"], weights=legal["count"])
        total = stock.k * (stock.linf - mean) / (mean - stock.length_at_capture)
        assert stock.fishing_mortality == pytest.approx(total - stock.natural_mortality, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["keys", "real_keys"])
def test_both_experiments(request, case):
    area, stock = request.getfixturevalue(case), rl.datasets.florida_keys_stocks()["yellowtail_snapper"]
    with ThreadPoolExecutor(1) as executor:
        sizes = rl.size_experiment(area, stock, "effort", executor=executor).sel(stock=stock.name)
    numbers = rl.number_experiment(area, [stock], "effort")
    assert hv.render(rl.ui.experiment_chart(numbers, stock.name)).title.text
    numbers = numbers.sel(stock=stock.name)
    for result, counts in ((sizes, [5, 5, 5]), (numbers, [5, 3, 2, 1])):
        assert [rl.evaluate(area, closed).n_components for closed in result["closed"]] == counts
        np.testing.assert_allclose(result["fish_share"], 0.15, rtol=0.03)
        assert result["spr"][0, 1] == pytest.approx(
            rl.spr(area, stock, result["closed"][0], stock.name, "effort", rl.HomeRange(3))
        )
    assert (np.diff(sizes["size"]) > 0).all()
    assert numbers["size"].max() < 1.1 * numbers["size"].min()


def test_the_charts_and_the_year_slider():
    run = rl.simulate(AREA, STOCK, WEST, "fish", "boats", years=4)
    np.testing.assert_allclose(rl.ui.spr_chart(run).get(0)["spr"], 100 * run["spr"])
    assert rl.ui.yield_chart({"a": run}).get(0)["yield"][0] == pytest.approx(100)
    view = rl.ui.biomass_map(AREA, run)
    limits = view._layer.limits
    assert (view._layer.values[WEST] > 100).all()
    view._controls.children[0].value = 0
    np.testing.assert_allclose(view._layer.values, 100)
    assert view._layer.limits == limits


def test_an_experiment_without_progress_is_silent(keys, capsys, monkeypatch):
    monkeypatch.setattr(generate, "QUIET_SECONDS", 0)
    monkeypatch.setattr(sweep, "QUIET_SECONDS", 0)
    stock = rl.datasets.florida_keys_stocks()["white_grunt"]
    rl.number_experiment(keys, stock, "effort", numbers=[5], movements=[rl.Sedentary()], progress=False)
    assert capsys.readouterr() == ("", "")
