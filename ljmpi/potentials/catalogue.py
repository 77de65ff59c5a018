"""From what the user names to a Potential.

The models are imported only when one is named, since most ranks are sent theirs ready-made.
"""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from ljmpi.basics.errors import InputError, prefixing_errors
from ljmpi.potentials.base import Potential
from ljmpi.potentials.models.lennard_jones import LENNARD_JONES
from ljmpi.potentials.models.spelling import NOTHING_ASKED, Asked
from ljmpi.potentials.species import DEFAULT_ELEMENT, symbols_of

if TYPE_CHECKING:
    from ljmpi.potentials import register

Spec = str | Potential | Callable[..., Any] | None


def potential_named(spec: Spec = None) -> Potential:
    """The potential of a spec such as "gupta:Au", or of a function. None is Lennard-Jones.

    FILE.py:FUNCTION runs that file, so text that was read from a file goes to `potential_stated`.
    """
    return _named(spec, NOTHING_ASKED)


def potential_stated(spec: Spec) -> Potential:
    """The potential that a coordinate file or a result file names. It never runs any code."""
    if isinstance(spec, str) and spec != "lj":
        from ljmpi.potentials.register import names_model

        if not names_model(spec) and (".py" in spec or spec.startswith("function:")):
            raise InputError(f"potential {spec}, a user's function, which a file cannot run")
    return potential_named(spec)


def potential_for(
    spec: Spec, elements: Iterable[str] = (), support: Iterable[str] = ()
) -> Potential:
    """The potential for the elements of a formula and of a support, whatever their order.

    A spec that names no elements takes the formula's, alphabetically, and None is then Gupta's
    preset. The support's other elements follow, where the model has parameters for them.
    """
    wanted, under = tuple(sorted(set(elements))), tuple(sorted(set(support)))
    if spec is None and set(wanted) - {DEFAULT_ELEMENT}:
        from ljmpi.potentials.advice import check_default_covers

        check_default_covers(wanted)
        spec = "gupta"
    potential = _named(spec, Asked(wanted))
    _require(potential, wanted)
    if under and not potential.takes_support:
        raise InputError(
            f"{potential.spec} cannot take a support: only pair and embedded-atom models without "
            "charges can, and calculators"
        )
    if potential.elements and (lacking := sorted(set(under) - set(potential.elements))):
        problem = f"{potential.spec} has no {', '.join(lacking)}, which the support holds"
        with prefixing_errors(f"{problem}. With it: "):
            potential = _named(spec, Asked(wanted or potential.labels, under))
        if not set(under) <= set(potential.elements):
            raise InputError(f"{problem}: name it in the spec, with its parameters")
    return potential


def model_of(spec: str) -> "tuple[register.Model, str]":
    """The model that a spec names, and what follows its colon."""
    from ljmpi.potentials import register

    return register.model_of(spec)


def _require(potential: Potential, wanted: tuple[str, ...]) -> None:
    """Refuse a potential that lacks one of these elements."""
    labels, symbols = potential.labels, symbols_of(potential)
    if symbols == ("X",) and len(wanted) == 1:  # in real units, but of no particular element
        return
    for name in wanted:
        if name in labels or symbols.count(name) == 1:
            continue
        if name in symbols:
            problem = (
                f"has several kinds of {name}: {', '.join(labels)}. Give a size and their counts"
            )
        elif potential.elements:
            problem = f"has no {name}: it has {', '.join(labels)}"
        else:
            problem = (
                f"has no {name}: it names no elements, and its atoms pass for "
                f"{', '.join(symbols)}. Give a size, or a model with parameters for {name}"
            )
        raise InputError(f"{potential.spec} {problem}")


def _named(spec: Spec, asked: Asked) -> Potential:
    if isinstance(spec, Potential):
        return spec
    if spec is None or (isinstance(spec, str) and spec == "lj" and asked == NOTHING_ASKED):
        return LENNARD_JONES
    if isinstance(spec, str):
        from ljmpi.potentials.register import names_model, parsed

        if names_model(spec) or ".py" not in spec:
            return parsed(spec, asked)
    from ljmpi.potentials.functions.measuring import function_potential

    return function_potential(spec, asked.cluster)
