"""The pages of the manual, and the commands that they give."""

import re

import pytest
from commands import ROOT

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("[a-z]*/README.md"), *ROOT.glob("docs/**/*.md")])
# The three kinds of command, each of which has its own tests.
EXAMPLE = r"(?:^|[ (])(?:ljmpi \w+|sbatch|python analysis/\S+) |^srun (?:--mpi=list|.* ljmpi )"
BENCHMARK = r"^python -m benchmarks\."
INSTALLING = r"(?:^|[ /])(?:make|pip|module|source|ln|export \w+=\S+|apptainer|sbcast|bash)(?: |$)"


def name_of(page):
    return str(page.relative_to(ROOT))


def each_of(pages):
    return pytest.mark.parametrize("page", pages, ids=name_of)


def blocks(text, languages):
    """Pairs of a language and its code, from the fenced blocks. Those in lists count too."""
    found = re.findall(rf"^( *)```({languages})\n(.*?)^ *```", text, re.DOTALL | re.MULTILINE)
    return [(language, re.sub(f"(?m)^{indent}", "", code)) for indent, language, code in found]


def prose(text):
    """A page's text without its fenced blocks."""
    return re.sub(r"^ *```.*?^ *```", "", text, flags=re.DOTALL | re.MULTILINE)


def spans(text):
    """What the prose has in backticks."""
    return [" ".join(span.split()) for span in re.findall(r"`([^`]+)`", prose(text))]


def lines_of(script):
    """The commands of a shell script, each on one line and without its comment."""
    lines = (line.partition("#")[0] for line in script.replace("\\\n", " ").splitlines())
    return [" ".join(line.split()) for line in lines if line.strip()]


def long_commands(text):
    """Those of `sh` blocks, which take too long or need too much to be run as they are written."""
    return [line for _, script in blocks(text, "sh") for line in lines_of(script)]


def commands_of_kind(kind):
    """All such commands of the manual, from `sh` blocks and from the prose."""
    texts = (page.read_text("utf-8") for page in PAGES)
    lines = (line for text in texts for line in long_commands(text) + spans(text))
    return sorted({line for line in lines if re.search(kind, line)})
