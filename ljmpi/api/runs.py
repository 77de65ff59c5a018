"""The list of runs that `load` and the searches return."""

import math
import re
from collections.abc import Iterable
from typing import Any, SupportsIndex, overload

from ljmpi.api.results import Run
from ljmpi.basics.errors import InputError
from ljmpi.basics.validation import MAX_ATOMS, whole_number
from ljmpi.potentials import Potential, potential_named
from ljmpi.systems import FREE, Composition, Support

LISTED = 12  # values that an error shows
_PART = r"([A-Z][a-z]*|\([^()]*\))(\d*)"  # an element or a molecule, and its count


class Runs(list[Run]):
    """A list, in which `pick(38)`, `pick(55, "gupta:Au")` or `pick("Cu13Ag42")` finds a run."""

    def where(
        self,
        n_atoms: int | str | None = None,
        potential: str | Potential | None = None,
        *,
        composition: Composition = None,
        method: str | None = None,
        seed: int | None = None,
        support: Support | bool | None = None,
    ) -> "Runs":
        """The runs that match all that is given, which may be none.

        `n_atoms` may be a formula. `support` is a run's own, or False for free space.
        """
        wanted = self._wanted(n_atoms, potential, composition, method, seed, support)
        return Runs(run for run in self if all(_has(run, *item) for item in wanted.items()))

    def pick(
        self,
        n_atoms: int | str | None = None,
        potential: str | Potential | None = None,
        *,
        composition: Composition = None,
        method: str | None = None,
        seed: int | None = None,
        support: Support | bool | None = None,
    ) -> Run:
        """The run that matches, or of several the one with the lowest minimum.

        Energies of unlike systems are never compared: that is an error.
        """
        if not self:
            raise InputError("there are no runs to pick from")
        wanted = self._wanted(n_atoms, potential, composition, method, seed, support)
        runs, asked = list(self), []
        for name, value in wanted.items():
            present = [_properties(run)[name] for run in runs]
            asked.append(f"{name}={_listed([value])}")
            runs = [run for run in runs if _has(run, name, value)]
            if not runs:
                raise InputError(f"no run has {', '.join(asked)}: {name} can be {_listed(present)}")
        for name in ("n_atoms", "potential", "composition", "support"):
            present = [_properties(run)[name] for run in runs]
            if len(set(present)) > 1 and len({run.system for run in runs}) > 1:
                raise InputError(f"several runs match: say which {name}, of {_listed(present)}")
        return min(runs, key=lambda run: run.minima[0].energy if run.minima else math.inf)

    def to_pandas(self, table: str = "runs", **options: Any) -> Any:
        """A table of `ljmpi summary`, as a DataFrame. `options` are the table's flags."""
        from ljmpi.report.tables.catalogue import to_pandas  # slow to import

        return to_pandas(self, table, **options)

    def _repr_html_(self) -> str | None:
        from ljmpi.report.html.notebook import html  # slow to import

        return html(self) if self else None

    @overload
    def __getitem__(self, place: SupportsIndex) -> Run: ...
    @overload
    def __getitem__(self, place: slice) -> "Runs": ...
    def __getitem__(self, place: Any) -> Any:
        try:
            found = super().__getitem__(place)
        except (IndexError, TypeError) as error:
            raise type(error)(
                f"[{place!r}] is no place in this list of {len(self)} run(s): to choose by size "
                "and potential, use .pick(n_atoms, potential)"
            ) from None
        return Runs(found) if isinstance(place, slice) else found

    def _wanted(
        self, n_atoms: Any, potential: Any, composition: Any, method: Any, seed: Any, support: Any
    ) -> dict[str, Any]:
        """The checked arguments of `where` or `pick` by name, without those that are None."""
        given = {"n_atoms": n_atoms, "potential": potential, "composition": composition}
        given |= {"method": method, "seed": seed, "support": support}
        if isinstance(n_atoms, str) and re.match("[A-Z(]", n_atoms):
            given["formula"] = given.pop("n_atoms")
        wanted = {name: value for name, value in given.items() if value is not None}
        for name, most in {"n_atoms": MAX_ATOMS, "composition": MAX_ATOMS, "seed": 2**63}.items():
            if wanted.get(name, FREE) != FREE and not isinstance(wanted[name], tuple):
                wanted[name] = whole_number(name, wanted[name], 0, most)
        if potential is not None:
            # The file that a table came from may be gone, or may have changed.
            stored = (run.potential for run in self)
            named = {one for one in stored if potential in (one.spec, one.key)}
            if len(named) > 1:
                raise InputError(f"{potential} stands for several tables: say {_listed(named)}")
            wanted["potential"] = named.pop() if named else potential_named(potential)
        return wanted


def _properties(run: Run) -> dict[str, Any]:
    system = run.system
    traits = {name: getattr(system, name) for name in ("n_atoms", "potential", "composition")}
    traits |= {"formula": system.formula, "support": system.support or False}
    return traits | {"method": run.method, "seed": run.seed}


def _has(run: Run, name: str, value: Any) -> bool:
    if name == "formula":
        return _parts(value) == _parts(run.system.formula)
    if name == "composition" and isinstance(value, tuple):
        return value == run.system.counts
    return bool(run.support) if value is True else bool(_properties(run)[name] == value)


def _parts(formula: str) -> set[tuple[str, int]]:
    """Each element or bracketed molecule with its count, so that their order does not matter."""
    if not re.fullmatch(f"(?:{_PART})+", formula):
        return {(formula, 1)}
    return {(name, int(count or 1)) for name, count in re.findall(_PART, formula)}


def _listed(values: Iterable[Any]) -> str:
    texts = [repr(v.key if isinstance(v, Potential) else v) for v in dict.fromkeys(values)]
    return ", ".join(texts if len(texts) <= LISTED else [*texts[: LISTED - 1], "...", texts[-1]])
