"""A potential on a support, in the form that the kernels take."""

from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ljmpi import kernels
from ljmpi.basics.errors import InputError
from ljmpi.energies.supports.fields import Field, field_of, round_to_single
from ljmpi.energies.supports.surfaces import present
from ljmpi.energies.supports.tails import TAIL_HEIGHT, Window
from ljmpi.potentials.base import Array, Potential, Spline
from ljmpi.potentials.compiled import compiled as in_free_space
from ljmpi.potentials.tabulated.curves import cubics
from ljmpi.systems import Support, System

if TYPE_CHECKING:
    from ljmpi.kernels.models_baseline import Model

TAIL_INTERVALS = 512
CONTACT = 1.35  # of the longest kind of bond


class Binding(NamedTuple):
    """How a search should expect the cluster to bind. It never changes an energy."""

    gap: float  # the length of a bond to the support
    contact: float  # atoms that are further apart are not joined
    adhesion: float  # the energy of that bond, over that of one within the cluster


class WindowTerms(NamedTuple):
    """A window of tails.py in the model's scale, with its far part as a spline of the height."""

    start: float
    reach: float
    is_cut: bool
    tail: Spline | None


class SupportTerms(NamedTuple):
    """In the model's scale but for `origin`: see cython_src/potentials/support.pxd."""

    tiles: Array
    nodes: list[tuple[Array, list[int]]]
    origin: Array
    normal: Array
    periods: Array
    to_cells: Array
    heights: Array  # the depth, the headroom and the repeat
    rough: WindowTerms
    fine: WindowTerms
    rough_error: float
    binding: Binding


def compiled(
    potential: Potential, kernel: str, single: bool = False, support: Support | None = None
) -> "Model":
    """The potential in one build of the kernels, in free space or on a support."""
    if support is None:
        return in_free_space(potential, kernel, single)
    if not potential.takes_support:
        raise InputError(f"{potential.spec} cannot describe a cluster on a support")
    return _on_support(field_of(potential, support), kernel, single, None)


def compiled_for(system: System, kernel: str, single: bool = False) -> "Model":
    """As `compiled`, for a search, which on a support has to know how its own species bind."""
    if system.support is None:
        return in_free_space(system.potential, kernel, single)
    return _on_support(field_of(system.potential, system.support), kernel, single, present(system))


@lru_cache(maxsize=32)
def _on_support(
    field: Field, kernel: str, single: bool, species: tuple[int, ...] | None
) -> "Model":
    model, surface, terms = kernels.model(kernel, single), field.surface, field.potential.terms()
    length, energy = field.potential.scale.length, field.potential.scale.energy
    # A table has its own embedding, and the other models' is the root of a squared energy.
    density = 1 if terms.embedding else energy * energy
    numbers = field.species, field.densities / density, field.slopes * density / energy
    atoms = np.column_stack([surface.offsets / length, *numbers, np.zeros(len(field.species))])
    fine = field.fine if single else field.exact
    missing = (0, 3 - len(surface.periods)), (0, 0)
    support = SupportTerms(
        *_tree(atoms, model.lanes, 1 + 3 * abs(surface.normal)),
        surface.origin,
        surface.normal,
        np.pad(surface.periods / length, missing),
        np.pad(round_to_single(surface.to_cells * length), missing),
        np.array([surface.depth, surface.headroom, surface.repeat]) / length,
        _window_terms(field, field.rough, density, is_cut=True),
        _window_terms(field, fine, density, is_cut=single or fine.error == 0),
        0.0 if fine == field.rough else field.rough.error / energy,
        binding(field, species or tuple(range(field.potential.n_species))),
    )
    return model(terms, field.potential.scale, support)


def binding(field: Field, species: tuple[int, ...]) -> Binding:
    """Estimate how a cluster of these species binds, from single bonds to the top layer."""
    lengths = field.potential.bond_lengths
    heights = field.surface.heights
    outer = np.unique(field.species[heights > -0.5 * lengths.min()]).tolist()

    def strength(partners: list[int] | tuple[int, ...]) -> float:
        pairs = [(a, b) for a in species for b in partners]
        return float(np.mean([field.bond(a, b, lengths[a, b, None]) for a, b in pairs]))

    unit, within = field.potential.scale.length, strength(species)
    measures = (
        lengths[np.ix_(species, outer)].mean() / unit,
        CONTACT * lengths[np.ix_(species, [*species, *field.kinds])].max() / unit,
        min(strength(outer) / -max(-within, 0.1 * field.potential.scale.energy), 3),
    )
    return Binding(*(round(float(measure), 3) for measure in measures))


def _window_terms(field: Field, window: Window, density: float, is_cut: bool) -> WindowTerms:
    length, energy = field.potential.scale.length, field.potential.scale.energy
    tail = None
    if field.has_tail(window):
        step = 2 / TAIL_INTERVALS
        squeezed = np.linspace(-1, 1, TAIL_INTERVALS + 1)
        stretch = 1 / np.maximum(1 - abs(squeezed), 1e-4)
        heights, by_squeezed = length * TAIL_HEIGHT * np.array([squeezed * stretch, stretch**2])
        tables = [
            cubics(
                round_to_single(f(heights, 0) / unit),
                round_to_single(f(heights, 1) * by_squeezed / unit),
                step,
            )
            for a in range(field.potential.n_species)
            for f, unit in zip(field.tail(window, a), (energy, density), strict=True)
        ]
        tail = Spline(-1, step, np.array(tables))
    return WindowTerms(window.start / length, window.reach / length, is_cut, tail)


def _tree(atoms: Array, lanes: int, weights: Array) -> tuple[Array, list[tuple[Array, list[int]]]]:
    """The tiles, each filled up with copies of its atoms, and the nodes of a k-d tree over them.

    The `weights` of the axes keep a slab's tiles flat, as a cluster reaches only its top layers.
    """
    tiles: list[Array] = []
    nodes: list[Any] = []

    def add(group: Array) -> None:
        low, high = group[:, :3].min(axis=0), group[:, :3].max(axis=0)
        links = [0, len(tiles), len(group) if len(group) <= lanes else 0]
        nodes.append((np.concatenate([low, high]), links))
        if len(group) <= lanes:
            tiles.append(group[np.arange(lanes) % len(group)].T)
        else:
            axes = np.argsort(((high - low) * weights).round(3), kind="stable")
            group = group[np.lexsort(group[:, axes].round(3).T)]
            half = -(-len(group) // lanes) // 2 * lanes
            add(group[:half])
            add(group[half:])
        links[0] = len(nodes)

    add(atoms)
    return np.array(tiles), nodes
