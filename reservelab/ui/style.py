"""Colours and sizes of type. The categories are Okabe and Ito's, which stay distinct under colour blindness."""

ORANGE, SKY, GREEN, YELLOW = "#E69F00", "#56B4E9", "#009E73", "#F0E442"
BLUE, VERMILION, PURPLE, BLACK = "#0072B2", "#D55E00", "#CC79A7", "#000000"
CATEGORIES = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, YELLOW, "#555555")
SCALE, CHANGE_SCALE = "YlGnBu", "RdBu"

RESERVE, RESERVE_EDGE = ORANGE, VERMILION
OPEN, LOCKED_IN, LOCKED_OUT = "#c6dfee", "#6b2d00", "#737373"
RIM = "#555f66"
NO_DATA, SEA, LAND, COAST, LIMIT = "#d9dde1", "#f7fbfe", "#e4d9bd", "#8c7d5a", "#7f8c96"

# The page. Each colour of text has a contrast of 4.5 or more on each background.
INK, MUTED, LINE, PAPER, PANEL, NAVY = "#16232e", "#52606b", "#d3dbe1", "#ffffff", "#f3f6f8", "#12344d"
GOOD, GOOD_TINT = BLUE, "#e5f1f8"
BAD, BAD_TINT = "#b03a00", "#fdece2"
WAITING, WAITING_TINT = "#7a5600", "#fdf4d7"
#: Type grows with the screen, for a projector.
TYPE = "clamp(14px, 0.95vw, 20px)"
FONT = "-apple-system, 'Segoe UI', Roboto, Helvetica, Arial, sans-serif"
#: The frame of the dashboard and of each panel sets these, so CSS inside it can say `var(--rl-muted)`.
VARIABLES = {
    "--rl-font": FONT,
    "--rl-small": f"calc(0.875 * {TYPE})",
    "--rl-type": TYPE,
    "--rl-heading": f"calc(1.125 * {TYPE})",
    "--rl-large": f"calc(1.25 * {TYPE})",
    "--rl-ink": INK,
    "--rl-muted": MUTED,
    "--rl-line": LINE,
    "--rl-paper": PAPER,
    "--rl-panel": PANEL,
    "--rl-navy": NAVY,
    "--rl-good": GOOD,
    "--rl-good-tint": GOOD_TINT,
    "--rl-bad": BAD,
    "--rl-bad-tint": BAD_TINT,
    "--rl-waiting": WAITING,
    "--rl-waiting-tint": WAITING_TINT,
    "--rl-radius": "6px",
}


def category(place: int) -> str:
    """The colours repeat when they run out."""
    return CATEGORIES[place % len(CATEGORIES)]
