"""Two calculators share stored calls only if they are the same calculation."""

import argparse
from dataclasses import replace

import pytest
from ase.calculators.dftd3 import DFTD3
from ase.calculators.emt import EMT
from ase.calculators.espresso import Espresso, EspressoProfile
from ase.calculators.mixing import LinearCombinationCalculator, SumCalculator
from ase.calculators.morse import MorsePotential
from single_calls import CU3, ask, call, question

import ljmpi
from ljmpi import InputError
from ljmpi.energies.calculators import specs
from ljmpi.energies.calculators.specs import source_of

SCRIPT = """
from ase.calculators.morse import MorsePotential
from depths import DEPTH

def make():
    return MorsePotential(epsilon=DEPTH * {factor}, r0=2.5)
"""


def name(calculator):
    return source_of(calculator).identity


def from_outside(value):
    return lambda: MorsePotential(epsilon=value)


def from_dict(value):
    settings = {"epsilon": value}
    return lambda: MorsePotential(**settings)


def from_helper(value):
    def helper():
        return value

    return lambda: MorsePotential(epsilon=helper())


def from_default(value):
    return lambda *, epsilon=value: MorsePotential(epsilon=epsilon)


def as_class(value):
    class Scaled(EMT):
        factor = value

    return Scaled


class Shifted(EMT):
    def __init__(self, shift):
        super().__init__()
        self.shift, self.count, self.history = shift, 0, []

    def calculate(self, *arguments):
        super().calculate(*arguments)
        self.count += 1
        self.history.append(self.results["energy"] + self.shift)


def as_sum(value):
    return SumCalculator([EMT(), MorsePotential(epsilon=value)])


def as_weight(value):
    return LinearCombinationCalculator([EMT(), MorsePotential()], [1, value])


KINDS = [from_outside, from_dict, from_helper, from_default, as_class, Shifted, as_sum, as_weight]


@pytest.mark.parametrize("kind", KINDS)
def test_a_setting_changes_the_name_and_a_call_does_not(kind):
    calculator = kind(1)
    before = name(calculator)
    assert call(calculator).usable
    assert before == name(calculator) == name(kind(1)) != name(kind(2))


@pytest.mark.parametrize(
    "make",
    [
        lambda: as_sum(1),
        lambda: DFTD3(xc="pbe"),
        lambda: DFTD3(xc="pbe", dft=as_sum(1)),
        lambda: DFTD3(xc="pbe", dft=Espresso(profile=EspressoProfile("pw.x", "."))),
    ],
)
def test_a_name_stays_though_each_process_lists_the_properties_in_another_order(make):
    first, second = make(), make()
    second.implemented_properties.reverse()
    assert name(first) == name(second)


def test_text_and_operators_count():
    assert name(from_outside("GFN1-xTB")) != name(from_outside("GFN2-xTB"))
    depth = 2
    assert name(lambda: EMT(x=depth + 1)) != name(lambda: EMT(x=depth - 1))


def test_counters_budgets_and_scratch_folders_do_not_count():
    made, count, tally = [], 0, {"calls": 0}
    options, scratch = argparse.Namespace(depth=1, budget=10), "/tmp/job1"

    def make():
        nonlocal count
        count += 1
        tally["calls"] += 1
        made.append(count)
        return MorsePotential(epsilon=options.depth, directory=scratch)

    before = name(make)
    make()
    options.budget, scratch = 20, "/tmp/job2"
    assert name(make) == before
    options.depth = 2
    assert name(make) != before


def test_another_calculator_of_the_same_name_starts_a_new_run_and_says_so(tmp_path):
    ljmpi.search("Cu3", calculator=SumCalculator([EMT()]), calls=1, output=tmp_path / "a.h5")
    with pytest.warns(UserWarning, match="another SumCalculator"):
        best = ljmpi.search("Cu3", calculator=as_sum(1), calls=1, output=tmp_path / "a.h5").best
    assert best.energy == pytest.approx(as_sum(1).get_potential_energy(best.to_atoms()))


@pytest.mark.slow
def test_a_run_of_revision_1_goes_on_under_its_own_name(tmp_path, monkeypatch):
    calculator, model_for = from_outside(1.0), specs.model_for
    earlier = source_of(calculator).earlier_identity
    assert earlier == "lambda#88584ff2166c"  # as release 0.3 named it

    def old_model(*arguments):
        return replace(model_for(*arguments), identity=earlier, revision=1)

    with monkeypatch.context() as patch:
        patch.setattr(specs, "model_for", old_model)
        old = ljmpi.search("Cu3", calculator=calculator, calls=1, output=tmp_path / "a.h5")
    with pytest.warns(UserWarning, match="earlier release"):
        ljmpi.search("Cu3", calculator=calculator, calls=2, output=tmp_path / "a.h5")
    [run] = ljmpi.load(tmp_path / "a.h5")
    assert (run.name, len(run.calls), run.potential.revision) == (old.name, 2, 1)


@pytest.fixture
def script(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "depths.py").write_text("DEPTH = 1.0\n")
    (tmp_path / "mine.py").write_text(SCRIPT.format(factor=1))
    return tmp_path / "mine.py"


@pytest.mark.parametrize("spec", ["mine.py:make", "mine:make"])
@pytest.mark.parametrize(
    ("file", "text"), [("depths.py", "DEPTH = 1.2\n"), ("mine.py", SCRIPT.format(factor=1.2))]
)
def test_code_that_was_edited_since_the_job_began_is_never_run(script, spec, file, text):
    planned = question(spec, CU3)
    (script.parent / file).write_text(text)
    with pytest.raises(InputError, match="has changed since this job began"):
        ask(spec, planned)


@pytest.mark.slow
def test_a_sweep_keeps_its_process_and_the_code_that_it_began_with(script):
    script.write_text(
        SCRIPT.format(factor=1)
        + "import os, pathlib\n"
        + "print(os.getpid(), file=open('starts', 'a'), flush=True)\n"
        + "pathlib.Path('depths.py').write_text('DEPTH = 1.2')\n"
    )
    runs = ljmpi.search_all("Cu3,Cu4", calculator="mine.py:make", calls=2, time_limit=600)
    for run in runs:
        energy = MorsePotential(epsilon=1, r0=2.5).get_potential_energy(run.best.to_atoms())
        assert run.best.energy == pytest.approx(energy)
    assert len((script.parent / "starts").read_text().split()) == 1
