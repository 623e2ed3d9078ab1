"""The words in the name of a file, a layer, a band or a column that suggest its role."""

from __future__ import annotations

import re


def _words(words: str) -> re.Pattern[str]:
    """Whole words only: Calypte costae is no cost, and an island is not land. A capital may start a word."""
    return re.compile(rf"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))(?i:(?:{words})s?)(?![a-z])")


BOUNDARY = _words(r"boundary|boundaries|study.?area|outline|aoi")
UNITS = _words(r"pu|pulayer|(?:planning.?)?unit|hexagon|grid")
CELLS = _words(r"pu|planning.?unit")
COST = _words("cost")
#: What a plan would take from people. It is never proposed as something to protect.
USE = _words("fishing|effort|catch|catches|revenue|landing|profit|price")
LOCKED_IN = _words(r"lock(?:ed)?[_ -]?in")
LOCKED_OUT = _words(r"lock(?:ed)?[_ -]?out|keep[_ -]?open")
RESERVES = _words("reserve|protected|wdpa|wdoecm|mpa")
LAND = _words(r"land(?![_ -]?(?:cover|use))|coastline")
REGIONS = _words("region|district")
PROPOSAL = _words("proposal|proposed")
CLASSES = _words(r"class|classes|habitat|(?:land)?cover|landuse|type|category|benthic|geomorphic|ecosystem|species")
AMOUNTS = _words("amount|abundance|count|biomass")
TARGETS = _words("target|share|goal")


def stands_apart(band: str) -> bool:
    """Whether a band of a large stack needs a row of its own."""
    return bool(COST.search(band) or LOCKED_IN.search(band) or LOCKED_OUT.search(band) or band.lower() == "pu")
