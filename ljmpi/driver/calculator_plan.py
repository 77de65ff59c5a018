"""The runs of a stage with a calculator."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from ljmpi.basics.errors import InputError
from ljmpi.driver import rounds
from ljmpi.driver.call_ledger import CallLedger
from ljmpi.driver.settings.job import Job, Stage
from ljmpi.driver.settings.stage import fields_for
from ljmpi.driver.starts import Pools
from ljmpi.driver.strategy import Strategy
from ljmpi.energies.calculators.model import CalculatorModel
from ljmpi.methods.batches.calling import Setup
from ljmpi.methods.learned.calculated import CALLS, RERANK
from ljmpi.store.output import beside
from ljmpi.store.reading import headers_so_far
from ljmpi.store.results import Results
from ljmpi.systems import System
from ljmpi.systems.run import Budget, RunHeader

Note = Callable[[str], None]


def prepared(job: Job, stage: Stage, note: Note) -> tuple[Stage, Pools]:
    """The stage with all its systems, and the structures that each starts from."""
    from ljmpi.driver.calculator_starts import with_starts  # slow to import

    pools: Pools = {}
    if stage.source is not None:
        stage, pools = with_starts(job, stage, note)
    stored = headers_so_far(job.output)
    systems = _as_stored(stage, stored, note)
    _note_other_versions(systems.values(), stored, note)
    if all(new is old for old, new in systems.items()):
        return stage, pools
    formulas = {systems[old]: formula for old, formula in stage.formulas.items()}
    pools = {
        systems[old]: [replace(parent, potential=systems[old].potential) for parent in pool]
        for old, pool in pools.items()
    }
    return replace(stage, **fields_for([*systems.values()]), formulas=formulas), pools


def ledgers(
    job: Job, stage: Stage, pools: Pools, kernel: str, results: Results, note: Note = lambda _: None
) -> list[Strategy]:
    """One for each of the stage's runs. They share one setup, and so each worker's calculator."""
    from ljmpi.energies.calculators.specs import outside_inputs  # slow to import
    from ljmpi.energies.calculators.state import StateNeeds
    from ljmpi.methods.learned.sweeps import Sweep

    inputs, models = outside_inputs(stage.calculator), _models(stage.all_systems())
    stored = (run for run in results.headers.values() if run.calls)
    identities = {model.identity for model in models}
    own = [run for run in stored if any(one.identity in identities for one in _models([run]))]
    if own and (warning := inputs.check(models[0].spec, (run.calls[-1] for run in own))):
        note(warning)

    quantities = {name for system in stage.all_systems() for name in system.potential.parameters}
    needs = StateNeeds(tuple(sorted(quantities)), 0 in stage.charges, stage.reads_charge)
    folder = job.output and beside(job.output, "work", prefix="")
    setup = Setup(stage.calculator, stage.call_timeout, folder, needs)
    wave: list[Strategy] = []
    sweeps: dict[object, Sweep] = defaultdict(Sweep)
    for system in stage.all_systems():
        pool, budget = pools.get(system, []), stage.budget(system, stage.method)
        if stage.method is RERANK and stage.trials is None:
            budget = replace(budget, trials=CALLS * len(pool))
        _check_calls(stage, system, budget)
        keep = max(stage.keep, len(pool)) if stage.method is RERANK else stage.keep
        for spec in replace(stage, keep=keep).specs_of(system, stage.method):
            spec = rounds.with_origin(spec, pool) if pool else spec
            sweep = Sweep() if stage.method is RERANK else sweeps[spec.seed, system.family]
            wave.append(
                CallLedger(spec, budget, kernel, results, pool, setup, note, sweep, inputs.note)
            )
    return wave


def _as_stored(stage: Stage, stored: Sequence[RunHeader], note: Note) -> dict[System, System]:
    """Each system, and the same with the file's model, if that is of revision 1.

    Such a run goes on under its coarser name, and with the energy that it has used so far.
    """
    from ljmpi.energies.calculators.specs import source_of  # slow to import

    systems = {system: system for system in stage.all_systems()}
    earlier = {model.key: model for model in _models(stored) if model.revision == 1}
    if not earlier:
        return systems
    source = source_of(stage.calculator)
    for system in systems:
        model = system.potential
        assert isinstance(model, CalculatorModel)
        key = replace(model, identity=source.earlier_identity or source.identity).key
        if key in earlier:
            systems[system] = replace(system, potential=replace(earlier[key], spec=model.spec))
    if any(old != new for old, new in systems.items()):
        note(
            f"An earlier release began the runs of {source.spec}, and recorded less about it. If "
            "any of its settings has changed since then, choose another output"
        )
    return systems


def _check_calls(stage: Stage, system: System, budget: Budget) -> None:
    """Refuse a reranking that could compute nothing but the support."""
    if stage.method is RERANK and system.support and budget.trials < 2:
        cost = "takes several to relax" if system.support.relaxes else "takes one"
        raise InputError(
            f"--calls 1 leaves no call for {system.formula}, since the support alone {cost}. "
            "Allow at least one more for each structure"
        )


def _note_other_versions(
    systems: Iterable[System], stored: Sequence[RunHeader], note: Note
) -> None:
    """Say so before the first call if stored calls go unused because the calculator differs."""
    for system in systems:
        model = system.potential
        assert isinstance(model, CalculatorModel)
        alike = (run for run in stored if run.calls and run.system.formula == system.formula)
        versions = {one.identity for one in _models(alike) if one.spec == model.spec}
        if versions and model.identity not in versions:
            note(
                f"The output holds calls of another {model.spec}, whose code or settings differ. "
                "They are kept, but this is a new run"
            )
            return


def _models(runs: Iterable[RunHeader | System]) -> list[CalculatorModel]:
    return [run.potential for run in runs if isinstance(run.potential, CalculatorModel)]
