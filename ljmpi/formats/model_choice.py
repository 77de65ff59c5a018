"""Which potential a file's frames are read with: the one asked for, or the one that they name."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from ljmpi.basics.errors import InputError
from ljmpi.basics.showing import quoted
from ljmpi.energies.calculators.model import plain_model
from ljmpi.formats.comments import stated_potential, stated_value
from ljmpi.potentials import Potential, potential_for, potential_stated
from ljmpi.systems.units.choice import is_relaxed_lennard_jones
from ljmpi.systems.units.evidence import spacing_in_bonds
from ljmpi.systems.units.labels import elements_in, potential_with, species_of
from ljmpi.systems.units.lengths import RARE_GASES, plain_name, stated_unit
from ljmpi.systems.units.raw_frame import RawFrame

NO_MODEL = "none"  # the spec of a model that knows the sizes of atoms, and no energy
# In bonds of its elements: the spacing at which a file that says nothing is taken for angstroms.
REAL_SPACING = (0.85, 1.25)


class Stated(NamedTuple):
    """What a frame's comments say of where it came from."""

    spec: str | None = None
    key: str | None = None
    calculator: str | None = None
    charge: str | None = None
    multiplicity: str | None = None

    @classmethod
    def in_header(cls, header: str) -> "Stated":
        """What the keys in these comments say."""
        if identity := stated_value(header, "calculator_key"):
            state = (stated_value(header, key) for key in ("calculator", "charge", "multiplicity"))
            return cls(None, identity, *state)
        key = stated_value(header, "potential_key")
        if key and key.startswith("function:"):  # which only the user may name, since it is code
            return cls(stated_value(header, "potential"), key)
        return cls(stated_potential(header), key)


def chosen_model(
    frames: Sequence[RawFrame],
    support_labels: Iterable[str],
    stated: Stated,
    asked: str | Potential | None,
    units: str | None,
) -> tuple[Potential, Potential | None, list[str]]:
    """The potential to read these frames with, their author, and notes for the user.

    The author is the potential that the file was made with, which sets what its sigma means. It is
    None if it is not known, or measures lengths in another way. What is `asked` comes first, then
    what the file has `stated`, then a model that suits its elements, and last Lennard-Jones.
    """
    elements = elements_in(label for frame in frames for label in frame.species)
    beneath = elements_in(support_labels)
    spec, key, calculator, charge, multiplicity = stated
    if calculator and asked is None:
        state: list[Any] = [charge, multiplicity]  # as text, which the model checks
        note = f"The energies are those that the file states, of the calculator {calculator}."
        return plain_model(calculator, str(key), elements | beneath, *state), None, [note]
    is_unnamed = spec is None and asked is None and elements - set(RARE_GASES)
    if is_unnamed and (beneath or _is_of_real_atoms(frames[0], elements, units)):
        try:
            potential = potential_for(None, elements, beneath)
        except InputError:
            note = "No potential is named, so it has no energy: --potential gives one."
            return plain_model(NO_MODEL, NO_MODEL, elements | beneath), None, [note]
        return potential, None, [f"The potential is {potential.spec}, as for a formula."]

    author = wanted = None if asked is None else potential_with(asked, elements, beneath)
    if spec and not (wanted and wanted.key == (key or spec)):
        try:
            author = potential_stated(spec)
        except InputError as error:
            if not wanted:
                raise InputError(f"it names the {error}. Give --potential") from None
            author = None
    potential = wanted or potential_with(spec if beneath else author, elements, beneath)
    if author and author.length_unit != potential.length_unit:
        author = None
    notes = []
    if spec and potential.key != (key or (author.key if author else None)):
        if not (author or stated_unit(frames[0].header, potential)) and units is None:
            raise InputError(
                f"it was made with the potential {spec}, whose lengths mean nothing to "
                f"{potential.spec}. Give --potential {quoted(spec)}, or --units to read it all the "
                "same"
            )
        notes.append(
            f"The file was made with the potential {key or spec}, but is read with {potential.key}."
        )
    elif spec and not wanted and not potential.is_default:
        notes.append(f"The potential is {spec}, as the file states.")
    return potential, author, notes


def _is_of_real_atoms(frame: RawFrame, elements: set[str], units: str | None) -> bool:
    """Whether it is in angstroms, and not a Lennard-Jones cluster with arbitrary labels."""
    if units is not None:
        return plain_name(units) == "angstrom"
    if stated_unit(frame.header) or is_relaxed_lennard_jones(frame):
        return False
    with suppress(InputError):  # the atoms' radii come from ASE
        sizes = plain_model(NO_MODEL, NO_MODEL, elements)
        spacing = spacing_in_bonds(frame.coordinates, sizes, species_of(frame, sizes))
        return frame.in_angstroms or REAL_SPACING[0] < spacing < REAL_SPACING[1]
    return False
