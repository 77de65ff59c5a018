"""Giving each call empty directories, which no other worker uses.

A program that finds another structure's files may start from them, or report them as its answer.
"""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ljmpi.energies.calculators import codes
from ljmpi.energies.calculators.parts import parts_of
from ljmpi.energies.calculators.state import parameters_of, with_parameters

LOG = "calculator.log"  # all that the calculator's process prints
LAST_FAILURE = "last-failure"  # the files of the last call that failed


class Directories:
    """A worker's `folder`, and a subfolder of its own in any place outside that which is named.

    With `enter`, `folder` is the working directory during a call.
    """

    def __init__(self, folder: Path, enter: bool) -> None:
        self._folder, self._enter = folder, enter
        self._outside: dict[Path, Path] = {}
        self.last_failed = False

    def empty(self) -> None:
        """Remove the last call's files. Those of a failure are moved to `last-failure`."""
        kept = self._folder / LAST_FAILURE
        for folder in (self._folder, *self._outside.values()):
            files = [path for path in folder.glob("*") if path.name not in (LOG, LAST_FAILURE)]
            if files and self.last_failed and folder == self._folder:
                shutil.rmtree(kept, ignore_errors=True)
                kept.mkdir(exist_ok=True)
                for path in files:
                    path.rename(kept / path.name)
                continue
            for path in files:
                if path.is_dir() and not path.is_symlink():
                    shutil.rmtree(path, ignore_errors=True)
                else:
                    path.unlink(missing_ok=True)

    @contextlib.contextmanager
    def used_by(self, calculator: Any) -> Iterator[None]:
        """Meanwhile the calculator, and any inside it, write only in this worker's directories."""
        with contextlib.ExitStack() as stack:
            # Even without `enter`, this undoes a change of directory that the calculator makes.
            stack.enter_context(contextlib.chdir(self._folder if self._enter else Path.cwd()))
            for part in parts_of(calculator):
                own = getattr(part, "directory", None)
                if isinstance(own, str | Path):
                    private = self._private(own)
                    with contextlib.suppress(AttributeError):  # it has no setter
                        part.directory = private if isinstance(own, Path) else str(private)
                        stack.callback(setattr, part, "directory", own)
                if (code := codes.code_of(part)) and code.directories:
                    parameters = parameters_of(part)
                    for path in code.directories:
                        if named := codes.look_up(parameters, path):
                            codes.put(parameters, path, str(self._private(named)))
                    stack.enter_context(with_parameters(part, parameters))
            yield

    def close(self) -> None:
        """Remove the subfolders outside, unless they hold the files of a failure."""
        for folder in () if self.last_failed else self._outside.values():
            shutil.rmtree(folder, ignore_errors=True)

    def _private(self, named: str | Path) -> Path:
        place = Path(os.path.normpath(self._folder / named))
        if place.is_relative_to(os.path.normpath(self._folder)):
            return place
        if place not in self._outside:
            place.mkdir(parents=True, exist_ok=True)
            self._outside[place] = Path(tempfile.mkdtemp(prefix="ljmpi-", dir=place))
        return self._outside[place]
