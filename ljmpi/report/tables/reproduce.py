"""Shell commands that make a run's trials again."""

from itertools import pairwise

import numpy as np

from ljmpi.basics.showing import command, quoted
from ljmpi.kernels import OVERRIDE
from ljmpi.methods.catalogue import METHODS
from ljmpi.report.statistics.success import from_scratch, usable_energies
from ljmpi.systems.run import Run

OUTPUT = "reproduced.h5"
ENDLESS_PATIENCE = 10**6  # for a run that a duration ended
MOST_COMMANDS = 1000  # for one run; only a file with trials picked out by hand has more gaps


def commands(run: Run) -> list[str]:
    """One command for each unbroken span of trials.

    A derived run has none: it depends on files that may have changed since. Nor has a run on a
    support or of a function given in Python, which no command line can name.
    """
    index = run.trials["index"]
    explores = run.method == "isomers"  # from minima that it found itself
    if not (from_scratch(run) or explores) or run.method not in METHODS or not len(index):
        return []
    if run.potential.spec.startswith(("table:#", "function:")) or run.support:
        return []
    starts = [0, *(np.flatnonzero(index[1:] != index[:-1] + 1) + 1).tolist()]
    if len(starts) > MOST_COMMANDS:
        return []
    kernel = f"{OVERRIDE}={quoted(run.kernel)}"
    size = run.system.formula if run.system.members else str(run.n_atoms)
    words = ["ljmpi", "isomers" if explores else "search", size, *_setting_flags(run)]
    if explores:
        patience = run.budget.patience or ENDLESS_PATIENCE
        words += ["--count", str(run.spec.keep), "--patience", str(patience)]
    else:
        words += ["--method", run.method, "--keep", str(run.spec.keep), *_stopping_flags(run)]
    lines = []
    for start, end in pairwise([*starts, len(index)]):
        first, count = int(index[start]), end - start
        span = ["--first-trial", str(first)] if first else []
        span += ["--trials", str(count)]
        lines.append(f"{kernel} {command(*words, *span, '-o', OUTPUT)}")
    return lines


def _setting_flags(run: Run) -> list[str]:
    flags = ["--potential", run.potential.spec, "--seed", str(run.seed)]
    flags += ["--revision", str(run.revision)]
    for molecule in run.system.molecule_arguments:
        flags += ["--molecule", molecule]
    names = METHODS[run.method].options
    for name in names if run.system.members else ("composition", *names):
        if (value := run.settings.get(name)) is not None:
            values = value if isinstance(value, list) else [value]
            separator = "/" if name == "composition" else ","
            flags += [f"--{name.replace('_', '-')}", separator.join(map(str, values))]
    return flags


def _stopping_flags(run: Run) -> list[str]:
    budget = run.budget
    # Joined parts may each have stopped at a hit, and the first of those must not end them all.
    if usable_energies(run)[:-1].min(initial=np.inf) <= budget.stop_energy(run.system):
        return []
    target = [] if budget.target is None else [f"--target={budget.target!r}"]
    return ["--until-known", *target] if budget.until_known else target
