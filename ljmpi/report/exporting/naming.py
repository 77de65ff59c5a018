"""The names of the files of --split."""

import re
from pathlib import Path

from ljmpi.formats.detection import uncompressed_name
from ljmpi.report.exporting.choosing import Ranked
from ljmpi.systems import System


def numbered(output: Path, ranked: Ranked) -> list[Path]:
    """`output` with each rank before its suffix, and whatever tells the systems apart."""
    stem = uncompressed_name(output).stem
    systems = [item.run.system for _, item in ranked]
    potentials = list(dict.fromkeys(system.potential for system in systems))
    environments = list(dict.fromkeys(system.environment for system in systems))
    words = [re.sub(r"[^A-Za-z0-9.]+", "-", each.spec)[-40:].strip("-") for each in potentials]
    if len({word.lower() for word in words}) < len(words):
        words = [f"{word}-{number}" for number, word in enumerate(words, start=1)]

    def tags(system: System) -> tuple[str, ...]:
        composition, place = system.composition, environments.index(system.environment)
        atoms = system.formula if isinstance(composition, tuple) else composition
        atoms = f"k{atoms}" if isinstance(atoms, int) else atoms or ""
        on = f"support{place + 1}" if system.support else ""
        return words[potentials.index(system.potential)], on, f"n{system.n_atoms}", atoms

    varying = [k for k in range(4) if len({tags(system)[k] for system in systems}) > 1]
    names, digits = [], len(str(max(rank for rank, _ in ranked)))
    for rank, item in ranked:
        parts = [tag for k, tag in enumerate(tags(item.run.system)) if tag and k in varying]
        name = "-".join([stem, *parts, str(rank).zfill(digits)])
        names.append(output.with_name(name + output.name.removeprefix(stem)))
    return names
