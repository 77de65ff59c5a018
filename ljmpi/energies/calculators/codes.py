"""The electronic-structure codes that ljmpi knows: where each takes its charge and spin.

ASE has no common way to pass these. Each entry names the calculator's own parameters, by a path
such as "contrl/icharg" for parameters["contrl"]["icharg"].
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ljmpi.basics.extras import require

Parameters = dict[str, Any]
SPIN_NAMES = ("singlet", "doublet", "triplet", "quartet", "quintet", "sextet", "septet", "octet")


@dataclass(frozen=True)
class Code:
    """How to tell one class of calculators the charge and the multiplicity."""

    charge: str | None  # the parameter that holds the total charge; None if it reads the atoms'
    multiplicity: str | None = None  # that which holds 2S + 1, if there is one
    # Sets whatever else a multiplicity needs, in a copy of the parameters.
    set_spin: Callable[[Parameters, int], None] = lambda parameters, multiplicity: None
    # Whether these parameters make the code move the atoms.
    optimises: Callable[[Parameters], Any] = lambda parameters: False
    tidy: Callable[[Parameters], None] = lambda parameters: None  # makes the paths above hold
    # Sets what depends on the atoms, once the charge and the multiplicity are in the parameters.
    finish: Callable[[Parameters, Any, Any], None] = lambda parameters, calculator, atoms: None
    needs_multiplicity: bool = False  # it cannot run an odd number of electrons without one
    takes_moments: bool = True  # if not, magnetic moments on the atoms would spoil the spin
    even_moments: bool = False  # they are only its first guess, and need not be whole
    needs_periodic_cell: bool = False
    uses_set: bool = False  # it notices a change only through its method `set`
    directories: tuple[str, ...] = ()  # parameters that name a folder for its files
    read_spin: Callable[[Parameters], Any] | None = None  # if `multiplicity` is not the only place

    def own_spin(self, parameters: Parameters) -> Any:
        """The multiplicity that these parameters set, or None."""
        if self.read_spin:
            return self.read_spin(parameters)
        return look_up(parameters, self.multiplicity)

    def put_spin(self, parameters: Parameters, multiplicity: int) -> None:
        """Make these parameters set this multiplicity."""
        if self.multiplicity:
            put(parameters, self.multiplicity, multiplicity)
        self.set_spin(parameters, multiplicity)


def look_up(parameters: Mapping[str, Any], path: str | None) -> Any:
    """The parameter at `path`, or None if there is none."""
    value: Any = parameters if path else None
    for key in path.split("/") if path else ():
        value = value.get(key) if isinstance(value, Mapping) else None
    return value


def put(parameters: Parameters, path: str, value: Any) -> None:
    """Set the parameter at `path`, and make the blocks that lead to it."""
    *blocks, key = path.split("/")
    for block in blocks:
        parameters = parameters.setdefault(block, {})
    parameters[key] = value


def _has_word(text: Any, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in str(text or "").lower().split())


def _lower_keys(block: Mapping[str, Any] | None) -> Parameters:
    return {key.lower(): value for key, value in (block or {}).items()}


def _nwchem_spin(parameters: Parameters, multiplicity: int) -> None:
    """ASE writes the spin from the magnetic moments, unless one of the blocks has its own."""
    for block in ("dft", "scf", "nwpw"):
        for key in ("mult", "nopen", *SPIN_NAMES):
            parameters.get(block, {}).pop(key, None)


def _nwchem_own_spin(parameters: Parameters) -> Any:
    scf = parameters.get("scf", {})
    named = (place for place, name in enumerate(SPIN_NAMES, 1) if name in scf)
    own = int(scf["nopen"]) + 1 if "nopen" in scf else next(named, None)
    return look_up(parameters, "dft/mult") or look_up(parameters, "nwpw/mult") or own


def _gamess_tidy(parameters: Parameters) -> None:
    parameters["contrl"] = _lower_keys(parameters.get("contrl"))


def _gamess_spin(parameters: Parameters, multiplicity: int) -> None:
    if multiplicity > 1 and _has_word(look_up(parameters, "contrl/scftyp"), "rhf"):
        put(parameters, "contrl/scftyp", "uhf")


def _psi4_spin(parameters: Parameters, multiplicity: int) -> None:
    if multiplicity > 1 and _has_word(parameters.get("reference") or "rhf", "rhf|rks"):
        parameters["reference"] = "uhf"


def _mopac_spin(parameters: Parameters, multiplicity: int) -> None:
    """ASE's own way, by the magnetic moments, ends at a quintet."""
    spin_words = "|".join([*SPIN_NAMES, "nonet", "ms=.*"])
    words = [word for word in parameters["task"].split() if not _has_word(word, spin_words)]
    if multiplicity > len(SPIN_NAMES):
        words.append(f"MS={(multiplicity - 1) / 2:g}")
    elif multiplicity > 1:
        words.append(SPIN_NAMES[multiplicity - 1].upper())
    if multiplicity > 1 and not _has_word(parameters["task"], "uhf|rhf"):
        words.append("UHF")
    parameters["task"] = " ".join(words)


