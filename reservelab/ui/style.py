"""Colours. The categories are Okabe and Ito's, which stay distinct under colour blindness."""

ORANGE, SKY, GREEN, YELLOW = "#E69F00", "#56B4E9", "#009E73", "#F0E442"
BLUE, VERMILION, PURPLE, BLACK = "#0072B2", "#D55E00", "#CC79A7", "#000000"
CATEGORIES = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, YELLOW, "#555555")
SCALE, CHANGE_SCALE = "YlGnBu", "RdBu"

RESERVE, RESERVE_EDGE = ORANGE, VERMILION
OPEN, LOCKED_IN, LOCKED_OUT = "#c6dfee", "#8a3b00", "#4d4d4d"
RIM = "#555f66"
NO_DATA, SEA, LAND, COAST, LIMIT = "#d9dde1", "#f7fbfe", "#e4d9bd", "#8c7d5a", "#7f8c96"


def category(place: int) -> str:
    """The colours repeat when they run out."""
    return CATEGORIES[place % len(CATEGORIES)]
