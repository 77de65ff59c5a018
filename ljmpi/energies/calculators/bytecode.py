"""What a piece of Python code reads and changes, found from its bytecode without running it."""

import dis
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from types import CodeType
from typing import Any

# Methods by which a list, set or dict gathers things, as a log or a counter does.
GATHERING_METHODS = ("append", "appendleft", "add", "extend", "insert", "pop", "popleft", "clear")
OUTER_LOADS = ("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_NAME", "LOAD_CLASSDEREF")
ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_METHOD")
CONSTANT_LOADS = ("LOAD_CONST", "LOAD_SMALL_INT")


@dataclass
class Usage:
    """The names that some code uses. An attribute and a dict's text key both count as members."""

    # Each outer variable that is read, with the members taken from it: ("args", "method").
    reads: list[tuple[str, ...]] = field(default_factory=list)
    changed_variables: set[str] = field(default_factory=set)
    changed_members: set[str] = field(default_factory=set)
    words: set[str] = field(default_factory=set)  # every name and every text constant
    texts: set[str] = field(default_factory=set)  # the text constants alone
    info_keys: set[str] = field(default_factory=set)  # of `.info`; "*" if it is used as a whole

    def include(self, other: "Usage") -> None:
        """Add all that other code uses, except its `reads`, which only its own scope explains."""
        self.changed_variables |= other.changed_variables
        self.changed_members |= other.changed_members
        self.words |= other.words
        self.texts |= other.texts
        self.info_keys |= other.info_keys


@lru_cache(maxsize=4096)
def usage_of(code: CodeType) -> Usage:
    """What a function's code uses, with the functions and classes that are defined inside it."""
    usage = Usage()
    for part in with_nested(code):
        texts = [x for x in part.co_consts if isinstance(x, str)]
        usage.words.update(part.co_names, texts)
        usage.texts.update(texts)
        steps = [one for one in dis.get_instructions(part) if one.opname != "EXTENDED_ARG"]
        for place, step in enumerate(steps):
            _note_reading(usage, steps, place)
            if step.opname in ATTRIBUTE_LOADS and step.argval == "info":
                _note_info(usage, steps[place - 1], steps[place + 1 : place + 3])
            if not _only_configures(part):
                _note_change(usage, part, steps, place)
    return usage


def with_nested(code: CodeType) -> Iterator[CodeType]:
    """The code itself, and then all the code that is defined inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from with_nested(constant)


def _only_configures(code: CodeType) -> bool:
    """What a constructor or a setter stores is a setting, and not the state of a calculation."""
    name = code.co_name
    return name in ("__init__", "set") or (name.startswith("set_") and name != "set_atoms")


def _note_reading(usage: Usage, steps: Sequence[dis.Instruction], place: int) -> None:
    if steps[place].opname not in OUTER_LOADS:
        return
    path = [steps[place].argval]
    place += 1
    while place + 1 < len(steps):
        if steps[place].opname in ATTRIBUTE_LOADS:
            path.append(steps[place].argval)
            place += 1
        elif _text(steps[place]) and _is_subscript(steps[place + 1]):
            path.append(steps[place].argval)
            place += 2
        else:
            break
    usage.reads.append(tuple(path))


def _note_info(usage: Usage, before: dis.Instruction, after: Sequence[dis.Instruction]) -> None:
    if "log" in str(before.argval).lower():  # logger.info(...)
        return
    key = after[-1] if after[0].argval == "get" else after[0]
    usage.info_keys.add(key.argval if _text(key) else "*")


def _note_change(
    usage: Usage, code: CodeType, steps: Sequence[dis.Instruction], place: int
) -> None:
    step = steps[place]
    if step.opname == "STORE_GLOBAL" or (
        step.opname == "STORE_DEREF" and step.argval in code.co_freevars
    ):
        usage.changed_variables.add(step.argval)
    elif step.opname == "STORE_ATTR":
        usage.changed_members.add(step.argval)
    elif step.opname in ATTRIBUTE_LOADS and step.argval in GATHERING_METHODS:
        _note_container(usage, steps, place - 1)
    elif step.opname == "STORE_SUBSCR" or (step.opname, step.arg) == ("COPY", 2):
        # container[key] = ..., or the start of container[key] += ...
        if _text(steps[place - 1]):
            usage.changed_members.add(steps[place - 1].argval)
        elif steps[place - 1].opname not in ("COPY", "SWAP"):
            _note_container(usage, steps, place - 2)


def _note_container(usage: Usage, steps: Sequence[dis.Instruction], place: int) -> None:
    name: Any = steps[place - 1 if _is_subscript(steps[place]) else place].argval
    if isinstance(name, str):
        usage.changed_variables.add(name)
        usage.changed_members.add(name)


def _text(step: dis.Instruction) -> bool:
    return step.opname in CONSTANT_LOADS and isinstance(step.argval, str)


def _is_subscript(step: dis.Instruction) -> bool:
    return step.opname == "BINARY_SUBSCR" or step.argrepr == "[]"
