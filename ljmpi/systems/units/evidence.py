"""What the geometry of a structure shows of its length unit."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ljmpi import kernels
from ljmpi.potentials import LENNARD_JONES
from ljmpi.potentials.base import Array, Potential, Species
from ljmpi.potentials.compiled import compiled
from ljmpi.potentials.species import element_in, symbols_of
from ljmpi.systems.units import lengths
from ljmpi.systems.units.lengths import Unit

RELAXED_FORCE = 0.5  # root mean square, for Lennard-Jones: more than three decimals cause
REDUCED_TOLERANCE = 0.01  # allows for a cluster that was relaxed with a cut-off potential
PHYSICAL_TOLERANCE = 3e-4  # tells argon's 3.405 from the equally common 3.40
# In bonds: how far apart neighbours are in a relaxed cluster, and in a condensed one.
RELAXED_SPACING = (0.55, 1.1)
CONDENSED_SPACING = (0.7, 1.3)
EVEN_PACKING = 0.7  # the closest contact in a condensed cluster, over the typical one
SAMPLED_ATOMS = 100


def has_measurable_unit(potential: Potential) -> bool:
    """Whether forces can show a structure's unit. Rigid molecules have no forces within them."""
    return potential.can_evaluate and potential.bonding != "molecular"


def sampled(per_atom: NDArray[Any]) -> NDArray[Any]:
    """The entries of at most SAMPLED_ATOMS atoms, at even steps through the list."""
    return per_atom[:: math.ceil(len(per_atom) / SAMPLED_ATOMS)]


def contact_distances(coordinates: Array) -> Array:
    """From each atom, or each of a sample in a large cluster, to the closest other one."""
    sample = sampled(np.arange(len(coordinates)))
    squared = np.asarray(sum((axis[sample, None] - axis) ** 2 for axis in coordinates.T))
    squared[np.arange(len(sample)), sample] = np.inf
    return np.asarray(np.sqrt(squared.min(axis=1)))


def spacing_in_bonds(coordinates: Array, potential: Potential, species: Species | None) -> float:
    """The typical distance between neighbours: near 1 if they are in the potential's own unit."""
    bond = np.diag(potential.bond_lengths)[0 if species is None else species].mean()
    return float(np.median(contact_distances(coordinates)) / bond)


def suits(unit: Unit, spacing: float, bonds: tuple[float, float] = CONDENSED_SPACING) -> bool:
    """Whether neighbours that are `spacing_in_bonds` apart touch in this unit."""
    return bonds[0] < spacing / unit.length < bonds[1]


def differ(first: Unit, second: Unit) -> bool:
    """Whether two units differ by more than a cut-off potential could explain."""
    return not math.isclose(first.length, second.length, rel_tol=REDUCED_TOLERANCE)


def labelled_gas(labels: Sequence[str], spacing: float, potential: Potential) -> Unit | None:
    """Angstroms of the rare gas that most atoms are labelled as, if its bonds are that long."""
    counts = Counter(map(element_in, labels))
    gases = [gas for gas in lengths.RARE_GASES if counts[gas]]
    if not gases or len(gases) < len(counts) or not lengths.is_reduced(potential):
        return None
    gas = max(gases, key=counts.__getitem__)
    if potential.n_species > 1:  # the unit is that of the first species
        bonds = np.diag(potential.bond_lengths)
        paired = len(gases) > 1 and len(bonds) == 2
        gas = gases[int(bonds[1] < bonds[0])] if paired else symbols_of(potential)[0]
    unit = lengths.gas_unit(gas, potential)
    return unit if suits(unit, spacing) else None


def is_regular(coordinates: Array) -> bool:
    """Whether this is a chain, sheet, shell or piece of a lattice: relaxed bonds are unequal."""
    distances = contact_distances(coordinates)
    typical = np.median(distances)
    steps = (10.0**-decimals for decimals in range(5))
    step = next((s for s in steps if np.abs((coordinates / s + 0.5) % 1 - 0.5).max() < 1e-6), 0)
    centred = coordinates - coordinates.mean(axis=0)
    radii = np.sort(np.linalg.norm(centred, axis=1))  # [0] may be a centre
    return bool(
        np.mean(np.abs(distances - typical) < max(1e-4 * typical, 1.5 * step)) >= 0.8
        or np.linalg.eigvalsh(centred.T @ centred / len(centred))[0] < (0.1 * typical) ** 2
        or math.isclose(radii[1], radii[-1], rel_tol=REDUCED_TOLERANCE)
    )


def relaxed_unit(
    coordinates: Array, potential: Potential = LENNARD_JONES, species: Species | None = None
) -> Unit | None:
    """The unit in which the forces on these atoms vanish, if there is one."""
    spacing = spacing_in_bonds(coordinates, potential, species)
    centred = np.ascontiguousarray(coordinates - coordinates.mean(axis=0))
    measurable = has_measurable_unit(potential) and spacing > 0
    size = _relaxed_size(centred / spacing, potential, species) if measurable else None
    if size is None:
        return None
    for unit in lengths.named_units(potential).values():
        tolerance = PHYSICAL_TOLERANCE if unit.element else REDUCED_TOLERANCE
        if math.isclose(spacing / size, unit.length, rel_tol=tolerance):
            return unit
    if not lengths.is_reduced(potential):
        return None
    sigma = spacing / size / lengths.rmin_per_sigma(potential)
    return lengths.with_sigma(float(f"{sigma:.7g}"), potential)


def _relaxed_size(shape: Array, potential: Potential, species: Species | None) -> float | None:
    """The dilation at which no force is left, by secant steps.

    From the compressed side they do not overshoot, and a close pair in a gas drives them away.
    """
    model, scale = compiled(potential, kernels.default()), potential.scale
    size, last, change = 0.9, None, -0.02
    for _ in range(30):
        if (result := model.energy_gradient(size * shape, species)) is None:
            break
        virial = float(np.vdot(result[1], shape))
        if last is not None:
            change = -virial / slope if (slope := (virial - last) / change) > 0 else -0.1
        change = float(np.clip(change, -0.1, 0.1))
        last, size = virial, size + change
        if not RELAXED_SPACING[0] < size < RELAXED_SPACING[1]:
            break
        if abs(change) < 1e-9:
            force = np.sqrt(np.mean(result[1] ** 2)) * scale.length / scale.energy / scale.stiffness
            return size if force < RELAXED_FORCE / LENNARD_JONES.scale.stiffness else None
    return None
