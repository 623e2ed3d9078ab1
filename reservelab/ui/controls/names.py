"""Names as a menu offers them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from reservelab.text import plain_name


def by_plain_name(names: Iterable[str]) -> dict[str, str]:
    """Each name by its plain form. Those that would then read alike stay as they are."""
    plain = {name: plain_name(name) for name in names}
    uses = Counter(plain.values())
    return {words if uses[words] == 1 else name: name for name, words in plain.items()}
