"""`make docs` builds the site itself, and `.ci/run` calls it."""

import re

import nbformat
import pytest
from PIL import Image

import reservelab as rl
from book import gallery, reference
from book.executed import without_scripts
from book.links import broken_links
from tests.conftest import ROOT


def test_broken_links_and_needs_of_the_internet_are_found(tmp_path):
    (site := tmp_path / "site" / "docs").mkdir(parents=True)
    (tmp_path / "outside.png").touch()
    (site / "a b.html").write_text("<h2 id='here'></h2><a href='#'></a><a href='../index.html?q=1'></a>")
    good = "<a href='docs/a%20b.html#here'></a><a href='https://doi.org/x'></a><img src='data:image/png;base64,'>"
    bad = "<a href='docs/a%20b.html#gone'></a><a href='b.html'></a><img src='../outside.png'><script src='//x.test/a'>"
    (site.parent / "index.html").write_text(good + bad)
    assert broken_links(site.parent) == [
        "index.html: ../outside.png is not in the site",
        "index.html: //x.test/a needs the internet",
        "index.html: b.html is not in the site",
        "index.html: docs/a%20b.html#gone has no such anchor",
    ]


def test_a_page_keeps_pictures_tables_and_text_and_no_script():
    table, picture = {"text/html": "<table></table>", "text/plain": "t"}, {"image/png": "AAAA"}
    scripts = [
        {"application/javascript": "go()"},
        {"text/html": "<script>go()</script>"},
        {"application/vnd.jupyter.widget-view+json": {"model_id": "1"}, "text/plain": ""},
    ]
    bundles = [table, *scripts, picture | {"text/html": "<script>go()</script>"}]
    outputs = [nbformat.v4.new_output("display_data", bundle) for bundle in bundles]
    cell = nbformat.v4.new_code_cell(outputs=[*outputs, nbformat.v4.new_output("stream", text="hello")])
    (kept,) = without_scripts(nbformat.v4.new_notebook(cells=[cell])).cells
    assert [output.get("data") or output.text for output in kept.outputs] == [table, picture, "hello"]


def test_the_reference_has_every_public_name_and_the_contents_every_page(tmp_path):
    reference.write(tmp_path / "reference")
    text = "".join(path.read_text(encoding="utf-8") for path in (tmp_path / "reference").iterdir())
    names = {f"{module.__name__}.{name}" for module in (rl, rl.datasets, rl.ui) for name in module.__all__}
    assert set(re.findall(r"auto(?:class|function):: (\S+)", text)) == names - {"reservelab.datasets", "reservelab.ui"}
    listed = re.findall(r"^docs/(\S+)", (ROOT / "book" / "contents.md").read_text(encoding="utf-8"), re.MULTILINE)
    pages = [path.relative_to(ROOT / "docs") for path in ROOT.glob("docs/**/*.md")]
    assert sorted(listed) == sorted(page.with_suffix("").as_posix() for page in pages)


@pytest.mark.slow
def test_the_script_draws_the_readmes_gallery(tmp_path):
    gallery.draw(tmp_path)
    shown = re.findall(r"docs/gallery/(\S+\.png)", (ROOT / "README.md").read_text(encoding="utf-8"))
    assert sorted(shown) == sorted(path.name for path in tmp_path.iterdir())
    for name in shown:
        assert Image.open(tmp_path / name).size == Image.open(ROOT / "docs" / "gallery" / name).size
