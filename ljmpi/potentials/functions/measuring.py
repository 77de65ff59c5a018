"""From a user's function to a potential, in about a hundred calls for one species.

Dimers give the units. One small cluster is then relaxed, which shows how long the bonds are among
many atoms, and whether atoms pack closely or keep few neighbours. The guide is fitted to pieces
of that cluster.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ljmpi import kernels
from ljmpi.basics.errors import InputError, prefixing_errors
from ljmpi.potentials.base import Array, Bonding, Potential, Scale, Species
from ljmpi.potentials.functions.calling import Caller, name_of
from ljmpi.potentials.functions.failures import watching_functions
from ljmpi.potentials.functions.guide import Sample, fitted, guide_of
from ljmpi.potentials.functions.model import UserFunction, function_terms
from ljmpi.potentials.functions.probing import (
    Dimers,
    check_answers,
    measure_dimers,
    sample_cluster,
)
from ljmpi.potentials.functions.registry import (
    Identity,
    Script,
    identities_of,
    is_function,
    register,
)
from ljmpi.potentials.measuring import measured, rounded, scale_by_stiffness
from ljmpi.potentials.models.spelling import check_species_count

RELAXED_ATOMS, TOLERANCE, MOST_EVALUATIONS = 14, 0.1, 120
NEIGHBOURS = 1.2  # atoms within this many bonds touch
# The mean number of neighbours in that cluster is over 5 if it is close-packed, and at most 4 in
# silicon, carbon and salts.
FEWEST_PACKED = 4.6
OCTAHEDRON = np.vstack([np.eye(3), -np.eye(3)]) / np.sqrt(2)  # its edges have the length 1
APART = 5.0  # bonds
WHOLE_BOND = 0.95  # of a dimer's energy
SALT_STRETCH = 1.12  # bonds in a salt cluster, over those of its dimer
PIECES = (2, 2, 3, 5, 8, 14, 14, 14)  # the sizes that the guide is fitted to, for each species
DILATIONS = (0.93, 1.25, 1.1, 1.0, 1.03, 0.96, 1.0, 1.12)

_measured: dict[Identity, UserFunction] = {}


def function_potential(given: Any, symbols: tuple[str, ...]) -> Potential:
    """The potential of a function or of FILE.py:FUNCTION, for these elements or for none."""
    script = Script.named_by(given)
    if isinstance(given, str) and not script:
        raise InputError(f"potential {given}: name the function too, as in FILE.py:energy")
    if not (script or is_function(given)):
        raise InputError(
            f'a potential is a text such as "morse:6", a function or a Potential, not {given!r}'
        )
    spec = given.strip() if script else f"function:{name_of(given)}"
    with prefixing_errors(f"potential {spec}: "):
        check_species_count(symbols)
        function = script.load() if script else given
        caller = Caller(function, symbols)
        known = (_measured.get(one) for one in identities_of(function) if one.symbols == symbols)
        potential = next(filter(None, known), None) or _measure(caller)
        _measured[potential.identity] = potential
        unit = _length_unit(function)
    return replace(potential, spec=spec, script=script, length_unit=unit, holds_gil=not caller.code)


def _length_unit(function: Any) -> str:
    """A function may state `energy.units = "eV"`, which stands for eV and angstroms."""
    units = getattr(function, "units", None)
    if units not in (None, "eV"):
        raise InputError(
            f'its attribute units may only be "eV", for eV and angstroms, not {units!r}'
        )
    return "angstrom" if units else "file"


def _measure(caller: Caller) -> UserFunction:
    n_species = len(caller.symbols) or 1
    dimers = measure_dimers(caller, n_species)
    check_answers(caller, n_species, dimers.lengths.max())
    identity = register(caller, rounded(1.05 * dimers.lengths.max(), 2))
    scale = scale_by_stiffness(dimers.lengths.mean(), dimers.curvature)
    positions, species = sample_cluster(RELAXED_ATOMS, n_species)
    bonding: Bonding
    if dimers.charges:  # with species in turn, this cluster may be charged, and fly apart
        bonding, stretch = "ionic", SALT_STRETCH
        positions = stretch * scale.length * positions
        scale = scale_by_stiffness(stretch * scale.length, dimers.curvature / stretch**6)
    else:
        positions = _relaxed(caller, dimers, scale, positions * scale.length, species)
        stretch, coordination = _packing(positions, dimers.lengths[np.ix_(species, species)])
        # Atoms with a narrow well stick where they touch, so they can have few neighbours too.
        is_packed = coordination >= FEWEST_PACKED or _bonds_add_up(caller, dimers)
        bonding = "close-packed" if is_packed else "covalent"
        scale = scale_by_stiffness(stretch * scale.length, dimers.curvature)
    lengths = np.vectorize(rounded)(stretch * dimers.lengths)
    steepness = float(np.clip(dimers.steepness, 3, 14))
    fit = fitted(_samples(caller, positions, n_species, scale), scale, lengths, steepness)
    if bonding == "close-packed":
        guide = guide_of(fit, caller.symbols or ("A",), scale, lengths)
        try:  # as for a built-in model, so that the search takes the same steps
            scale = measured(guide, 0.8 * lengths.min(), 1.4 * lengths.max())[0]
        except InputError:  # no such guide describes it, so the moves had better not rely on one
            bonding = "covalent"
    bonds, walls = (tuple(map(tuple, table.tolist())) for table in (lengths, dimers.walls))
    return UserFunction("", identity, scale, bonding, dimers.charges, bonds, walls, fit)


def _relaxed(caller: Caller, dimers: Dimers, scale: Scale, start: Array, species: Species) -> Array:
    kernel = kernels.default()
    terms = function_terms(caller, dimers.walls / scale.length)
    model = kernels.model(kernel, name=terms.module)(terms, scale)
    relaxer = kernels.exact(kernel).Relaxer(model, len(start), True)
    with watching_functions():
        return relaxer.minimize(start, species, None, TOLERANCE, MOST_EVALUATIONS)[0]


def _packing(positions: Array, dimer_lengths: Array) -> tuple[float, float]:
    """The length of a cluster's bonds over those of dimers, and the mean number at an atom."""
    stretches = np.linalg.norm(positions[:, None] - positions, axis=2) / dimer_lengths
    np.fill_diagonal(stretches, np.inf)
    bonds = stretches[stretches < NEIGHBOURS * np.median(stretches.min(axis=1))]
    return float(np.clip(np.median(bonds), 0.8, 1.4)), len(bonds) / len(positions)


