"""Recognising a calculator, and finding its parameters and the calculators inside it."""

from collections.abc import Iterator, Mapping
from typing import Any


def is_calculator(value: Any) -> bool:
    """Whether it is an ASE calculator, and not a class of them, nor an `Atoms`."""
    return hasattr(value, "get_potential_energy") and not (
        isinstance(value, type) or hasattr(type(value), "get_masses")
    )


def own_parameters(calculator: Any) -> Mapping[str, Any]:
    """Its parameters, not copied. Empty if it has none."""
    parameters: Any = getattr(calculator, "parameters", None)
    if not isinstance(parameters, Mapping) and hasattr(parameters, "todict"):
        parameters = parameters.todict()
    return parameters if isinstance(parameters, Mapping) else {}


def parts_of(calculator: Any) -> list[Any]:
    """The calculator itself, and then all that it holds, as a sum or a dispersion term does."""
    parts = [calculator]
    for part in parts:  # the list grows while it is read
        for inner in inner_calculators(part):
            if not any(inner is known for known in parts):
                parts.append(inner)
    return parts


def inner_calculators(calculator: Any) -> Iterator[Any]:
    """The calculators in its attributes, or in lists or dicts there, but no stored answers."""
    holder = getattr(calculator, "__dict__", {}).get("mixer")
    for value in [*getattr(calculator, "__dict__", {}).values(), getattr(holder, "calcs", None)]:
        items = [*value.values()] if isinstance(value, dict) else value
        for item in items if isinstance(items, list | tuple) else [items]:
            kind = type(item)  # a proxy would claim to have any attribute
            is_inner = hasattr(kind, "get_potential_energy") and is_calculator(item)
            if is_inner and not kind.__name__.startswith("SinglePoint"):
                yield item
