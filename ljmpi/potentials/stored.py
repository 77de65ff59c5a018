"""A potential as plain data for a result file, and back."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from ljmpi.basics.errors import InputError
from ljmpi.basics.validation import real_number
from ljmpi.potentials.base import Array, Potential, Scale
from ljmpi.potentials.catalogue import potential_stated
from ljmpi.potentials.covalent.stillinger_weber import StillingerWeber
from ljmpi.potentials.covalent.tersoff import Tersoff
from ljmpi.potentials.defined import DefinedByData, checked_labels
from ljmpi.potentials.functions.model import UserFunction
from ljmpi.potentials.measuring import check_core
from ljmpi.potentials.register import model_of
from ljmpi.potentials.tabulated.charged import ChargedTable
from ljmpi.potentials.tabulated.model import Knots, Tabulated

_DEFINED: tuple[type[DefinedByData], ...] = (ChargedTable, StillingerWeber, Tersoff, UserFunction)
FORMS = {model.form: model for model in _DEFINED}
MOST_KNOTS = 100_000
DEFINING = ("key", "labels", "masses", "length_unit", "energy_unit", "scale", "parameters")


def to_stored(potential: Potential) -> tuple[dict[str, Any], dict[str, Array]]:
    """All that defines a potential: a description fit for JSON, and its tables if it has any."""
    description = potential.description()
    description |= {"scale": asdict(potential.scale), "parameters": potential.parameters}
    if isinstance(potential, DefinedByData):
        facts, arrays = potential.definition()
        return description | {"form": potential.form, **facts}, arrays
    if not isinstance(potential, Tabulated):
        return description, {}
    tables = potential.tables
    description |= {
        "masses": list(potential.stated_masses),
        "bond_lengths": potential.bond_lengths.tolist(),
        "grids": {name: {"start": t.start, "step": t.step} for name, t in tables.items()},
        "notes": list(potential.notes),
    }
    return description, {name: knots.values for name, knots in tables.items()}


def from_stored(description: Mapping[str, Any], arrays: Mapping[str, Array]) -> Potential:
    """The potential that `to_stored` was given. It opens and runs nothing, and refuses damage."""
    try:
        spec = description["spec"]
        if "form" in description:
            potential = FORMS[description["form"]].from_definition(description, arrays)
        elif model_of(spec)[0].reads_file:
            potential = _tabulated(description, arrays)
        else:
            potential = potential_stated(spec)
        rebuilt = to_stored(potential)[0]
        for name in DEFINING:
            if description[name] != rebuilt[name]:
                raise InputError(f"the entry {name!r} does not fit the rest of {spec}")
    except KeyError as error:
        raise InputError(f"a stored potential is damaged: it lacks {error}") from None
    except (ValueError, TypeError, AttributeError, OverflowError) as error:
        raise InputError(f"a stored potential is damaged, or unknown here: {error}") from None
    return potential


def _tabulated(description: Mapping[str, Any], arrays: Mapping[str, Array]) -> Potential:
    labels = checked_labels(description["labels"])
    masses = tuple(real_number("a mass", mass, above=0) for mass in description["masses"])
    units = description["length_unit"], description["energy_unit"]
    if len(labels) != len(masses):
        raise InputError("its species and their masses differ in number")
    if units not in (("file", "file"), ("angstrom", "eV")):
        raise InputError("its units are unknown")
    names = ("pair",) if len(description["grids"]) == 1 else ("pair", "density", "embedding")
    tables = {
        name: _knots(name, description["grids"][name], arrays[name], len(labels)) for name in names
    }
    pair = tables["pair"]
    for knots in (pair, tables.get("density", pair)):
        if knots.grid != pair.grid:
            raise InputError("its pair energy and density are on different grids")
        if knots.values[..., -2:, :].any():
            raise InputError("a table does not end at zero")
    if not np.array_equal(pair.values, pair.values.swapaxes(0, 1)):
        raise InputError("its pair energy depends on the order of the two atoms")

    notes = tuple(map(str, description["notes"]))
    potential = Tabulated(description["spec"], tables, labels, masses, units, notes)
    # The scale that the trials used. It is part of the key, which shows any damage.
    potential.scale = Scale(
        **{k: real_number(k, x, above=0) for k, x in description["scale"].items()}
    )
    potential.bond_lengths = lengths = np.array(description["bond_lengths"], dtype=np.float64)
    if lengths.shape != pair.values.shape[:2] or not np.all((lengths > 0) & (lengths < pair.end)):
        raise InputError("its bond lengths are not those of its tables")
    check_core(potential, molecular=True)
    return potential


def _knots(name: str, grid: Mapping[str, Any], array: Array, n_species: int) -> Knots:
    kinds = (n_species,) * (1 if name == "embedding" else 2)
    shape = np.shape(array)
    if shape[:-2] != kinds or shape[-1] != 2 or not 4 <= shape[-2] <= MOST_KNOTS:
        raise InputError(f"its {name} table has the shape {shape}")
    values = np.array(array, dtype=np.float64)
    if not np.isfinite(values).all():
        raise InputError(f"its {name} table is not finite")
    start = real_number("a table's start", grid["start"])
    return Knots(start, real_number("a table's step", grid["step"], above=0), values)
