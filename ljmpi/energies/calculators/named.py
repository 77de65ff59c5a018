"""The calculators that have a name of their own, such as emt, xtb:spin or nep:FILE.

A neural network is slow to load and remembers nothing, so one instance of it serves every call.
"""

import tempfile
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any

from ljmpi.basics.elements import SYMBOLS
from ljmpi.basics.errors import InputError
from ljmpi.energies.calculators.identity import digest
from ljmpi.energies.calculators.loading import Maker, from_module, is_installed, maker_of, read_file
from ljmpi.energies.calculators.nep import as_nep4, nep_elements

XTB_METHODS = {"": "GFN2-xTB", "gfn1": "GFN1-xTB"}
XTB_KELVIN = 1000  # at tblite's 300 K, the SCF cycle of a cluster with a small gap often fails
EMT_ELEMENTS = ("Al", "Cu", "Ag", "Au", "Ni", "Pd", "Pt", "H", "C", "N", "O")
# Those of the Materials Project's trajectories, on which CHGNet and SevenNet-0 were trained.
UNTRAINED = ("Po", "At", "Rn", "Fr", "Ra")
TRAINED = tuple(x for x in SYMBOLS[: SYMBOLS.index("Pu") + 1] if x not in UNTRAINED)


@dataclass(frozen=True)
class Source:
    """Where a calculator comes from."""

    spec: str  # as it is shown
    identity: str  # what its runs are named after
    load: Callable[[], Maker]  # imports what it needs, and returns a function that makes one
    elements: tuple[str, ...] = SYMBOLS
    has_electrons: bool = True
    earlier_identity: str | None = None  # that of revision 1, where it was coarser
    code: tuple[str, ...] = ()  # the text of each of the user's files that it runs
    folders: tuple[Path, ...] = ()  # in which that code may keep its data


def need(package: str, extra: str, user: str, distribution: str | None = None) -> None:
    """Refuse, with the command that installs it, if the optional `package` is missing."""
    if not is_installed(package):
        name = distribution or package
        raise InputError(f'{user} needs {name}: pip install {name} (or "ljmpi[{extra}]")')


def _emt(rest: str) -> Source | None:
    load = partial(from_module, "ase.calculators.emt", "EMT")
    return None if rest else Source("emt", "emt", load, EMT_ELEMENTS, has_electrons=False)


def _xtb(rest: str) -> Source | None:
    words = [word for word in rest.lower().split(":") if word not in ("", "gfn2")]
    polarised = "spin" in words
    method = ":".join(word for word in words if word != "spin")
    if method not in XTB_METHODS:
        return None
    need("tblite", "xtb", "xtb")
    settings = {"method": XTB_METHODS[method], "electronic_temperature": XTB_KELVIN}
    spec = f"xtb:{method}" if method else "xtb"
    if polarised:
        settings["spin_polarization"] = 1.0  # the factor on the tabulated spin constants
        spec += ":spin"

    def load() -> Maker:
        tblite: Any = from_module("tblite.ase", "TBLite")
        if not set(settings) <= set(tblite.default_parameters):
            raise InputError(f"{spec} needs a newer tblite: pip install --upgrade tblite")
        return partial(tblite, verbosity=0, **settings)

    return Source(spec, spec, load, SYMBOLS[: SYMBOLS.index("Rn") + 1])


def _nep(name: str) -> Source:
    need("calorine", "nep", "nep:")
    content = _model_file("nep", name).removeprefix(b"\xef\xbb\xbf")
    elements, readable = nep_elements(content, name), as_nep4(content, name)

    def load() -> Maker:
        return FromCopy(from_module("calorine.calculators", "CPUNEP"), readable)

    identity = f"nep#{digest(b' '.join(content.split()))}"
    return Source(f"nep:{name}", identity, load, elements, has_electrons=False)


def _mace(name: str) -> Source:
    need("mace", "mace", "mace:", "mace-torch")
    content = _model_file("mace", name)

    def load() -> Maker:
        kind = from_module("mace.calculators", "MACECalculator")
        make = partial(kind, device=_device(), default_dtype="float64")
        with closing(FromCopy(make, content)) as from_copy:
            return maker_of(from_copy())

    return Source(f"mace:{name}", f"mace#{digest(content)}", load)


def _chgnet(rest: str) -> Source | None:
    if rest:
        return None
    need("chgnet", "chgnet", "chgnet")

    def load() -> Maker:
        kind = from_module("chgnet.model.dynamics", "CHGNetCalculator")
        return maker_of(kind(use_device=_device(), on_isolated_atoms="ignore"))

    # Which weights are the default is up to the package, so its version names them.
    identity = f"chgnet#{metadata.version('chgnet')}"
    return Source("chgnet", identity, load, TRAINED, has_electrons=False)


def _sevennet(rest: str) -> Source | None:
    if rest:
        return None
    need("sevenn", "sevennet", "sevennet")

    def load() -> Maker:
        kind = from_module("sevenn.calculator", "SevenNetCalculator")
        return maker_of(kind("7net-0_11July2024", device=_device()))

    return Source("sevennet", "sevennet", load, TRAINED, has_electrons=False)


# By name. Each takes what follows the name's colon, and returns None if that means nothing to it.
READERS: dict[str, Callable[[str], Source | None]] = {
    "emt": _emt,
    "xtb": _xtb,
    "nep": _nep,
    "mace": _mace,
    "chgnet": _chgnet,
    "sevennet": _sevennet,
}


class FromCopy:
    """Makes calculators from a private copy of a model file, which no later edit can reach."""

    def __init__(self, make: Maker, content: bytes) -> None:
        self._make = make
        self._folder = tempfile.TemporaryDirectory(prefix="ljmpi-")  # gone when this object is
        self._path = Path(self._folder.name, "model")
        self._path.write_bytes(content)

    def __call__(self) -> Any:
        calculator = self._make(str(self._path))
        calculator.model_folder = self._folder  # it may open the file again at its first call
        return calculator

    def close(self) -> None:
        """Delete the copy."""
        self._folder.cleanup()


def _model_file(kind: str, name: str) -> bytes:
    if not name:
        raise InputError(f"name the model's file: {kind}:FILE")
    return read_file(name)[1]


def _device() -> str:
    return "cuda" if from_module("torch.cuda", "is_available")() else "cpu"
