"""The instances of Brunel et al. 2024, and the results that they publish for them."""

from __future__ import annotations

from typing import Any, NamedTuple

import pandas as pd

import reservelab as rl
from benchmarks.common import REFERENCE

THOUSAND_CELLS = "sc_40x25pu_5cf_4"


class Row(NamedTuple):
    instance: str
    options: dict[str, Any]
    #: Cost plus penalised perimeter, to 0.1; None where the paper found no plan.
    objective: float | None
    #: None where the paper stopped at 1,000 s, so that its objective is only an upper bound.
    seconds: float | None

    @property
    def label(self) -> str:
        names = {
            "boundary_penalty": "β=1",
            "connected": "C",
            "gap_free": "G",
            "max_radius": "R≤{}",
            "max_perimeter": "P≤{}",
        }
        return " ".join(names[name].format(value) for name, value in self.options.items()) or "plain"


B, C, G = {"boundary_penalty": 1}, {"connected": True}, {"gap_free": True}
R, P = "max_radius", "max_perimeter"

# Table 1.
ROWS = [
    Row("Noronha 50 %", {}, 90.6, 0.2),
    Row("Noronha 50 %", B, 197.7, 0.2),
    Row("Noronha 50 %", B | C, 198.0, 19.5),
    Row("Noronha 50 %", B | C | {R: 14}, 202.4, 920.5),
    Row("Noronha 50 %", B | C | G | {R: 14}, 202.8, 179.6),
    Row("Noronha 50 %", C | G | {P: 80, R: 14}, 125.6, 366.1),
    Row("Noronha 70 %", {}, 200.2, 0.0),
    Row("Noronha 70 %", B, 324.8, 0.1),
    Row("Noronha 70 %", B | C, 327.6, 69.4),
    Row("Noronha 70 %", B | C | G, 330.8, 42.6),
    Row("Noronha 70 %", B | C | G | {R: 17}, 331.0, 295.1),
    Row("Noronha 70 %", B | C | G | {R: 16}, 331.6, 367.6),
    Row("Noronha 70 %", C | G | {P: 90, R: 16}, 243.6, 164.2),
]
# Tables 2 to 5: objective and seconds when plain, with a penalty, and connected and gap-free as well; then the limit,
# objective and seconds under a radius and under two perimeters.
GENERATED = {
    1: ((460.1, 0.1), (650.3, 0.4), (651.5, 15.8), (11, 653.4, 24.9), (106, 550.2, 245.6), (76, 575.5, 12.0)),
    3: ((466.4, 0.1), (653.2, 0.2), (656.9, 124.0), (11, 658.3, 21.1), (112, 546.3, 229.9), (102, 554.9, 47.4)),
    7: ((454.0, 0.1), (669.9, 0.1), (672.4, 40.2), (14, 673.0, 101.3), (142, 530.9, 10.1), (132, 540.4, 35.8)),
    13: ((464.9, 0.4), (661.0, 0.5), (661.9, 69.6), (11, 662.9, 55.3), (106, 555.9, 41.2)),
    16: ((472.3, 0.1), (691.6, 0.7), (693.8, 229.6), (16, 693.8, 175.3), (124, 569.9, 191.6), (120, 573.8, 98.5)),
    4: ((772.6, 0.1), (1173.0, 0.4), (1175.8, 139.0), (20, 1177.4, 284.3), (248, 930.8, 993.1), (214, 961.8, 438.9)),
    5: ((663.6, 0.2), (1002.9, 0.8), (1014.8, None), (20, None, None), (224, 791.6, None), (222, 794.1, None)),
    8: ((749.8, 0.1), (1076.8, 0.2), (1079.9, 50.8), (20, 1080.1, 179.7), (196, 886.4, 105.1), (164, 915.9, 109.3)),
    18: ((771.8, 0.2), (1143.4, 0.6), (1154.6, None), (22, 1198.8, None), (230, 927.0, None), (178, 974.8, None)),
    19: ((807.9, 0.1), (1150.9, 0.5), (1158.2, 109.2), (22, 1158.9, 435.2), (210, 951.5, None), (202, 956.2, 130.7)),
}
for number, (plain, compact, whole, (radius, *narrow), *capped) in GENERATED.items():
    name = f"{'20x15' if number in (1, 3, 7, 13, 16) else '25x20'}PU_3CF_{number}"
    ROWS += [Row(name, {}, *plain), Row(name, B, *compact), Row(name, B | C | G, *whole)]
    ROWS += [
        Row(name, B | C | G | {R: radius}, *narrow),
        *(Row(name, C | G | {P: cap}, *rest) for cap, *rest in capped),
    ]


def stated(instance: str, **options: Any) -> rl.MinSet:
    if instance.startswith("Noronha"):
        area, share = rl.datasets.noronha(REFERENCE / "noronha"), int(instance.split()[1]) / 100
    else:
        tables = [
            pd.read_csv(REFERENCE / "generated_grids" / instance / f"{name}.csv", index_col="id")
            for name in ("pu", "cf", "coords")
        ]
        grid = pd.concat(tables, axis=1).set_index(["yloc", "xloc"]).to_xarray()
        features = {name: grid[name].to_numpy() for name in tables[1]}
        area, share = (
            rl.StudyArea.from_grid(grid["cost"].to_numpy(), features, locked_out=grid["is_locked_out"].to_numpy()),
            0.5,
        )
    return rl.MinSet(area, area.share(share, of="available"), **options)
