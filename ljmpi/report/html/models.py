"""Ball-and-stick models of clusters: their data for the page's viewer, and a still picture."""

import math
from dataclasses import dataclass, field
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ljmpi.basics.extras import require
from ljmpi.basics.positions import Positions, checked_positions
from ljmpi.basics.radii import covalent_radius
from ljmpi.potentials import Potential
from ljmpi.potentials.base import Array, Species
from ljmpi.report.plots import drawing
from ljmpi.report.statistics.shapes import shape_fields
from ljmpi.structure import molecular
from ljmpi.structure.motif import common_neighbours, environments
from ljmpi.structure.neighbours import Indices, pairs_within
from ljmpi.systems import Support
from ljmpi.systems.minima import Minimum
from ljmpi.systems.units.given import given_structure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ENVIRONMENT_COLOURS = {
    "icosahedral": "#d55e00",
    "decahedral": "#f0b400",
    "fcc": "#009e73",
    "hcp": "#0072b2",
    "other": "#cc79a7",
    "surface": "#c9ced6",
}
# In bonds of the atom's own species. The first is small enough for the core to show.
RADIUS, SUPPORT_RADIUS, SOLID_RADIUS = 0.21, 0.33, 0.52
SPECIES_COLOURS = ("#56b4e9", "#a85a32")
PALETTE = (*SPECIES_COLOURS, "#f0c400", "#009e73", "#cc79a7", "#1f3f99", "#e8482c", "#3a3f45")
USUAL_COLOURS = dict(zip(("Ag", "Cu", "Au"), PALETTE, strict=False)) | {
    "H": "#f2f2f2",
    "C": "#3a3f45",
    "N": "#1f3f99",
    "O": "#e8482c",
    "Na": "#cc79a7",
    "Cl": "#009e73",
}
SUPPORT_COLOURS = ("#dfe3e8", "#ead9c4", "#cfe3d4", "#ddd3e8", "#c9dcef", "#f0d0d0")  # pale
SUPPORT_SHOWN = 2.05  # bonds from the cluster
MOST_WITH_STICKS = 300  # close-packed atoms; the bonds of more would hide them
BOND_COLOUR, HYDROGEN_BOND_COLOUR = "#8b949e", "#0072b2"
# Molecules are drawn as if a typical bond had this length, with balls small enough for O-H to show.
MOLECULAR_LENGTH = 2.0  # angstroms
LONGEST_BOND = 1.25  # of a lone atom to any other, in sums of covalent radii
TILT = (0.35, 0.2)  # radians off the axes of symmetry, along which atoms would hide one another
ON_A_SLAB = (0.45, -1.2)  # radians about its normal, and then from above towards its side
FROM_ABOVE = (0.0, -0.25)  # likewise, for an island of one layer
FLAT = 0.5  # bonds between the lowest and the highest atom of such an island


@dataclass(frozen=True)
class Model:
    """All that it takes to draw one cluster."""

    positions: Positions  # centred, and turned so that z points at the viewer
    bonds: Indices
    environments: list[str]
    point_group: str
    motif: str
    length: float = 1.0  # of a typical bond
    species: Species | None = None
    labels: tuple[str, ...] = ("A",)
    sizes: tuple[float, ...] = (1.0,)  # of each species, against the average atom
    # The atoms of the support that are near the cluster, in the same frame, and their labels.
    support: Positions = field(default_factory=lambda: np.empty((0, 3)))
    support_labels: tuple[str, ...] = ()
    hydrogen_bonds: Indices = field(default_factory=lambda: np.empty((0, 2), np.intp))
    is_close_packed: bool = True  # if not, local environments such as fcc mean nothing
    axes: Positions = field(default_factory=lambda: np.eye(3))  # see `viewing_axes`

    @property
    def by_species(self) -> bool:
        """Whether it is first seen coloured by species, instead of by local environment."""
        return self.species is not None or bool(self.support_labels) or not self.is_close_packed

    @property
    def kinds(self) -> Species:
        """Each atom's place among the labels."""
        return np.zeros(len(self.positions), np.uint8) if self.species is None else self.species

    @property
    def radii(self) -> list[float]:
        """Of each atom's ball."""
        return [RADIUS * self.length * self.sizes[kind] for kind in self.kinds]

    @property
    def species_colours(self) -> dict[str, str]:
        """A colour for each label, which does not depend on the order of the labels."""
        usual = {k: USUAL_COLOURS[k] for k in self.labels if k in USUAL_COLOURS}
        spare = (colour for colour in PALETTE if colour not in usual.values())
        others = dict(zip(sorted(set(self.labels) - set(usual)), spare, strict=False))
        return {label: (usual | others)[label] for label in self.labels}

    @property
    def support_colours(self) -> dict[str, str]:
        """A pale colour for each label of the support."""
        return dict(zip(sorted(set(self.support_labels)), cycle(SUPPORT_COLOURS), strict=False))

    @property
    def sticks(self) -> Indices:
        """The bonds that are drawn."""
        is_crowded = self.is_close_packed and len(self.positions) > MOST_WITH_STICKS
        return self.bonds[:0] if is_crowded else self.bonds


