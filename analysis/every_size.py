"""Tabulate and draw a sweep over sizes, such as that of jobs/every-size.toml.

    python analysis/every_size.py every-size.h5 [FOLDER]

Writes every_size.csv and every_size.png. First it tries every size with an atom added to the one
below, in its best hollows, and with one of the loosest atoms taken from the one above. Whatever is
lower takes the place of the sweep's structure. The table's header says how many trials each size
had, and how many energies no independent trial reached.
"""

import csv
import sys
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.spatial import KDTree

import ljmpi
from ljmpi.basics.positions import Positions
from ljmpi.driver.settings.values import show_numbers
from ljmpi.potentials.published import HIT_TOLERANCE
from ljmpi.report.statistics.collection import grouped
from ljmpi.structure.labels import labels

HEADER = (
    "# Lennard-Jones energies that ljmpi found: not published ones, nor proved to be the lowest.\n"
    "# {method}\n"
    "# Sizes also borrowed their neighbours' structures. {unconfirmed} have no independent hit.\n"
    "# hits and trials count independent trials of all seeds, lent_hits those from a neighbour.\n"
    "# seeds counts those that reached the energy: with 0, analysis/every_size.py found it.\n"
    "# Point groups and motifs are computed.\n"
)
RELAXED = 2  # of the additions and of the removals, the most promising


def additions(positions: Positions) -> Iterator[Positions]:
    """With an atom on the triangles of the surface where it is bound best."""
    triangles = positions[outer_triangles(positions)]
    u, v = triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]
    normal = np.cross(u, v)
    area = np.sum(normal**2, axis=1, keepdims=True)
    mix = np.sum(u * u, axis=1, keepdims=True) * v - np.sum(v * v, axis=1, keepdims=True) * u
    middle = np.cross(mix, normal) / (2 * area)
    height = np.sqrt(np.maximum(1 - np.sum(middle**2, axis=1, keepdims=True), 0) / area)
    sites = np.concatenate([triangles[:, 0] + middle + side * height * normal for side in (1, -1)])
    sites = sites[KDTree(positions).query(sites)[0] > 0.85]
    power = np.maximum(np.sum((sites[:, None] - positions) ** 2, axis=2), 0.95) ** -3
    for _ in range(RELAXED):
        if len(sites):
            site = sites[np.argmin(np.sum(power * (power - 2), axis=1))]
            yield np.vstack([positions, site])
            other = np.linalg.norm(sites - site, axis=1) > 0.5
            sites, power = sites[other], power[other]


def outer_triangles(positions: Positions) -> np.ndarray:
    """Those of two bonds that meet, among atoms with room for another neighbour."""
    shells = KDTree(positions).query_ball_point(positions, 1.25)
    exposed = [len(shell) <= 12 for shell in shells]
    found = [
        (i, j, k)
        for i, shell in enumerate(shells)
        if exposed[i]
        for j, k in combinations([j for j in shell if j != i and exposed[j]], 2)
    ]
    triangles = np.array(found, np.intp).reshape(-1, 3)
    base = np.linalg.norm(positions[triangles[:, 1]] - positions[triangles[:, 2]], axis=1)
    return np.asarray(triangles[base < 1.6])


def removals(positions: Positions) -> Iterator[Positions]:
    for atom in np.argsort(ljmpi.atom_energies(positions))[-RELAXED:]:
        yield np.delete(positions, atom, axis=0)


def improve(best: dict[int, ljmpi.Minimum]) -> dict[int, float]:
    """Replace structures until no neighbour improves any, and return the gains."""
    gains: dict[int, float] = defaultdict(float)
    unchecked = set(best)
    while unchecked:
        n_atoms = min(unchecked)
        unchecked.remove(n_atoms)
        for start in (
            *(additions(best[n_atoms - 1].positions) if n_atoms - 1 in best else ()),
            *(removals(best[n_atoms + 1].positions) if n_atoms + 1 in best else ()),
        ):
            end = ljmpi.minimize(start, None, "lbfgs", tolerance=1e-4)
            if end.energy < best[n_atoms].energy - HIT_TOLERANCE:
                end = ljmpi.minimize(end.positions, None, "lbfgs", tolerance=1e-8)
                gains[n_atoms] += best[n_atoms].energy - end.energy
                best[n_atoms] = ljmpi.Minimum(end.energy, end.positions, -1)
                unchecked |= {n_atoms - 1, n_atoms + 1} & set(best)
    return gains


