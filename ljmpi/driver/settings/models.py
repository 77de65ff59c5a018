"""Which energy model, and which support, the settings of a stage stand for."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from ljmpi.basics.errors import InputError
from ljmpi.basics.files import is_hdf5, user_path
from ljmpi.driver.settings.compositions import Asked, counts_of
from ljmpi.driver.settings.formulas import Formula, check_size
from ljmpi.driver.settings.molecules import DefinedMolecules
from ljmpi.potentials import Potential, potential_for, potential_named
from ljmpi.potentials.molecules import WATER, Molecules
from ljmpi.potentials.rigid.presets import WATERS
from ljmpi.potentials.rigid.sites import NAMES, SITES, RigidModel, name_of
from ljmpi.potentials.species import species_from_labels
from ljmpi.systems import FREE_SPACE, Environment, Support, System


class Surroundings:
    """The support as it was given, if any. The unit of its file can depend on the potential."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.given: Any = settings.get("support")
        self._settings = settings
        self.notes: list[str] = []  # on how it was read
        self._read: dict[Potential, Support] = {}
        self._without_support: dict[Potential, Potential] = {}

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """The kinds of atom in the support."""
        if self.given is None:
            return ()
        from ljmpi.formats.supports import support_labels

        return support_labels(self.given)

    def of(self, potential: Potential) -> Environment:
        """Free space, or the support as this potential reads it."""
        if self.given is None:
            return FREE_SPACE
        if potential not in self._read:
            from ljmpi.formats.supports import read_support

            units = self._settings.get("units")
            try:
                support = read_support(self.given, potential, units, self.notes.append)
            except InputError as error:
                if potential.is_default and self.labels:
                    advice = "A size alone means Lennard-Jones: a metal needs a formula, as in Au10"
                    raise InputError(f"{str(error).rstrip('.')}. {advice}") from None
                raise
            self._read[potential] = self.freed(support)
        return self._read[potential]

    def freed(self, support: Support) -> Support:
        """The support with the free atoms that --relax-support and --free-layers ask for."""
        from ljmpi.energies.supports.freeing import as_asked

        relax, layers = self._settings.get("relax_support"), self._settings.get("free_layers")
        return as_asked(support, bool(relax), layers, self.notes.append)

    def potential(self, spec: str | Potential) -> Potential:
        """The potential of a spec, with the support's elements after its own if it lacked them."""
        own = potential_named(spec)
        whole = potential_for(spec, (), self.labels) if self.labels else own
        self._without_support[whole] = own
        return whole

    def systems(
        self, potential: Potential, n_atoms: int, asked: Sequence[Asked]
    ) -> Iterator[System]:
        """The system of this size for each distinct composition that was asked for."""
        own, seen = self._without_support.get(potential, potential), set()
        for counts in counts_of(asked, own, n_atoms):
            if counts not in seen:
                seen.add(counts)
                if own is not potential and isinstance(counts, tuple):
                    named = dict(zip(own.labels, counts, strict=True))
                    counts = tuple(named.get(label, 0) for label in potential.labels)
                yield System(potential, n_atoms, counts, self.of(potential))


def named_potentials(
    settings: Mapping[str, Any], surroundings: Surroundings
) -> tuple[Potential, ...]:
    """The potentials of --potential, for sizes that are no formulas.

    There are none yet if a spec such as "gupta" has to take its elements from a coordinate file.
    """
    try:
        return tuple(dict.fromkeys(map(surroundings.potential, settings.get("potential", ()))))
    except InputError:
        source = settings.get("from")
        if not isinstance(source, str | os.PathLike) or is_hdf5(user_path(source)):
            raise
        return ()


def sizes_of(settings: Mapping[str, Any]) -> tuple[Any, ...]:
    """The sizes or formulas. With a water model or one --molecule, a size counts molecules."""
    sizes: tuple[Any, ...] = settings.get("sizes", ())
    force_fields = [name_of(spec) for spec in settings.get("potential", ())]
    names = list(settings.get("molecules", ()))
    if not sizes or isinstance(sizes[0], Formula) or not (names or any(force_fields)):
        return sizes
    if set(force_fields) & set(WATERS):
        names = list(dict.fromkeys([*names, WATER]))
    if len(names) != 1 or not all(force_fields):
        raise InputError('a size alone does not name the molecules: give a formula, as in "(CO2)6"')
    return tuple(Formula(((f"({names[0]})", size),)) for size in sizes)


def systems_of(
    formulas: Iterable[Formula], settings: Mapping[str, Any], surroundings: Surroundings
) -> dict[System, Formula]:
    """One system for each formula and energy model, whose labels include those of the support."""
    if "composition" in settings:
        raise InputError("a formula already gives the composition: leave out --composition")
    given = settings.get("molecules", {})
    specs = settings.get("potential", (SITES if given and "calculator" not in settings else None,))
    makers = [_SystemMaker(spec, settings, surroundings) for spec in specs]
    systems = {maker.system(formula): formula for formula in formulas for maker in makers}
    for maker in makers:
        if maker.defined:
            maker.defined.check_all_used()
    return systems


class _SystemMaker:
    """Makes the systems of one potential, or of the calculator. Like formulas share a model."""

    def __init__(self, spec: Any, settings: Mapping[str, Any], surroundings: Surroundings) -> None:
        self._spec, self._settings, self._surroundings = spec, settings, surroundings
        self._made: dict[object, tuple[Potential, list[int]]] = {}
        given = settings.get("molecules", {})
        if name_of(spec) and surroundings.given is not None:
            raise InputError(f"{name_of(spec)} has no support: molecules on one need --calculator")
        if given and not name_of(spec) and "calculator" not in settings:
            raise InputError(
                f"--molecule needs a calculator, or one of the potentials {', '.join(NAMES)}"
            )
        self.defined = DefinedMolecules(given, spec) if given or name_of(spec) else None

    def system(self, formula: Formula) -> System:
        atoms, molecules = self.defined.contents(formula) if self.defined else (formula.atoms, None)
        check_size(formula, sum(atoms.values()))
        if (need := (tuple(atoms), molecules)) not in self._made:
            model = self._model(*need)
            species = species_from_labels(tuple(atoms), model)  # of each element; None with one
            self._made[need] = model, [0] * len(atoms) if species is None else species.tolist()
        model, places = self._made[need]
        counts = [0] * model.n_species
        for place, count in zip(places, atoms.values(), strict=True):
            counts[place] += count
        return System(model, sum(counts), tuple(counts), self._surroundings.of(model))

    def _model(self, elements: tuple[str, ...], molecules: Molecules | None) -> Potential:
        settings, beneath = self._settings, self._surroundings.labels
        if "calculator" in settings:
            from ljmpi.energies.calculators.specs import model_for

            if self._surroundings.given is not None:
                from ljmpi.formats.supports import support_elements

                beneath = support_elements(self._surroundings.given)
            state = settings.get("charge", 0), settings.get("multiplicity")
            model = model_for(settings["calculator"], [*elements, *beneath], *state)
            return replace(model, molecules=molecules) if molecules else model
        if molecules and (name := name_of(self._spec)):
            return RigidModel(name, molecules)
        try:
            return potential_for(self._spec, elements, beneath)
        except InputError:
            if self._spec is None and elements == ("H", "O"):
                raise InputError(
                    "water needs its model: add --potential tip4p, or "
                    "--molecule H2O --calculator xtb"
                ) from None
            raise
