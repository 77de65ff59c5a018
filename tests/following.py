"""Runs the examples on a page of the manual, as a reader would.

Blocks fenced `bash` or `python` run as they are written. Those fenced `sh`, and the commands in the
prose, run with a small budget, on one node, and on stand-ins for the reader's own files.
"""

import os
import re
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from ase.build import add_adsorbate, fcc100
from commands import ROOT, command, missing
from manual import BENCHMARK, EXAMPLE, INSTALLING, blocks, lines_of, spans

import ljmpi

SHELL = ("bash", "-euo", "pipefail", "-c")
PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
# The optional package that a block needs, if it has one of these words.
NEEDS = {"tblite": r"\b(xtb|tblite)\b", "calorine": r"\bnep:|\bcalorine\b"}
# These are too large for CI. tests/docs/test_installing.py installs them, and runs their commands.
LARGE_PACKAGES = r"--calculator (chgnet|dft\.py)"
# What stands for a placeholder, and what makes a job fit a test.
REPLACEMENTS = {
    r"\bFILE(\.h5)?(?= --calls)": "emt.h5",
    r"\b(FILE(\.h5)?|NAME)\b": "lj98.h5",
    r"\bA B$": "mine.xyz mine.xyz",
    r"\bSPEC\b": "morse:6",
    r"\bCOMMAND\b": "summary",
    r" --nodes=\d+": "",
    r"jobs/srun": "--nodes=1 --ntasks-per-node=2 jobs/srun",
    r"--(ntasks|ntasks-per-node|cpus-per-task|jobs)([= ])\d+": r"--\1\g<2>2",
    r"--array=0-\d+ (\S+ \S+) \d+": r"--array=0-1 --ntasks=2 \1 3",
    r" --(trials|calls) \d+": "",
    r"--duration \w+": "--duration 1s",
    r"(search|forward) (\S*?)(\d+)-\d+(?!\S*-)": lambda m: f"{m[1]} {m[2]}{m[3]}-{int(m[3]) + 2}",
    r"--size 25,39": "--size 10,12",  # which the line above leaves
    r"jobs/chain.toml": "chain.toml",
}
SEARCHING = r"(?:ljmpi|\.slurm) (?:search|forward|correct|isomers)(?= )"


def follow(text, folder, environment=None, after_each=lambda: None):
    """Run each example in a process of its own, and compare what it prints with the page.

    In the `text` blocks after a `bash` or `python` block, each line without digits must have been
    printed: the headings of tables, and notes. Numbers depend on the processor, and are left out.
    """
    environment, printed = environment or {"PATH": PATH}, None
    for name in ("jobs", "analysis"):
        (folder / name).symlink_to(ROOT / name)
    inline = [("sh", span) for span in dict.fromkeys(spans(text)) if is_whole_example(span)]
    for language, code in blocks(text, "bash|python|sh|text") + inline:
        if language == "sh":
            printed = None
            if lines := [shortened(line) for line in lines_of(code) if is_example(line)]:
                bring_files(lines, text, folder)
                run_code(SHELL, "\n".join(lines), folder, environment)
                after_each()
        elif language != "text":
            program = SHELL if language == "bash" else (sys.executable, "-c")
            printed = run_code(program, code, folder, environment)
        elif printed is not None:
            # Whether a table has a column of notes also depends on the processor.
            real = [line.removesuffix(" note").split() for line in printed.splitlines()]
            shown = [line for line in code.splitlines() if re.fullmatch(r"\D+", _no_names(line))]
            assert [line for line in shown if line.split() not in real] == [], printed


def is_example(line):
    """Whether `follow` runs this line of an `sh` block."""
    others = f"{INSTALLING}|{BENCHMARK}|{LARGE_PACKAGES}"
    return bool(re.search(EXAMPLE, line)) and not re.search(others, line)


def is_whole_example(span):
    """Whether the prose gives a command here, and does not merely name one with a flag."""
    return is_example(span) and not re.fullmatch(r"ljmpi \w+ --(?!help)[\w-]+", span)


