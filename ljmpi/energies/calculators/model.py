"""A calculator as plain data: enough to name its results and to judge their geometry."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from ljmpi.basics.elements import MASSES
from ljmpi.basics.errors import InputError
from ljmpi.basics.extras import require
from ljmpi.basics.validation import real_number, whole_number
from ljmpi.potentials.base import Array, Potential, Scale
from ljmpi.potentials.molecules import Molecules

REVISION = 2
MOST_ELEMENTS = 8
MOST_CHARGE = 100
NOBLE_GASES = ("He", "Ne", "Ar", "Kr", "Xe")  # these touch at their van der Waals radii
# Of a typical chemical bond. A stiffness this low makes the analysis measure the bonds it finds.
BOND_ENERGY, BOND_STIFFNESS = 1.0, 30.0


@dataclass(frozen=True, eq=False, repr=False)
class CalculatorModel(Potential):
    """A calculator in one state of charge and spin, as a result file records it.

    It can evaluate nothing, and its `spec` is only ever shown: no code is loaded from it.
    """

    spec: str
    identity: str  # the spec without its folder, and with a digest of the code or file behind it
    radii: tuple[float, ...]
    labels: tuple[str, ...]
    charge: int = 0
    multiplicity: int | None = None  # None leaves it to the calculator
    molecules: Molecules | None = None
    # In revision 1 a call's energy was the calculator's `energy`, even if it gave a `free_energy`.
    revision: int = REVISION

    can_evaluate = False
    many_body = True
    length_unit = "angstrom"
    energy_unit = "eV"

    def __post_init__(self) -> None:
        length = round(2 * sum(self.radii) / len(self.radii), 6)
        object.__setattr__(self, "scale", Scale(length, BOND_ENERGY, BOND_STIFFNESS))

    @property
    def parameters(self) -> dict[str, Any]:
        given = {"charge": self.charge, "multiplicity": self.multiplicity}
        return {name: value for name, value in given.items() if value}

    @property
    def key(self) -> str:
        state = [f"{name}={value}" for name, value in self.parameters.items()]
        if self.molecules:
            state.append(f"molecules={self.molecules.key}")
        return ",".join([f"{self.identity}:{'-'.join(self.labels)}", *state])

    @property
    def spin_caveat(self) -> str:
        """Why its energies at different multiplicities cannot be compared, or "" if they can."""
        if self.identity not in ("xtb", "xtb:gfn1"):
            return ""
        return (
            f"{self.spec} has no spin polarisation, so it always favours the lowest multiplicity. "
            f"To compare multiplicities, use --calculator {self.identity}:spin"
        )

    @cached_property
    def bond_lengths(self) -> Array:
        return np.add.outer(self.radii, self.radii)

    def pair(self, r: Array, a: int, b: int, order: int = 0) -> NoReturn:
        self.terms()

    def terms(self) -> NoReturn:
        raise InputError(
            f"these energies came from the calculator {self.spec}, which a result never runs. "
            "To compute with it, name it again with --calculator"
        )

    def description(self) -> dict[str, Any]:
        """All that defines it, as data that JSON can hold."""
        description = {
            "calculator": self.identity,
            **super().description(),
            "radii": list(self.radii),
            "charge": self.charge,
            "multiplicity": self.multiplicity,
        }
        if self.molecules:
            description["molecules"] = self.molecules.description()
        if self.revision > 1:
            description["revision"] = self.revision
        return description

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> "CalculatorModel":
        """The reverse of `description`. Raises InputError if that is damaged."""
        try:
            molecules = description.get("molecules")
            labels = tuple(description["labels"])
            radii = [real_number("a radius", r, above=0, at_most=10) for r in description["radii"]]
            if not radii or len(labels) != len(radii):
                raise InputError("it needs one radius for each element")
            model = cls(
                str(description["spec"]),
                str(description["calculator"]),
                tuple(radii),
                _checked_elements(labels),
                *_checked_state(description["charge"], description["multiplicity"]),
                molecules=Molecules.from_description(molecules) if molecules else None,
                revision=whole_number("its revision", description.get("revision", 1), 1, 1000),
            )
            if model.key != description["key"]:
                raise InputError("its key does not fit the rest")
        except KeyError as error:
            raise InputError(f"a stored calculator is damaged: it lacks {error}") from None
        except (ValueError, TypeError) as error:
            raise InputError(f"a stored calculator is damaged: {error}") from None
        return model

    def __repr__(self) -> str:
        return f"<Calculator {self.spec}>"


def plain_model(
    spec: str,
    identity: str,
    elements: Iterable[str],
    charge: int = 0,
    multiplicity: int | None = None,
) -> CalculatorModel:
    """A calculator's model, with its elements sorted and the radii that ASE tabulates."""
    labels, data = _checked_elements(tuple(sorted(set(elements)))), require("ase.data")
    tables = [data.vdw_radii if label in NOBLE_GASES else data.covalent_radii for label in labels]
    radii = [table[data.atomic_numbers[label]] for table, label in zip(tables, labels, strict=True)]
    state = _checked_state(charge, multiplicity)
    return CalculatorModel(spec, identity, tuple(map(float, radii)), labels, *state)


def _checked_elements(labels: tuple[str, ...]) -> tuple[str, ...]:
    if not labels or not set(labels) <= set(MASSES):
        raise InputError("a calculator needs chemical elements: give a formula, such as Si10")
    if len(labels) > MOST_ELEMENTS:
        raise InputError(f"a cluster and its support may hold {MOST_ELEMENTS} elements at most")
    return labels


def _checked_state(charge: object, multiplicity: object) -> tuple[int, int | None]:
    return (
        whole_number("the charge", charge or 0, -MOST_CHARGE, MOST_CHARGE),
        None if multiplicity is None else whole_number("the multiplicity", multiplicity, 1, 1000),
    )
