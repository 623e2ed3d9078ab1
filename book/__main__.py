"""`python -m book` writes the site to build/book, and fails on any warning or broken link."""

from __future__ import annotations

import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
from sphinx.cmd.build import build_main

from book import reference
from book.executed import BUILD, NOTEBOOKS, ROOT, executed
from book.links import broken_links

SOURCE, SITE = BUILD / "book-source", BUILD / "book"
# Each notebook uses about a core.
AT_ONCE = 2


def gather() -> None:
    """In the repository's own layout, so that links work both there and in the site."""
    shutil.rmtree(SOURCE, ignore_errors=True)
    shutil.copytree(ROOT / "docs", SOURCE / "docs")
    for name in ("CITATION.cff", "CHANGELOG.md", "CONTRIBUTING.md"):
        shutil.copy(ROOT / name, SOURCE)
    front = [path.read_text(encoding="utf-8") for path in (ROOT / "README.md", ROOT / "book" / "contents.md")]
    (SOURCE / "index.md").write_text("\n".join(front), encoding="utf-8")
    reference.write(SOURCE / "reference")
    (SOURCE / "notebooks" / "answers").mkdir(parents=True)
    with ThreadPoolExecutor(AT_ONCE) as pool:
        for path, notebook in zip(NOTEBOOKS, pool.map(executed, NOTEBOOKS), strict=True):
            nbformat.write(notebook, SOURCE / path.relative_to(ROOT))


def main() -> int:
    gather()
    shutil.rmtree(SITE, ignore_errors=True)
    options = ["--fail-on-warning", "--quiet", "--fresh-env", "--conf-dir", Path(__file__).parent]
    failed = build_main([*map(str, [*options, "--doctree-dir", SOURCE / ".doctrees", SOURCE, SITE])])
    faults = broken_links(SITE)
    for fault in faults:
        print(fault, file=sys.stderr)
    if failed or faults:
        return 1
    print(f"Open {SITE / 'index.html'}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
