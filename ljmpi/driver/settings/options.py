"""Every option of the computing commands, declared once.

The flags, `--help`, the keys of job files and the checks of Python's keywords all come from this
table. To add an option, add its entry here, a field of the same name to `Stage` or `Job`, and the
keyword to the functions in ljmpi/api; a test holds their signatures to this table.
"""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

from ljmpi.basics.validation import flag, one_of
from ljmpi.driver.settings import readers, values
from ljmpi.driver.settings.readers import MAX_CALLS, MAX_KEEP, MAX_TRIALS, MAX_WORKERS, Reader

COMMANDS = ("search", "isomers", "forward", "correct", "rerank")
_SEARCH = ("search",)
_PAPER = ("search", "forward", "correct")
_CALCULATING = ("search", "rerank")
_ANY_SYSTEM = ("search", "isomers", "rerank")


@dataclass(frozen=True)
class Option:
    """One option: how its value is read, how --help shows it, and what it goes with."""

    name: str
    read: Reader
    metavar: str  # how --help writes its value; empty for a switch
    help: str
    commands: tuple[str, ...] = COMMANDS  # the others refuse it
    _: KW_ONLY
    help_in: Mapping[str, str] = field(default_factory=dict)  # for commands in which it differs
    unlisted: tuple[str, ...] = ()  # commands that take it from job files and Python, with no flag
    owner: Literal["stage", "method", "job"] = "stage"  # what holds its value
    stored_as: str | None = None  # the field of `Stage`, if that has another name
    flags: tuple[str, ...] = ()  # if not simply --name
    synonyms: tuple[str, ...] = ()  # other names in job files and Python
    repeatable: bool = False  # the flag is given once for each value
    needs_calculator: bool = False
    not_with_calculator: str = ""  # the reason why not

    @property
    def spellings(self) -> tuple[str, ...]:
        """Its flags on the command line, the long one first."""
        return self.flags or (f"--{self.name.replace('_', '-')}",)


def _in_paper_procedures(help: str) -> dict[str, str]:
    return {"forward": help, "correct": help}


_SYSTEM = (
    Option(
        "sizes", readers.sizes, "SIZES",
        'Numbers of atoms (38, 10-80, 38,75-77, 100-1000:100) or formulas (Au20, Cu13Ag42, '
        'Au10-20, "(H2O)6").',
        help_in={"rerank": "Only these sizes or formulas. [default: all]"},
        flags=("--sizes", "--size"), synonyms=("n_atoms", "formula"),
    ),
    Option(
        "potential", readers.potentials, "SPEC",
        "The energy model, such as morse:6, gupta:Au, buckingham, sw:FILE, tersoff:FILE, "
        "tip4p or FILE.py:FUNCTION: see ljmpi potentials. Repeat the flag for one run each. "
        "[default: lj; gupta for a formula; or that of the starting structures]",
        unlisted=("rerank",), repeatable=True, not_with_calculator="it gives the energy itself",
    ),
    Option(
        "composition", readers.compositions, "K",
        "Atoms of the first of two species (13, 0-55:5, 50%), atoms of each species (6/6/6), all "
        "or free. [default: free for blj, or that of the starting structures]",
        ("search", "isomers"), stored_as="compositions", not_with_calculator="give a formula",
    ),
    Option(
        "molecules", readers.molecules, "NAME[=FILE]",
        "Treat this group of the formula as a molecule, with the geometry in FILE or else ASE's. "
        "Repeat the flag for each kind of molecule.",
        _ANY_SYSTEM, flags=("--molecule",), synonyms=("molecule",), repeatable=True,
    ),
    Option(
        "support", readers.as_given, "FILE",
        "A slab, flake or core on which the cluster rests. Its atoms stay fixed.", _ANY_SYSTEM,
    ),
    Option(
        "relax_support", flag, "",
        "In the last relaxations, free the support's atoms that its file does not fix.",
        _ANY_SYSTEM,
    ),
    Option(
        "free_layers", readers.integer(1, 1000), "K",
        "Relax the top K layers of the support, and fix the rest. Implies --relax-support.",
        _ANY_SYSTEM,
    ),
)  # fmt: skip

