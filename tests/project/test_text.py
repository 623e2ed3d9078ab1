"""Numbers and names as a room reads them."""

import math

from reservelab.text import plain_name, round_number, round_percent


def test_round_per_cents_never_claim_none_or_all():
    shares = (0, 0.001, 0.1428, 0.997, 1, -0.2, math.nan)
    assert [*map(round_percent, shares)] == ["0 %", "under 1 %", "14 %", "over 99 %", "100 %", "-20 %", "–"]


def test_round_numbers_have_no_exponent():
    values = (2.368e-05, 0, 12.345, 99.96, 217.4, 31234.5)
    assert [*map(round_number, values)] == ["0.0000237", "0", "12.3", "100", "217", "31,234"]
    assert (round_number(1, "cells"), round_number(2, "cells")) == ("1 cell", "2 cells")


def test_plain_names_keep_the_users_capitals():
    assert [*map(plain_name, ("red_grouper", "pH", "MPA_2020", "_"))] == ["Red grouper", "pH", "MPA 2020", "_"]