def _espresso_tidy(parameters: Parameters) -> None:
    """ASE takes a keyword in its namelist, beside the namelists, or as an argument of its own."""
    data = parameters["input_data"] = _lower_keys(parameters.get("input_data"))
    namelists = {
        "control": ("calculation", "outdir", "wfcdir", "tprnfor"),
        "system": ("tot_charge", "tot_magnetization", "nspin"),
    }
    for name, keys in namelists.items():
        data[name] = _lower_keys(data.get(name))
        for holder in (data, parameters):
            data[name].update({key: holder.pop(key) for key in keys if key in holder})
    data["control"]["tprnfor"] = True  # otherwise pw.x prints no forces


def _espresso_spin(parameters: Parameters, multiplicity: int) -> None:
    system = parameters["input_data"]["system"]
    if multiplicity > 1 or system.get("nspin") == 2:
        system.update(nspin=2, tot_magnetization=multiplicity - 1)


def _vasp_spin(parameters: Parameters, multiplicity: int) -> None:
    parameters["nupdown"] = multiplicity - 1
    if multiplicity > 1:
        parameters["ispin"] = 2


def _vasp_electrons(parameters: Parameters, calculator: Any, atoms: Any) -> None:
    """NELECT from the POTCAR files' valences. ASE 3.30's own `charge` fails without a `nelect`."""
    if parameters.get("charge") is None:
        return
    calculator.initialize(atoms)
    electrons = -parameters["charge"]
    for (_, count), path in zip(calculator.symbol_count, calculator.ppp_list, strict=True):
        with require("ase.calculators.vasp.create_input").open_potcar(path) as file:
            electrons += count * float(re.findall(r"ZVAL\s*=\s*([\d.]+)", file.read())[0])
    parameters.update(nelect=float(electrons), charge=None)


def _aims_spin(parameters: Parameters, multiplicity: int) -> None:
    if multiplicity > 1 or parameters.get("spin") == "collinear":
        parameters.update(spin="collinear", fixed_spin_moment=multiplicity - 1)


def _dftb_spin(parameters: Parameters, multiplicity: int) -> None:
    block = "Hamiltonian_SpinPolarisation"
    own = [key for key in parameters if key.startswith(block)]
    for key in own:
        del parameters[key]
    if multiplicity > 1 or own:
        parameters.update({f"{block}_": "Colinear", f"{block}_UnpairedElectrons": multiplicity - 1})


def _cp2k_spin(parameters: Parameters, multiplicity: int) -> None:
    if multiplicity > 1:
        parameters["uks"] = True


def _gpaw_spin(parameters: Parameters, multiplicity: int) -> None:
    """The atoms' magnetic moments give the total, which must then be held."""
    if multiplicity > 1 or parameters.get("spinpol"):
        own = parameters.get("occupations") or {}
        own = own.todict() if hasattr(own, "todict") else own
        parameters.update(spinpol=True, occupations={**own, "fixmagmom": True})


def _gpaw_smearing(parameters: Parameters, calculator: Any, atoms: Any) -> None:
    """Holding the spin must not change the smearing from GPAW's default."""
    if parameters.get("occupations") == {"fixmagmom": True}:
        parameters["occupations"].update(name="fermi-dirac", width=0.1 if atoms.pbc.any() else 0.0)