_STARTS = (
    Option(
        "from", readers.as_given, "FILE", "Start from this result file or coordinate file.",
        (*_PAPER, "rerank"),
        help_in={
            "search": "Start from these structures, grown or trimmed to SIZES if those are given.",
            "rerank": "A result file, or a file of structures.",
        },
        stored_as="source", synonyms=("source", "from_"),
    ),
    Option(
        "units", readers.text, "UNIT",
        "The length unit of a coordinate file: sigma, rmin, argon, angstrom, nm or bohr. "
        "[default: what the file states or its geometry shows]",
    ),
    Option("species", readers.as_given, "LIST", "The species of an array.", unlisted=COMMANDS),
    Option(
        "lend", flag, "",
        "Afterwards, let neighbouring sizes and compositions start from each other's best.",
        _SEARCH, stored_as="lends", not_with_calculator="use --from",
    ),
    Option(
        "element", readers.text, "X", "Take the atoms as Cu, or Ag-Cu, and scale the bonds.",
        ("rerank",), owner="method",
    ),
)  # fmt: skip

_EFFORT = (
    Option(
        "count", readers.integer(1, MAX_KEEP), "K",
        "List the K lowest minima. [default: 50, or 10,000 with --within]", ("isomers", "rerank"),
        help_in={"rerank": "Structures to relax of each size and formula. [default: 10]"},
    ),
    Option(
        "within", readers.number(above=0), "DE",
        "List only minima at most this far above the lowest.", ("isomers",), owner="method",
    ),
    Option(
        "trials", readers.integer(1, MAX_TRIALS), "T",
        "Trials in each run. A larger number extends a stored run. [default: auto stops when its "
        "evidence suffices; the other methods go by the size]",
        help_in={
            "forward": "Trials for each size. [default: it depends on the size]",
            "correct": "End a run after this many trials. [default: 1,000,000]",
            "isomers": "End a run after this many moves. [default: 10^9]",
        },
        unlisted=("rerank",), not_with_calculator="its budget is --calls",
    ),
    Option(
        "duration", values.duration, "TIME",
        "Search for this long (90s, 10m, 2h), shared evenly among the runs, and then finish.",
        help_in={
            "isomers": "Explore for this long, whatever is found.",
            **_in_paper_procedures("Finish by then, with the time shared among the runs."),
        },
        unlisted=("rerank",), owner="job",
    ),
    Option(
        "until_known", flag, "", "Stop each run at the best known energy.", _PAPER,
        not_with_calculator="it has no table of known energies; use --target",
    ),
    Option("target", readers.number(), "E", "Stop each run at this energy or below.", _PAPER),
    Option(
        "patience", readers.integer(1, 10**6), "ROUNDS",
        "End a correction after this many rounds with no lower energy. [default: 2]",
        ("forward", "correct", "isomers"),
        help_in={
            "isomers": "How long to go on after the last new isomer, in visits to every low "
            "minimum. A larger number misses fewer. [default: 4]"
        },
    ),
    Option("no_correct", flag, "", "Do not correct each size before the next.", ("forward",)),
    Option(
        "seed", readers.integers(0, 2**63 - 1), "S",
        "The random seed. A range such as 0-4 makes one run for each. [default: 0]",
        help_in=_in_paper_procedures("The random seed. [default: 0]"),
        unlisted=("rerank",), stored_as="seeds",
    ),
)  # fmt: skip

