"""Spoilt files give a result or an InputError, and nothing else.

Each case has its own seed, which a failure shows. For a longer run on other cases:
RESERVELAB_FUZZ_SEED=7 RESERVELAB_FUZZ_SCALE=20 pytest tests/io/readers/test_spoilt_files.py
"""

import gzip
import json
import os
import random
import re
import warnings

import numpy as np
import pytest
import xarray as xr

import reservelab as rl
from reservelab.io.saved.file import _checksum
from tests.support.marxan_projects import PLAIN, project
from tests.support.saved_examples import FIXTURES, facts

SEED = os.environ.get("RESERVELAB_FUZZ_SEED", "0")
SCALE = float(os.environ.get("RESERVELAB_FUZZ_SCALE", "1"))
PIECES = [
    *",;\t |\n\r\"'#=-+.\\/\0\x1a\ufeff",
    *("", "", "0", "1", "2", "-1", "0.5", "1,200", "1.2.3", "007", "1e308", "1e999", "1e-320", "1_0", "--1", "50%"),
    *(
        "9" * 19,
        "9" * 400,
        "9" * 5000,
        "4000000000",
        "²",
        "٣",
        "é",
        "NA",
        "nan",
        "inf",
        "yes",
        "Total",
        "..",
        "x" * 300,
    ),
    *("id", "X", "y", "lon", "cost", "status", "species", "amount", "region", "locked_in", "name", "column 1"),
    *("prop", "targetocc", "type", "spf", "unit", "NULL", "BLM", "CM", "reef (occurrences)"),
]
VALUES = [None, True, 0, -1, 2, 0.5, 10**9, 10**400, 1e308, "", "inf", "nan", "cost", "kelp", "MinSet", "GoalProgram"]
VALUES += [[], [[]], [None], [1, 2], ["a", "a"], {}, {"cost": {}}, {"kelp": "a"}]
UNITS = [
    "id,cost,x,y,status,region,reef,kelp\n1,2,0,0,0,a,1.5,0\n2,1,1,0,2,a,0,3\n3,4,0,1,3,b,2,2\n4,1,1,1,0,b,1,1\n",
    "Survey\n\nsite;lon;lat;species;count\na;-81,5;24;reef;1\na;-81,5;24;kelp;2\nb;-80;25,5;reef;3\n",
    '"zone" "reef"\n"1" "North" 1\n"2" "South" 3\n',
    "x\ty\treef\n0\t0\t1\n1\t0\t2\n0\t1\t3\n1\t1\t4\n",
]
STOCKS = (
    "name,linf,k,t0,natural_mortality,max_age,weight_a,weight_b,length_at_maturity,length_at_capture,"
    "fishing_mortality\nemperor,50,0.2,0,0.3,12,0.01,3,25,20,0.4\n"
)
MARXAN = [
    *PLAIN.items(),
    ("input/pu.dat", "id,xloc,yloc\n7,0,1\n0,1,1\n3,2,1\n12,0,0\n5,1,0\n9,2,0\n"),
    ("input/spec.dat", "id,type,prop,targetocc,spf,name\n2,1,0,1,1,reef\n1,1,0.2,0,0,kelp\n"),
    ("input/puvspr.dat", "pu,1,2\n7,0,2\n0,3,0\n3,0,3.5\n"),
    ("input/bound.dat", "7\t0\t1\n0\t3\t1\n3\t3\t2\n"),
    ("input/blockdef.dat", "type,prop,spf\n1,0.5,1\n2,0.1,0\n"),
]
SOLUTIONS = ["PUID,SOLUTION\n0,0\n3,1\n5,1\n7,0\n9,0\n12,1\n", "0,0\n3\n5\n7,0\n9,0\n12\n", "3\n5\n"]


def fuzz(n_cases, attempt):
    """Run `attempt(rng)` on each case, and report each kind of fault once."""
    faults, n_results = {}, 0
    for case in range(int(n_cases * SCALE)):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                attempt(random.Random(f"{SEED}/{case}"))
                n_results += 1
            except rl.InputError:
                pass
            except Exception as error:
                error.add_note(f"Seed {SEED}, case {case}")
                faults.setdefault(re.sub(r"\d+", "", repr(error))[:40], error)
    if faults:
        raise ExceptionGroup("Neither a result nor an InputError", list(faults.values()))
    assert n_results, "Every case was refused, so little was tested."


def spoil_cell(rng, lines):
    row = rng.randrange(len(lines))
    parts = re.split(r"([,;\t ])", lines[row])
    parts[rng.randrange(0, len(parts), 2)] = rng.choice(PIECES)
    lines[row] = "".join(parts)


def spoil_column(rng, lines):
    place, piece = 2 * rng.randrange(5), rng.choice(PIECES)
    for row in range(rng.randrange(2), len(lines)):
        parts = re.split(r"([,;\t ])", lines[row])
        parts[place : place + 1] = [piece] if lines[row] else []
        lines[row] = "".join(parts)


def spoil_characters(rng, lines):
    row = rng.randrange(len(lines))
    place = rng.randint(0, len(lines[row]))
    lines[row] = lines[row][:place] + rng.choice(PIECES) + lines[row][place + rng.randrange(4) :]


def spoil_rows(rng, lines):
    first = rng.randrange(len(lines))
    lines[first : first + rng.choice([0, 1, 99])] = [rng.choice([*lines, ""])]