GPAW = Code("charge", None, _gpaw_spin, finish=_gpaw_smearing, even_moments=True, uses_set=True)
# By the package and the name of the class, or of one of its bases.
CODES = {
    "ase.NWChem": Code(
        "charge",
        set_spin=_nwchem_spin,
        optimises=lambda p: _has_word(p.get("task"), "optimize|saddle|dynamics"),
        read_spin=_nwchem_own_spin,
        needs_multiplicity=True,
        directories=("perm", "scratch"),
    ),
    "ase.ORCA": Code(
        "charge",
        "mult",
        optimises=lambda p: _has_word(
            p.get("orcasimpleinput"), "(c|z|gdiis-|l-|loose|normal|tight|verytight)?opt(ts|h)?"
        ),
        needs_multiplicity=True,
    ),
    "ase.Gaussian": Code(
        "charge",
        "mult",
        optimises=lambda p: "opt" in _lower_keys(p) or _has_word(p.get("extra"), r"opt\b.*"),
        needs_multiplicity=True,
    ),
    "ase.GAMESSUS": Code(
        "contrl/icharg",
        "contrl/mult",
        _gamess_spin,
        lambda p: _has_word(look_up(p, "contrl/runtyp"), "optimize|sadpoint"),
        _gamess_tidy,
        needs_multiplicity=True,
    ),
    "ase.QChem": Code(
        "charge",
        "multiplicity",
        optimises=lambda p: _has_word(p.get("jobtype"), "opt|optimization|ts"),
        needs_multiplicity=True,
    ),
    "ase.Psi4": Code(
        "charge", "multiplicity", _psi4_spin, needs_multiplicity=True, takes_moments=False
    ),
    "ase.MOPAC": Code(
        "charge",
        set_spin=_mopac_spin,
        optimises=lambda p: not _has_word(p.get("task"), "1scf"),
        takes_moments=False,
    ),
    "ase.CP2K": Code("charge", "multiplicity", _cp2k_spin, needs_multiplicity=True, uses_set=True),
    "ase.Espresso": Code(
        "input_data/system/tot_charge",
        set_spin=_espresso_spin,
        even_moments=True,
        optimises=lambda p: _has_word(
            look_up(p, "input_data/control/calculation"), "(vc-)?(relax|md)"
        ),
        tidy=_espresso_tidy,
        directories=("input_data/control/outdir", "input_data/control/wfcdir"),
    ),
    "ase.Vasp": Code(
        "charge",
        set_spin=_vasp_spin,
        finish=_vasp_electrons,
        even_moments=True,
        optimises=lambda p: (p.get("nsw") or 0) > 1 and p.get("ibrion") != -1,
        needs_periodic_cell=True,
        uses_set=True,
    ),
    "ase.Aims": Code(
        "charge",
        set_spin=_aims_spin,
        even_moments=True,
        optimises=lambda p: not _has_word(p.get("relax_geometry") or "none", "none"),
    ),
    "ase.Dftb": Code(
        "Hamiltonian_Charge",
        set_spin=_dftb_spin,
        optimises=lambda p: p.get("Driver_") and p.get("Driver_MaxSteps") not in (0, "0"),
    ),
    "tblite.TBLite": Code("charge", "multiplicity", uses_set=True),
    "xtb.XTB": Code(None, uses_set=True),
    "gpaw.GPAW": GPAW,
    "gpaw.ASECalculator": GPAW,
}
# Force fields and dispersion terms. In a sum, they need not be told the charge.
WITHOUT_ELECTRONS = frozenset(
    {"ase.EMT", "ase.LennardJones", "ase.MorsePotential", "ase.EAM", "ase.Tersoff"}
    | {"ase.LAMMPS", "ase.LAMMPSlib", "ase.PureDFTD3", "dftd3.DFTD3", "calorine.CPUNEP"}
)


def class_names(calculator: Any) -> list[str]:
    """Its class and then the bases, each as "package.Class"."""
    bases = type(calculator).__mro__
    return [f"{base.__module__.partition('.')[0]}.{base.__name__}" for base in bases]


def code_of(calculator: Any) -> Code | None:
    """What is known of its class, if anything."""
    return next((CODES[name] for name in class_names(calculator) if name in CODES), None)