_RESULTS = (
    Option(
        "output", values.path, "FILE.h5", "Save the results here, or resume what is here.",
        owner="job", flags=("--output", "-o"),
    ),
    Option(
        "keep", readers.integer(1, MAX_KEEP), "K",
        "Store this many of the lowest minima at which trials ended. For a list without gaps, "
        "use ljmpi isomers. [default: 10]", _PAPER,
        help_in=_in_paper_procedures(
            "Minima that trials start from, and that a run stores. [default: 20]"
        ),
    ),
    Option(
        "energy_unit", values.energy_unit, "UNIT",
        "Print energies in eV, kJ/mol or kcal/mol. The file stores eV. [default: eV]", owner="job",
    ),
)  # fmt: skip

_MACHINE = (
    Option(
        "workers", readers.integer(1, MAX_WORKERS), "J",
        "Cores of this machine to use. [default: all, up to 8; 1 under mpirun or srun, and with a "
        "calculator]", owner="job", flags=("--jobs", "-j"), synonyms=("jobs",),
    ),
    Option(
        "time_limit", values.duration, "TIME",
        "Stop and save within this time (90s, 10m, 2h or HH:MM:SS), to resume later.", owner="job",
    ),
    Option(
        "checkpoint_every", values.duration, "TIME", "The time between saves. [default: 60s]",
        owner="job",
    ),
    Option(
        "first_trial", readers.integer(0, MAX_TRIALS), "K",
        "Start at this trial, to split a run over several jobs. [default: 0]", _SEARCH,
        not_with_calculator="each call builds on those before it",
    ),
)  # fmt: skip

_CALCULATOR = (
    Option(
        "calculator", readers.as_given, "SPEC",
        "An ASE calculator that gives the energy: emt, xtb, xtb:gfn1, xtb:spin, nep:FILE, "
        "mace:FILE, chgnet, sevennet, FILE.py:FUNCTION or MODULE:FUNCTION.", _CALCULATING,
    ),
    Option(
        "calls", readers.integer(1, MAX_CALLS), "C",
        "The most calculations in each run. A larger number extends a stored run. [default: 200]",
        _CALCULATING,
        help_in={"rerank": "The most calculations in each run. [default: 200 for each structure]"},
        stored_as="trials", needs_calculator=True,
    ),
    Option(
        "charge", readers.integers(-1000, 1000), "Q",
        "The total charge. A list such as -1,0,1 makes one run for each. [default: 0]",
        _CALCULATING, stored_as="charges", needs_calculator=True,
    ),
    Option(
        "multiplicity", readers.integers(1, 1000), "M",
        "The spin multiplicity, 2S + 1. A list such as 1,3,5 makes one run for each. [default: "
        "the calculator's own choice]",
        _CALCULATING, stored_as="multiplicities", needs_calculator=True,
    ),
    Option(
        "reads_charge", flag, "",
        "Declare that a calculator which ljmpi does not know reads the charge and multiplicity "
        "from the atoms.", _CALCULATING, needs_calculator=True,
    ),
    Option(
        "fmax", readers.number(above=0), "F",
        "A structure has converged below this force, in eV per angstrom. [default: 0.05]",
        _CALCULATING, owner="method", needs_calculator=True,
    ),
    Option(
        "call_timeout", values.duration, "TIME", "A calculation that takes longer has failed.",
        _CALCULATING, needs_calculator=True,
    ),
    Option(
        "route", readers.choice("guide", "learned"), "guide|learned",
        "guide runs the default search on a potential fitted to the calculator, for calls of "
        "milliseconds. learned searches a learned model, for the fewest calls. [default: ljmpi "
        "times the first calls and chooses]", _SEARCH, owner="method", needs_calculator=True,
    ),
)  # fmt: skip

_METHOD = (
    Option(
        "method", readers.method, "NAME",
        "auto, or one of the paper's: two-phase, modified, pure or hopping. [default: auto]",
        _SEARCH,
    ),
    Option(
        "revision", readers.integer(1, 10**6), "R",
        "The revision of the method. [default: a stored run's own, or else the newest]",
        unlisted=("rerank",),
    ),
    Option(
        "without", readers.ingredients, "NAMES",
        "Leave out these ingredients of auto, to study them.", _SEARCH, owner="method",
    ),
    Option("command", readers.choice(*COMMANDS), "NAME", "What a stage does.", unlisted=COMMANDS),
)  # fmt: skip

