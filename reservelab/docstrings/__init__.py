"""Parameters that many public calls share, described once.

A line of a docstring that holds only `$name` is replaced by the text of that name. The decorators in `keywords.py` do
it, and every public call has one. This folder uses nothing else of ours.
"""

from __future__ import annotations

import re
import textwrap

from reservelab.docstrings import drawing, problems, reading

SHARED = reading.TEXTS | problems.TEXTS | drawing.TEXTS
PLACEHOLDER = re.compile(r"^( *)\$(\w+)$", re.MULTILINE)


def expanded(docstring: str | None) -> str | None:
    """Under `python -OO` there is no docstring."""
    return docstring and PLACEHOLDER.sub(_shared_text, docstring)


def _shared_text(line: re.Match[str]) -> str:
    indent, name = line.groups()
    return textwrap.indent(textwrap.dedent(SHARED[name]).strip(), indent)
