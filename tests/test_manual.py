"""The examples of the README and of the page on searching run as they are written."""

import re

import pytest
from commands import ROOT, python, succeed

import ljmpi

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert found
    return found


@pytest.mark.parametrize(
    ("page", "printed"), [("README.md", "-397.49233"), ("docs/searching.md", "38 -173.92842")]
)
def test_the_python_example_prints_the_known_energy(tmp_path, page, printed):
    [example] = blocks(page, "python")
    result = python(example, cwd=tmp_path)
    assert result.stdout.startswith(printed), result.stderr


def test_the_job_files_make_the_runs_that_they_describe(tmp_path):
    for text in blocks("docs/searching.md", "toml"):
        (tmp_path / "job.toml").write_text(text)
        succeed("search", "--config", "job.toml", "--trials", 5, cwd=tmp_path)
    assert [run.n_atoms for run in ljmpi.load(tmp_path / "grid.h5")] == [38, 38, 75, 75]
    assert {run.n_atoms for run in ljmpi.load(tmp_path / "chain.h5")} == set(range(13, 20))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
