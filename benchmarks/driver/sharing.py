"""How much sooner many ranks finish one default search.

    real CASE         one real rank against two, from launch to exit
    simulated CASE... 2 to 64 simulated ranks; --plot FILE draws the speed-up
    rounds            forward and correction on up to 400 simulated ranks
    busy              1,024 simulated ranks on Cu200Au200, with a stand-in for the kernel
    stops             the longest step, which is what a stop loses, up to 1,000 atoms

A CASE is a formula, or a model of benchmarks/methods/unfamiliar_models.py and a size: glue-pb/148.
"""

import argparse
import pickle
import tempfile
import time
from pathlib import Path
from statistics import mean
from types import SimpleNamespace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import ljmpi
from benchmarks.contents import differences
from benchmarks.driver.simulated import Recorder, SimulatedTeam, simulate
from benchmarks.methods.unfamiliar_models import MODELS
from benchmarks.processes import LJMPI, mpirun, succeed
from benchmarks.targets import Targets
from ljmpi.driver.ledger import Ledger
from ljmpi.driver.settings.job_file import load_job
from ljmpi.methods.batches.batch import BatchResult, Step, StepResult
from ljmpi.methods.batches.work import Result, Work
from ljmpi.methods.default.ladder import LONG_WORK, evaluation_work, ladder
from ljmpi.methods.default.population import BREEDING
from ljmpi.methods.default.steps import Outcome
from ljmpi.systems.records import RECORD

LARGE_ALLOY = "Cu200Au200"
SNAPSHOT = bytes(60_000)  # as large as that which a step of it is sent
STOPPED = {"Ag70Pd70": 5, LARGE_ALLOY: 12, "Au1000": 8, "Cu500Au500": 40}  # CPU seconds of each


def settings_of(case: str, seed: int, folder: Path) -> dict[str, Any]:
    model, _, size = case.rpartition("/")
    return {"sizes": size, "seed": seed} | ({"potential": MODELS[model](folder)} if model else {})


def real(settings: dict[str, Any], folder: Path, targets: Targets) -> None:
    flags = [word for name in settings.keys() - {"sizes"} for word in (f"--{name}", settings[name])]
    seconds = {}
    for ranks in (1, 2):
        command = [*mpirun(ranks), *LJMPI, "search", settings["sizes"], "--jobs", 1, *flags]
        began = time.monotonic()
        succeed([*command, "-o", folder / f"{ranks}.h5"], timeout=3600)
        seconds[ranks] = time.monotonic() - began
    gain = seconds[1] / seconds[2]
    name = f"two real ranks ({seconds[1]:.1f} s on one)"
    targets.check(name, f"{gain:.2f}x", ">= 1.9x", gain >= 1.9)
    unlike = differences(folder / "1.h5", folder / "2.h5")
    targets.check("items in which their files differ", str(len(unlike)), "0", not unlike)


def simulated(settings: dict[str, Any], sizes: list[int], targets: Targets) -> dict[int, float]:
    """The speed-up on each number of ranks."""
    recorder, alone, gains = Recorder(), 0.0, {}
    for ranks in (1, *sizes):
        team = SimulatedTeam(ranks, recorder)
        simulate(team, settings)
        alone = alone or team.now
        gains[ranks] = alone / team.now
        name = f"{ranks} simulated: {team.now:.1f} s, rank 0 leads for {team.leader_seconds:.1f} s"
        if ranks == 64:
            targets.check(name, f"{alone / team.now:.1f}x", ">= 30x", alone / team.now >= 30)
        else:
            targets.show(name, f"{alone / team.now:.2f}x")
    return gains


def plot(curves: dict[str, dict[int, float]], path: Path) -> None:
    figure = Figure(figsize=(5, 3.6), layout="constrained")
    axes, ranks = figure.subplots(), sorted(next(iter(curves.values())))
    axes.loglog(ranks, ranks, ":", color="grey", label="ideal")
    for case, gains in curves.items():
        axes.loglog(list(gains), list(gains.values()), "o-", label=case)
    axes.minorticks_off()
    axes.set_xticks(ranks, map(str, ranks))
    axes.set_yticks(ranks, map(str, ranks))
    axes.set(xlabel="Ranks (simulated)", ylabel="Speed-up of one default search")
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)


def rounds(seed: int, targets: Targets) -> None:
    """The target is that rank 0 keeps up with as many ranks as a round has trials."""
    for n_atoms in (75, 150):
        for command, parent, most in (("forward", n_atoms - 1, 400), ("correct", n_atoms, 100)):
            settings = {"sizes": n_atoms, "source": ljmpi.search(parent, "two-phase", 20, seed)}
            times = {}
            for ranks in (1, 16, most):
                team = SimulatedTeam(ranks, Recorder())
                simulate(team, settings, command=command)
                times[ranks] = team.now
            name, gain = f"{command}, N = {n_atoms}", times[1] / times[most]
            targets.show(f"{name}: {times[1]:.1f} s on one; 16", f"{times[1] / times[16]:.1f}x")
            targets.check(f"  {most} ranks", f"{gain:.1f}x", f">= {most // 2}x", gain >= most / 2)


class StandInPopulation:
    """Counts evaluations and sets its budget as population/steps.pxd does, and breeds nothing."""

    lowest = 0.0

    def __init__(self, effort: float, cost: int, long_budget: float) -> None:
        self.spent, self.short_trial_cost = 0, cost
        self.budget: int | None = None
        self._walks = int(np.ceil(min(BREEDING.short_walks, effort / 3)))
        self._begun = 1
        damped = long_budget * (effort * cost / long_budget) ** 0.75
        self._whole = int(min(effort * cost, max(damped, 3 * self._walks * cost)))

    def claim_founding_walk(self) -> bool:
        self._begun += 1
        return self._begun <= self._walks

    def replace(self, changes: bytes, _steps: int = 0) -> None:
        self.spent += int(changes)
        if self.spent >= self._walks * self.short_trial_cost:
            self.budget = self._whole

    absorb = replace

    def in_bytes(self, *_: object) -> bytes:
        return SNAPSHOT

    sample_in_bytes = in_bytes


