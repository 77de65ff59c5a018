"""What the manual links to and names exists, and its site builds."""

import re
import sys
from collections import Counter
from importlib.util import find_spec

import pytest
import typer
from commands import ROOT, command, missing
from manual import PAGES, blocks, each_of, lines_of, prose, spans

import ljmpi
from ljmpi.cli.app import app

COMMANDS = typer.main.get_command(app).commands
FLAGS = {
    name: {flag for each in one.params for flag in each.opts if flag.startswith("-")}
    for name, one in COMMANDS.items()
}
# Those that every program has, and those of SLURM that the manual names without their program.
OTHER_FLAGS = {"--help", "--version", "--cpus-per-task", "--exact", "--kill-on-bad-exit"}
FLAG = r"(?<![\w-])--[a-z][a-z-]*"

every_page = each_of(PAGES)


def anchors(page):
    """As GitHub makes them: a heading that repeats gets -1, -2 and so on."""
    headings = re.findall(r"^#+ (.*)", prose(page.read_text("utf-8")), re.MULTILINE)
    slugs = Counter(re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings)
    return {slug + f"-{k}" * bool(k) for slug, count in slugs.items() for k in range(count)}


def is_dead(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return not target.exists() or bool(anchor and anchor not in anchors(target))


def unknown_words(line):
    """The command or flags that a line gives to ljmpi, and that it does not have."""
    for name, rest in re.findall(r"(?:^|[ /])ljmpi ([a-z]+)([^#|&;]*)", line):
        flags = set(re.findall(FLAG, rest)) - {"--help"}
        yield from flags - FLAGS[name] if name in FLAGS else [name]


@every_page
def test_links_lead_to_files_and_headings(page):
    links = re.findall(r"\]\((?!http)([^)]+)\)", prose(page.read_text("utf-8")))
    assert [link for link in links if is_dead(page, link)] == []


def test_the_index_lists_every_page():
    index = ROOT / "docs/index.md"
    listed = {
        (index.parent / link).resolve()
        for link in re.findall(r"\]\((.+?)\)", prose(index.read_text("utf-8")))
    }
    assert set(PAGES) - listed == {ROOT / "README.md", index}


@pytest.mark.slow
def test_the_site_builds_with_its_equations_and_generated_reference(tmp_path):
    if not find_spec("mkdocs"):
        missing("mkdocs is not installed")
    mkdocs = (sys.executable, "-m", "mkdocs")
    result = command("build", "--site-dir", tmp_path, program=mkdocs, cwd=ROOT)
    assert result.returncode == 0, result.stderr
    pages = {path.stem: path.read_text("utf-8") for path in tmp_path.rglob("*.html")}
    assert [flag for flag in set().union(*FLAGS.values()) if flag not in pages["commands"]] == []
    assert [name for name in ljmpi.__all__ if name not in pages["functions"]] == ["__version__"]
    assert any("<math" in text for text in pages.values())
    assert [name for name, text in pages.items() if re.search(r"arithmatex|\$\$", text)] == []


@every_page
def test_commands_and_flags_exist(page):
    text = page.read_text("utf-8")
    lines = [line for _, script in blocks(text, "bash|sh") for line in lines_of(script)]
    assert [word for line in spans(text) + lines for word in unknown_words(line)] == []

    beginnings = "--", *(f"{name} " for name in FLAGS)
    ours = [span for span in spans(text) if span.startswith(beginnings)]
    assert set(re.findall(FLAG, " ".join(ours))) - OTHER_FLAGS.union(*FLAGS.values()) == set()


@every_page
def test_benchmarks_exist(page):
    names = set(re.findall(r"\bbenchmarks\.([a-z_.]*[a-z])", page.read_text("utf-8"))) - {"md"}
    assert [name for name in names if not find_spec(f"benchmarks.{name}")] == []


def test_the_citation_and_the_changelog_name_this_version():
    assert f"\nversion: {ljmpi.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    newest = re.findall(r"^## (.*)", (ROOT / "CHANGELOG.md").read_text("utf-8"), re.MULTILINE)[0]
    assert ljmpi.__version__.startswith(f"{newest}.")