def model(
    positions: ArrayLike | Minimum,
    potential: str | Potential | None = None,
    species: ArrayLike | None = None,
) -> Model:
    """Analyse a minimum, or an (n, 3) array of positions, for drawing."""
    minimum = positions
    if not isinstance(minimum, Minimum):
        points, potential, kinds = given_structure(minimum, potential, species, None)
        minimum = Minimum(math.nan, points, species=kinds, potential=potential)
    points, kinds = minimum.positions, minimum.species
    potential, hydrogen_bonds = minimum.potential, np.empty((0, 2), np.intp)
    if len(points) > 1:  # one atom can be a cluster on a support
        checked_positions(points, bond=potential.scale.length)
    if minimum.system.members:
        radii = np.array([covalent_radius(element) for element in potential.elements])
        bonds, hydrogen_bonds = _molecular_bonds(minimum, radii), molecular.hydrogen_bonds(minimum)
        shape, length, local = shape_fields(minimum), MOLECULAR_LENGTH, ["other"] * len(points)
        sizes = (0.15 + 0.3 * radii) / (RADIUS * length)  # so 0.24 angstroms for H, and 0.35 for O
    else:
        analysis = common_neighbours(points, potential, kinds)
        bonds, shape = analysis.pairs, shape_fields(minimum, analysis)
        length, local = analysis.length, environments(analysis)
        own_bonds = potential.bond_lengths.diagonal()
        sizes = own_bonds / own_bonds[0 if kinds is None else kinds].mean()
    centre, axes = points.mean(axis=0), viewing_axes(points, minimum.support, length)
    near, labels = _support_near(points, minimum.support, SUPPORT_SHOWN * length)
    return Model(
        (points - centre) @ axes.T,
        bonds,
        local,
        shape["point_group"],
        shape["motif"],
        length,
        kinds,
        potential.labels,
        tuple(sizes.tolist()),
        (near - centre) @ axes.T,
        labels,
        hydrogen_bonds,
        is_close_packed=potential.bonding == "close-packed" and not minimum.system.members,
        axes=axes,
    )


def _molecular_bonds(minimum: Minimum, radii: Array) -> Indices:
    """The bonds within molecules, and those of lone atoms, such as a metal's to its ligands."""
    members, positions = minimum.system.members, minimum.positions
    is_lone = np.repeat([one.n_atoms == 1 for one in members], [one.n_atoms for one in members])
    pairs = pairs_within(positions, 2 * LONGEST_BOND * radii.max())
    lengths = np.linalg.norm(positions[pairs[:, 0]] - positions[pairs[:, 1]], axis=1)
    is_short = lengths < LONGEST_BOND * radii[minimum.system.species][pairs].sum(axis=1)
    of_lone_atoms = pairs[is_short & is_lone[pairs].any(axis=1)]
    return np.concatenate([molecular.covalent_bonds(minimum), of_lone_atoms])


def _support_near(
    points: Positions, support: Support | None, reach: float
) -> tuple[Positions, tuple[str, ...]]:
    if support is None:
        return np.empty((0, 3)), ()
    centre = points.mean(axis=0)
    atoms, places = support.around(centre, np.linalg.norm(points - centre, axis=1).max() + reach)
    near = require("scipy.spatial").KDTree(points).query(places)[0] < reach
    labels = [
        f"relaxed {support.labels[atom]}" if support.free[atom] else support.labels[atom]
        for atom in atoms[near]
    ]
    return places[near], tuple(labels)


