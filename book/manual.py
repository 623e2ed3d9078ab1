"""`python -m book.manual` draws the pictures of the manual's first pages, by running the pages' own code.

A picture that follows a block of Python shows the value of the block's last line, as a notebook would.
"""

from __future__ import annotations

import ast
import contextlib
import re
import tempfile
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from PIL import Image

import reservelab as rl

DOCS = Path(__file__).resolve().parents[1] / "docs"
PAGES = [DOCS / "first-plan.md", DOCS / "which-method.md", DOCS / "gap.md", *sorted(DOCS.glob("recipes/*.md"))]
# The code of a block, and the name of the picture that follows it, if there is one.
BLOCK = re.compile(r"^```python\n(.*?)^```$(?:\s*!\[[^\]]*\]\((?:\.\./)?pictures/([^)]+)\))?", re.DOTALL | re.MULTILINE)
WIDTH_INCHES, DOTS_PER_INCH = 6.4, 100


def run(page: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    """Run a page's blocks in the working folder. Return their variables, and what each picture shows by its name."""
    variables: dict[str, Any] = {}
    shown = {}
    for code, picture in BLOCK.findall(page.read_text(encoding="utf-8")):
        statements = ast.parse(code).body
        if picture:
            *statements, last = statements
        exec(compile(ast.Module(statements, []), page.name, "exec"), variables)
        if picture:
            shown[picture] = eval(ast.unparse(last), variables)
    return variables, shown


def draw(shown: Any, path: Path) -> None:
    """Save a map, a chart or a figure as a small PNG. Every page that has pictures plans for Kadavu."""
    figure = shown if isinstance(shown, Figure) else rl.ui.picture(shown, title="Kadavu (simulated)", size=WIDTH_INCHES)
    figure.savefig(path, dpi=DOTS_PER_INCH)
    # A palette makes the file a third of the size.
    Image.open(path).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def main() -> None:
    folder = DOCS / "pictures"
    folder.mkdir(exist_ok=True)
    for page in PAGES:
        if "pictures/" not in page.read_text(encoding="utf-8"):
            continue
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            _, pictures = run(page)
            for name, shown in pictures.items():
                draw(shown, folder / name)


if __name__ == "__main__":
    main()