def spoilt(rng, text):
    lines = text.split("\n")
    for _ in range(rng.choice([1, 1, 2, 4])):
        rng.choice([spoil_cell, spoil_cell, spoil_column, spoil_characters, spoil_rows])(rng, lines)
    content = "\n".join(lines).encode(rng.choice(["utf-8"] * 8 + ["utf-16", "cp1252"]), "replace")
    content = gzip.compress(content, mtime=0) if rng.random() < 0.05 else content
    return spoilt_bytes(rng, content) if rng.random() < 0.1 else content


def spoilt_bytes(rng, content):
    place = rng.randint(0, len(content))
    rest = content[place + 2 :] if rng.random() < 0.8 else b""
    return content[:place] + rng.randbytes(2) + rest


@pytest.mark.parametrize(
    ("read", "samples", "n_cases"),
    [
        (rl.read_table, UNITS, 200),
        (lambda path: rl.read_points(path, "count", "site"), UNITS[1:2], 40),
        (rl.read_stocks, [STOCKS], 40),
    ],
    ids=["units", "points", "stocks"],
)
def test_tables(tmp_path, read, samples, n_cases):
    def attempt(rng):
        (tmp_path / "table.csv").write_bytes(spoilt(rng, rng.choice(samples)))
        repr(read(tmp_path / "table.csv"))

    fuzz(n_cases, attempt)


def test_marxan_projects(tmp_path):
    def attempt(rng):
        project(tmp_path, input=("PROP", "BLOCKDEFNAME blockdef.dat\nPROP"), blockdef="type,prop\n1,0.5\n")
        for name, text in rng.sample(MARXAN, 2):
            (tmp_path / name).write_text(text)
        (tmp_path / name).write_bytes(spoilt(rng, (tmp_path / name).read_text()))
        repr(rl.read_marxan(tmp_path))

    fuzz(100, attempt)


def test_marxan_settings(tmp_path):
    def attempt(rng):
        (tmp_path / "input.dat").write_bytes(spoilt(rng, PLAIN["input.dat"]))
        repr(rl.read_marxan(tmp_path))

    project(tmp_path)
    fuzz(40, attempt)


def test_marxan_solutions(tmp_path):
    def attempt(rng):
        (tmp_path / "best.txt").write_bytes(spoilt(rng, rng.choice(SOLUTIONS)))
        repr(rl.read_solution(tmp_path / "best.txt", problem))

    problem = rl.read_marxan(project(tmp_path))
    fuzz(80, attempt)


def spoil_record(rng, record):
    """Replace or remove one part, at any depth."""
    key = rng.choice(list(record) if isinstance(record, dict) else range(len(record)))
    if isinstance(record[key], dict | list) and record[key] and rng.random() < 0.85:
        spoil_record(rng, record[key])
    elif rng.random() < 0.2:
        del record[key]
    else:
        record[key] = rng.choice(VALUES)


def spoilt_array(rng, values):
    if rng.random() < 0.4 or not values.size:
        return rng.choice([values[:-1], values[:0], values[np.newaxis], values.astype(float), values.astype("u1")])
    values = values.copy()
    wild = (
        [np.nan, np.inf, -1, 0, 1e300] if values.dtype.kind == "f" else [-1, 0, 1, 5, 127, np.iinfo(values.dtype).max]
    )
    values.flat[rng.randrange(values.size)] = np.array(rng.choice(wild)).astype(values.dtype)
    return values


def open_and_use(path, kind):
    item = getattr(rl, f"load_{kind}")(path)
    repr(item)
    facts(item)


@pytest.mark.parametrize("path", sorted((FIXTURES / "format1").glob("*.nc")), ids=lambda path: path.stem)
def test_saved_files_altered_and_signed_again(path, monkeypatch):
    original = xr.load_dataset(path, engine="h5netcdf", decode_cf=False)

    def attempt(rng):
        attrs, record = dict(original.attrs), json.loads(original.attrs["record"])
        arrays = {name: variable.to_numpy() for name, variable in original.items()}
        name = rng.choice(sorted(arrays))
        if (luck := rng.random()) < 0.55:
            spoil_record(rng, record)
        elif luck < 0.9:
            arrays[name] = spoilt_array(rng, arrays[name])
        else:
            del arrays[name]
        attrs["record"] = json.dumps(record)
        attrs["sha256"] = _checksum(attrs["record"], arrays)
        if rng.random() < 0.05:
            attrs[rng.choice(["record", "kind", "reservelab_format", "sha256"])] = rng.choice(VALUES)
        variables = {name: ([f"{name}_{axis}" for axis in range(v.ndim)], v) for name, v in arrays.items()}
        # Writing and opening a file would take nearly all the time, and test only HDF5.
        monkeypatch.setattr("reservelab.io.saved.file.open_netcdf", lambda *_, **__: xr.Dataset(variables, attrs=attrs))
        open_and_use(path, original.attrs["kind"])

    fuzz(50, attempt)


def test_saved_files_with_damaged_bytes(tmp_path):
    def attempt(rng):
        (tmp_path / "plan.nc").write_bytes(spoilt_bytes(rng, content))
        open_and_use(tmp_path / "plan.nc", "plan")

    content = (FIXTURES / "format1" / "plan_drawn.nc").read_bytes()
    fuzz(20, attempt)
