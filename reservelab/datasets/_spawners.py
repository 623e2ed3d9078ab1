"""From the fish that were counted to those that spawn, by the lengths that the divers recorded."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from reservelab.datasets._stocks import florida_keys_stocks
from reservelab.errors import InputError
from reservelab.io.tables.loading import load_table
from reservelab.text import counted

SURVEY_CODES = {"red_grouper": "EPI MORI", "white_grunt": "HAE PLUM", "yellowtail_snapper": "OCY CHRY"}
COLUMNS = ("station_id", "species_cd", "length_cm", "count")


def spawners_at(stations: pd.DataFrame, path: Path) -> tuple[pd.DataFrame, str]:
    """The stations with only their mature fish, and a note of how those were told apart."""
    table = load_table(path, dict.fromkeys(COLUMNS, ()), as_text=True)
    station, code = table.text("station_id"), table.text("species_cd")
    table.refuse(
        ~station.isin(stations["station_id"]), "station_id", "is not in rvc_stations.csv. Use one survey's files."
    )
    length, count = table.numbers("length_cm"), table.complete(["count"])["count"]
    table.refuse(count < 0, "count", "is negative. Correct it.")
    table.refuse(length <= 0, "length_cm", "is not a length. Leave it blank for fish that were not measured.")

    mature_only = stations.copy()
    n_guessed = 0
    for name, stock in florida_keys_stocks().items():
        measured = count.where((code == SURVEY_CODES[name]) & length.notna(), 0)
        if not measured.any():
            raise InputError(f"{path.name} has no lengths for {SURVEY_CODES[name]!r}, which is {name}. Add them.")
        mature = measured.where(length >= stock.length_at_maturity, 0)
        share = stations["station_id"].map(mature.groupby(station).sum() / measured.groupby(station).sum())
        n_guessed += int((share.isna() & (stations[name] > 0)).sum())
        mature_only[name] = stations[name] * share.fillna(mature.sum() / measured.sum())
    note = "Only spawners are counted: fish at or over their length at maturity."
    if n_guessed:
        note += f" For {counted(n_guessed, 'count')} with no lengths, the species' overall share of spawners is used."
    if n_others := int((~code.isin(SURVEY_CODES.values())).sum()):
        note += f" Left out: {counted(n_others, 'row')} of lengths for other species."
    return mature_only, note