def row(best: ljmpi.Minimum, runs: list[ljmpi.Run]) -> dict[str, object]:
    def hits(chosen: list[ljmpi.Run]) -> int:
        return sum(int(np.sum(r.trials["energy"] < best.energy + HIT_TOLERANCE)) for r in chosen)

    reached = {run.seed for run in runs if hits([run])}
    independent, names = [run for run in runs if not run.pools], labels(best)
    return {
        "n": best.n_atoms,
        "energy": f"{best.energy:.6f}",
        "point_group": names.point_group,
        "motif": names.motif,
        "fine_motif": names.fine_motif,
        "hits": hits(independent),
        "trials": sum(len(run.trials["index"]) for run in independent),
        "lent_hits": hits([run for run in runs if run.pools]),
        "seeds": len(reached),
    }


def header(rows: list[dict[str, Any]], seeds: int, revisions: set[int]) -> str:
    """Says from the rows themselves how much searching stands behind them."""
    sizes = grouped(rows, lambda row: row["trials"] / seeds)
    effort = ", ".join(
        f"{trials:g} at N = {show_numbers(row['n'] for row in alike)}"
        for trials, alike in sizes.items()
    )
    method = f"{seeds} seed(s) of revision {show_numbers(revisions)}. Trials a seed: {effort}."
    return HEADER.format(method=method, unconfirmed=sum(row["hits"] == 0 for row in rows))


def figure(rows: list[dict[str, object]]) -> Figure:
    """Energies less a fitted smooth function of the size, so that stable sizes are dips."""
    sizes, energies = (np.array([row[key] for row in rows], float) for key in ("n", "energy"))
    powers = np.cbrt(sizes)[:, None] ** np.arange(4)
    excess = energies - powers @ np.linalg.lstsq(powers, energies, rcond=None)[0]
    drawing = Figure(figsize=(11, 4), layout="constrained")
    axes = drawing.add_subplot(xlabel="atoms", ylabel="energy less a smooth fit")
    axes.set_title("The lowest Lennard-Jones energies that ljmpi found")
    axes.margins(y=0.08)  # room for the label of the deepest dip
    axes.plot(sizes, excess, color="0.75", linewidth=0.6, zorder=0)
    motifs = np.array([row["motif"] for row in rows])
    for motif in dict.fromkeys(sorted(motifs, key=list(motifs).count, reverse=True)):
        axes.scatter(sizes[motifs == motif], excess[motifs == motif], s=7, label=motif)
    for k, size in enumerate(sizes):
        if excess[k] < -1 and excess[k] == excess[max(k - 30, 0) : k + 31].min():
            where = {"xytext": (0, -11), "textcoords": "offset points"}
            axes.annotate(f"{size:.0f}", (size, excess[k]), ha="center", fontsize=8, **where)  # type: ignore[arg-type]
    drawing.legend(loc="outside lower center", ncols=5, frameon=False, markerscale=2)
    return drawing


def main(path: str, folder: str = str(Path(__file__).parent)) -> None:
    by_size = defaultdict(list)
    for run in ljmpi.load(path).where(potential="lj"):
        by_size[run.n_atoms].append(run)
    best = {
        n_atoms: min((run.best for run in runs if run.minima), key=lambda minimum: minimum.energy)
        for n_atoms, runs in sorted(by_size.items())
    }
    gains = [f"{n_atoms} (by {gain:.6f})" for n_atoms, gain in improve(best).items()]
    rows = [row(minimum, by_size[n_atoms]) for n_atoms, minimum in best.items()]
    seeds = {run.seed for runs in by_size.values() for run in runs}
    revisions = {run.revision for runs in by_size.values() for run in runs}
    with Path(folder, "every_size.csv").open("w", newline="") as stream:
        stream.write(header(rows, len(seeds), revisions))
        writer = csv.DictWriter(stream, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    figure(rows).savefig(Path(folder, "every_size.png"), dpi=110)
    agreed = sum(row["seeds"] == len(seeds) for row in rows)
    print(f"All seeds reached {agreed} of {len(rows)} energies")
    print(f"Sizes that a neighbour improved: {', '.join(gains) or 'none'}")


if __name__ == "__main__":
    main(*sys.argv[1:])