def busy(minutes: float, targets: Targets) -> None:
    """The costs of a short trial and of an evaluation are those of a real start of the search."""
    steps: list[tuple[int, float]] = []
    recorder = Recorder()

    def noted(work: Work) -> tuple[Result, float]:
        result, seconds = recorder(work)
        steps.extend([(work.task.evaluations, seconds)] if isinstance(work, Step) else [])
        return result, seconds

    team = SimulatedTeam(1, noted)
    start = simulate(team, {"sizes": LARGE_ALLOY, "trials": 3})
    assert start.judge
    system = start.header.system
    cost = int(start.judge.short_trial_work / evaluation_work(system))
    seconds_each = start.timed_seconds * evaluation_work(system) / start.judge.work
    rungs, random = ladder(system), np.random.default_rng(0)

    def prepare(ledger: Ledger) -> None:
        def new_population() -> StandInPopulation:
            index = ledger._spans.first - 1  # of the trial that has just been claimed
            long_budget = LONG_WORK / evaluation_work(system)
            return StandInPopulation(float(rungs.effort(index)), cost, long_budget)

        vars(ledger)["_population_template"] = SimpleNamespace(new_population=new_population)

    def invented(work: Any) -> tuple[Result, float]:
        if not isinstance(work, Step):
            records = np.zeros(1, RECORD)
            records["index"], records["seconds"] = work.first, work.ending.seconds
            return BatchResult(work.number, records), 0.1 * cost * seconds_each
        # A step ends only after the hop in which its evaluations run out.
        evaluations = work.task.evaluations + int(random.exponential(overshoot))
        seconds = evaluations * seconds_each
        outcome = Outcome(b"%d" % evaluations, SNAPSHOT[:11_000], work.task.is_alone, seconds)
        return StepResult(work.number, work.step, outcome), seconds

    overshoot = max(mean(seconds / seconds_each - planned for planned, seconds in steps), 1.0)
    team = SimulatedTeam(1024, invented)
    ledger = simulate(team, {"sizes": LARGE_ALLOY, "duration": 60 * minutes}, prepare)
    assert ledger.judge
    share = 1 - team.idle_seconds() / (team.ranks * team.now)
    targets.show(
        "rank 0's CPU time for a step", f"{1e3 * team.leader_seconds / team.pieces:.2f} ms"
    )
    targets.check(f"1,024 ranks for {minutes:g} min: busy", f"{share:.0%}", ">= 80%", share >= 0.8)
    targets.show("  rank 0 leads for", f"{team.leader_seconds / team.now:.0%}")
    targets.show("  work in finished trials", f"{ledger.tally.seconds / team.busy_seconds:.0%}")
    deepest = max((effort for _, effort in ledger.judge.efforts), default=0)
    targets.show("  finished populations", str(ledger.judge.populations))
    targets.show("  the deepest, in short trials", f"{deepest:,.0f}")


def longest_step(case: str, seconds: float, targets: Targets) -> None:
    """Among those of the first seconds of a population."""
    recorder, times, sizes = Recorder(), [], []

    def noted(work: Work) -> tuple[Result, float]:
        result, taken = recorder(work)
        times.append(taken)
        sizes.append(len(pickle.dumps(work)))
        return result, taken

    [system] = load_job(None, {"sizes": case}).stages[0].all_systems()
    settings = {"sizes": case, "duration": seconds, "first_trial": ladder(system).index_of(0)}
    simulate(SimulatedTeam(1, noted), settings)
    name = f"{case}: the longest of {len(times)} steps ({max(sizes) // 1000} kB)"
    targets.check(name, f"{max(times):.2f} s", "<= 2 s", max(times) <= 2)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=("real", "simulated", "rounds", "busy", "stops"))
    parser.add_argument("cases", nargs="*", default=["Ag70Pd70"])
    parser.add_argument(
        "--populations", type=int, nargs="+", default=[], help="of each case, for its budget"
    )
    parser.add_argument("--plot", type=Path, help="a picture of `simulated`")
    parser.add_argument("--seed", type=int, default=5000)
    parser.add_argument("--ranks", type=int, nargs="+", default=[2, 4, 8, 16, 32, 64])
    parser.add_argument("--minutes", type=float, default=60, help="of `busy`")
    arguments, targets = parser.parse_args(), Targets()
    with tempfile.TemporaryDirectory() as folder:
        cases = {case: settings_of(case, arguments.seed, Path(folder)) for case in arguments.cases}
        for settings, count in zip(cases.values(), arguments.populations, strict=False):
            [system] = load_job(None, settings).stages[0].all_systems()
            settings["trials"] = ladder(system).index_of(count - 1) + 1
        if arguments.part == "real":
            real(cases[arguments.cases[0]], Path(folder), targets)
        elif arguments.part == "simulated":
            curves = {case: simulated(cases[case], arguments.ranks, targets) for case in cases}
            if arguments.plot:
                plot(curves, arguments.plot)
        elif arguments.part == "rounds":
            rounds(arguments.seed, targets)
        elif arguments.part == "busy":
            busy(arguments.minutes, targets)
        else:
            for case, seconds in STOPPED.items():
                longest_step(case, seconds, targets)
    targets.exit()


if __name__ == "__main__":
    main()