def shortened(line):
    for pattern, replacement in REPLACEMENTS.items():
        line = re.sub(pattern, replacement, line)
    budget = "--calls 3" if "--calculator" in line else "--trials 3"
    return line if "--duration" in line else re.sub(SEARCHING, rf"\g<0> {budget}", line)


def bring_files(lines, text, folder):
    """Write those of the reader's own files that these commands read, unless they are there."""
    inputs = re.sub(r"-o \S+", "", " ".join(lines))
    for name, write in READERS_FILES.items():
        if name in inputs and not (folder / name).exists():
            write(folder / name, text)


def run_code(program, code, folder, environment):
    """All that a block prints. A line such as `print(1 + 1)  # 2` must print its comment."""
    for package, words in NEEDS.items():
        if re.search(words, re.sub("#.*", "", code)) and not find_spec(package):
            missing(f"{package} is not installed")
    for path in re.findall(r"/usr/share/[\w./-]+", code):
        if not Path(path).exists():
            missing(f"{path} is not installed")
    result = command(code, program=program, env=environment, cwd=folder)
    assert result.returncode == 0, code + result.stderr
    lines = iter(result.stdout.splitlines())
    for promised in re.findall(r"^ *print\(.*\)  # (.*)", code, re.MULTILINE):
        assert promised in lines, result.stdout  # which also keeps their order
    return result.stdout + result.stderr


def _no_names(line):
    """Without the headings that have a digit in them."""
    return re.sub(r"d2E|2S\+1|\(95%\)", "", line)


def _calculator_script(path, text):
    """The one that the page shows, or else a Morse potential, which takes any element."""
    shown = [code for _, code in blocks(text, "py") if "def make" in code]
    if shown and "NWChem" in shown[0] and not shutil.which("nwchem"):
        missing("NWChem is not installed")
    morse = "from ase.calculators.morse import MorsePotential\n"
    path.write_text(shown[0] if shown else f"{morse}make = lambda: MorsePotential(r0=2.5)\n")


def _job_file(path, text):
    path.write_text(blocks(text, "toml")[0][1])


def _short_chain(path, _):
    """The stages of jobs/chain.toml, on fewer sizes."""
    text = (ROOT / "jobs/chain.toml").read_text()
    path.write_text(text.replace('"71-80"', '"9-10"').replace('-80"', '-10"'))


def _results(path, _):
    ljmpi.search(13, trials=3, output=path)


def _calls(path, _):
    ljmpi.search("Cu3", calculator="emt", calls=2, output=path)


def _coordinates(path, _):
    ljmpi.search(13, trials=3).best.to_atoms().write(path)


def _gold_on_copper(path, _):
    slab = fcc100("Cu", (4, 4, 2), vacuum=8, periodic=True)
    for position in (1.3, 1.3), (3.9, 1.3), (1.3, 3.9):
        add_adsorbate(slab, "Au", 2.0, position)
    slab.write(path, format="vasp")


def _made_up_nep(path, _):
    """A NEP file for the metals of the examples, with small random weights."""
    elements, descriptors, neurons = ["Ag", "Au", "Cu", "Pd", "Pt"], 12, 3
    count = (descriptors + 2) * neurons + 1 + len(elements) ** 2 * 12 + descriptors
    numbers = 0.1 * np.random.default_rng(1).uniform(size=count)
    header = f"nep3 {len(elements)} {' '.join(elements)}\ncutoff 5 4 100 100\nn_max 1 1\n"
    header += f"basis_size 2 2\nl_max 4 2 0\nANN {neurons} 0\n"
    path.write_text(header + "".join(f"{number:.6f}\n" for number in numbers))


READERS_FILES = {
    "mine.py": _calculator_script,
    "dft.py": _calculator_script,
    "job.toml": _job_file,
    "chain.toml": _short_chain,
    "lj38.h5": _results,
    "lj98.h5": _results,
    "results.rescue-4edadc4a.h5": _results,
    "emt.h5": _calls,
    "mine.xyz": _coordinates,
    "CONTCAR": _gold_on_copper,
    "UNEP-v1.txt": _made_up_nep,
}
