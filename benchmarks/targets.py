"""Prints each measurement beside its target, and turns a miss into the exit code."""

import sys
from typing import NoReturn


class Targets:
    def __init__(self) -> None:
        self._missed = False
        self._line("", "measured", "target", "")

    def show(self, name: str, measured: str) -> None:
        self._line(name, measured, "", "")

    def check(self, name: str, measured: str, target: str, met: bool) -> None:
        self._missed |= not met
        self._line(name, measured, target, "met" if met else "MISSED")

    def exit(self) -> NoReturn:
        sys.exit(int(self._missed))

    @staticmethod
    def _line(name: str, measured: str, target: str, verdict: str) -> None:
        print(f"{name:<54}{measured:>16}{target:>16}  {verdict}".rstrip(), flush=True)