_P = "The exponent p in the first phase's r^-2p - 2 r^-p."
_MU = "The weight of the first phase's linear term."
_BETA = "The weight of the first phase's diameter penalty."
_PAPER_PARAMETERS = (
    Option(
        "p", readers.numbers(above=0), "P", f"{_P} [default: 4]", _PAPER,
        help_in=_in_paper_procedures(f"{_P} [default: 4,6]"), owner="method",
    ),
    Option(
        "mu", readers.numbers(at_least=0), "MU", f"{_MU} [default: 0.3]", _PAPER,
        help_in=_in_paper_procedures(f"{_MU} [default: 0.1,0.3]"), owner="method",
    ),
    Option(
        "beta", readers.numbers(at_least=0), "B", f"{_BETA} [default: 0, or 1 with --diameter]",
        _PAPER, help_in={"forward": f"{_BETA} [default: 0 or 100/N^2, or 1 with --diameter]"},
        owner="method",
    ),
    Option(
        "diameter", readers.diameters, "D|auto",
        "The distance at which the diameter penalty starts. [default: auto, from equation 8]",
        _PAPER, owner="method",
    ),
    Option(
        "optimizer", readers.optimizer, "cg|lbfgs", "The local minimiser. [default: cg]", _PAPER,
        owner="method",
    ),
    Option(
        "threshold", readers.number(above=1), "R",
        "The distance R of the paper's point generation. [default: 1.5]", _SEARCH, owner="method",
    ),
    Option(
        "box", readers.number(above=0), "L",
        "For pure: the half-width of the starting box. [default: 3]", _SEARCH, owner="method",
    ),
    Option(
        "local_search", readers.choice("plain", "two-phase"), "plain|two-phase",
        "For hopping: the relaxation after each step. [default: plain, or two-phase if a "
        "parameter of the first phase is given]", _SEARCH, owner="method",
    ),
    Option(
        "temperature", readers.numbers(at_least=0), "T",
        "For hopping: the temperature; at 0 no step goes uphill. [default: 0.8]", _SEARCH,
        owner="method",
    ),
    Option(
        "step", readers.numbers(above=0), "S",
        "For hopping: the largest move of a coordinate. [default: 0.36]", _SEARCH, owner="method",
    ),
    Option(
        "steps", readers.integer(1, 10**9), "K", "For hopping: steps in each trial. [default: 200]",
        _SEARCH, owner="method",
    ),
)  # fmt: skip

# The headings of --help, in order.
GROUPS = {
    "The system": _SYSTEM,
    "Results": _RESULTS,
    "How much to search": _EFFORT,
    "Starting structures": _STARTS,
    "Calculators": _CALCULATOR,
    "Cores and batch jobs": _MACHINE,
    "The method": _METHOD,
    "Parameters of the paper's methods": _PAPER_PARAMETERS,
}
OPTIONS = {option.name: option for group in GROUPS.values() for option in group}
SYNONYMS = {other: option.name for option in OPTIONS.values() for other in option.synonyms}
_BY_ANY_NAME = OPTIONS | {other: OPTIONS[name] for other, name in SYNONYMS.items()}
JOB_OPTIONS = tuple(name for name, option in OPTIONS.items() if option.owner == "job")


def option_named(key: str) -> Option:
    """The option of this name or synonym. Dashes and underscores are alike."""
    if key not in _BY_ANY_NAME:
        key = one_of("setting", key.replace("-", "_"), _BY_ANY_NAME)
    return _BY_ANY_NAME[key]


def read_settings(given: Mapping[str, Any]) -> dict[str, Any]:
    """The checked value of each setting, under its option's name. None means "not given"."""
    settings = {}
    for key, value in given.items():
        option = option_named(key)
        if value is not None:
            settings[option.name] = option.read(key.replace("-", "_"), value)
    return settings