def viewing_axes(
    positions: Positions, support: Support | None = None, bond: float = 1.0
) -> Positions:
    """Three rows: the directions in the cluster of the page's right, its top, and the viewer.

    A cluster on a slab is seen from the side and a little above, and a flat island from above.
    """
    turned = require("scipy.spatial.transform").Rotation.from_euler
    centred, up = positions - positions.mean(axis=0), np.zeros(3)
    if len(beneath := _support_near(positions, support, SUPPORT_SHOWN * bond)[0]):
        up = positions.mean(axis=0) - beneath.mean(axis=0)
    if support and len(periods := support.periods) > 1:
        normals = np.cross(periods, np.roll(periods, 1, axis=0))
        normals /= np.linalg.norm(normals, axis=1)[:, None]
        normal = normals[np.abs(normals @ up).argmax()]
        normal *= np.copysign(1, normal @ up)
        along = periods[np.abs(periods @ normal).argmin()]
        along = along / np.linalg.norm(along)
        angles = FROM_ABOVE if np.ptp(centred @ normal) < FLAT * bond else ON_A_SLAB
        return np.asarray(
            turned("zx", angles).as_matrix() @ [along, np.cross(normal, along), normal]
        )
    axes = np.linalg.eigh(centred.T @ centred)[1][:, ::-1]  # the longest across the page
    axes[:, 2] *= np.copysign(1, axes[:, 2] @ up)  # any support goes behind
    axes[:, 0] *= np.sign(np.linalg.det(axes))  # a rotation, never a mirror image
    return np.asarray(turned("xy", TILT).as_matrix() @ axes.T)


def structure(
    positions: ArrayLike | Minimum,
    potential: str | Potential | None = None,
    species: ArrayLike | None = None,
) -> "Figure":
    """A minimum such as run.best, or an (n, 3) array, coloured by species or local environment."""
    cluster, figure = model(positions, potential, species), drawing.new_figure(5.0, width=5.0)
    points, patches = cluster.positions, require("matplotlib.patches")
    names, key = cluster.environments, ENVIRONMENT_COLOURS
    if cluster.by_species:
        names = [cluster.labels[kind] for kind in cluster.kinds]
        key = cluster.species_colours
    key = key | {f"{label}, support": c for label, c in cluster.support_colours.items()}
    names = names + [f"{label}, support" for label in cluster.support_labels]
    radii = cluster.radii + [SUPPORT_RADIUS * cluster.length] * len(cluster.support)
    shapes = []  # each with its depth. A bond lies behind both of its atoms.
    bonds = (cluster.sticks, BOND_COLOUR, "-"), (cluster.hydrogen_bonds, HYDROGEN_BOND_COLOUR, "--")
    for pairs, colour, style in bonds:
        for ends in points[pairs]:
            stick = patches.Polygon(ends[:, :2], closed=False, ec=colour, ls=style)
            shapes.append((ends[:, 2].min(), stick))
    for (x, y, z), radius, name in zip([*points, *cluster.support], radii, names, strict=True):
        shapes.append((z, patches.Circle((x, y), radius, fc=key[name], ec=drawing.INK, lw=0.6)))
    back_to_front = [shape for _, shape in sorted(shapes, key=lambda shape: shape[0])]
    painted = require("matplotlib.collections").PatchCollection(back_to_front, match_original=True)
    axes = figure.add_subplot(aspect="equal")
    axes.add_collection(painted)
    axes.autoscale_view()
    axes.set_axis_off()
    name = f"N = {len(points)}"
    if isinstance(positions, Minimum) and positions.system.members:
        name = positions.formula
    axes.set_title(", ".join(filter(None, [name, cluster.point_group, cluster.motif])))
    handles = [
        patches.Patch(fc=colour, ec=drawing.INK, label=drawing.plain(name))
        for name, colour in key.items()
        if name in names
    ]
    figure.legend(handles=handles, ncols=3, **drawing.LEGEND)
    return figure
