import dataclasses
import re
from pathlib import Path

import pytest

from dwave_houdayer.options import Options

ROOT = Path(__file__).parents[1]
BLOCKS = {
    str(page.relative_to(ROOT)): blocks
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    if (blocks := re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M))
}


def test_the_pages_with_code_are_found():
    assert {"README.md", str(Path("docs/getting-started.md"))} <= set(BLOCKS)


@pytest.mark.parametrize("page", BLOCKS)
def test_the_code_on_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    namespace = {"__name__": "documentation"}
    for block in BLOCKS[page]:
        exec(compile(block, page, "exec"), namespace)
    assert any(getattr(value, "__module__", "").startswith("dwave_houdayer") for value in namespace.values())


def test_every_option_is_documented():
    page = (ROOT / "docs" / "options.md").read_text(encoding="utf-8")
    assert [field.name for field in dataclasses.fields(Options) if f"`{field.name}`" not in page] == []


def test_every_page_is_listed_in_the_index_and_the_readme():
    index = (ROOT / "docs" / "index.md").read_text(encoding="utf-8").splitlines()
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    pages = [page.stem for page in (ROOT / "docs").glob("*.md") if page.stem != "index"]
    assert [page for page in pages if page not in index or f"(docs/{page}.md)" not in readme] == []


def test_every_picture_is_shown_and_none_is_missing():
    shown = {
        (page.parent / target).resolve()
        for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
        for target in re.findall(r"\]\(([^)]+\.png)\)", page.read_text(encoding="utf-8"))
    }
    assert shown == {path.resolve() for path in (ROOT / "docs" / "figures").rglob("*.png")}