def _bonds_add_up(caller: Caller, dimers: Dimers) -> bool:
    """Whether, for each species, the 12 bonds of an octahedron are each as strong as a dimer's.

    Covalent bonds are not: they weaken with each neighbour, and resist angles of 60 degrees.
    """
    for kind, length in enumerate(dimers.lengths.diagonal()):
        dimer = _binding(caller, length * OCTAHEDRON[:2], kind)
        if dimer <= 0 or _binding(caller, length * OCTAHEDRON, kind) < WHOLE_BOND * 12 * dimer:
            return False
    return True


def _binding(caller: Caller, positions: Array, kind: int) -> float:
    """The energy that it takes to pull these atoms of one species apart."""
    species = np.full(len(positions), kind, np.uint8)
    return caller(APART * positions, species)[0] - caller(positions, species)[0]


def _samples(caller: Caller, positions: Array, n_species: int, scale: Scale) -> list[Sample]:
    """The answers for compact pieces of a cluster, shaken, stretched and with species at random."""
    random, samples = np.random.default_rng(0), []
    for n_atoms, dilation in list(zip(PIECES, DILATIONS, strict=True)) * (2 * n_species - 1):
        centre = positions[random.integers(len(positions))]
        nearest = np.argsort(np.linalg.norm(positions - centre, axis=1))[:n_atoms]
        piece = dilation * positions[nearest] + random.normal(0, 0.02 * scale.length, (n_atoms, 3))
        species = random.integers(n_species, size=n_atoms).astype(np.uint8)
        samples.append(Sample(piece, species, *caller(piece, species)))
    return samples
