"""One worker's calls to a calculator, which may fail, crash or hang."""

import contextlib
import math
import shutil
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

from ljmpi.basics.errors import InputError
from ljmpi.energies.calculators.answering import Answerer, unanswered
from ljmpi.energies.calculators.child import Child
from ljmpi.energies.calculators.directories import LOG
from ljmpi.energies.calculators.model import CalculatorModel
from ljmpi.energies.calculators.state import StateNeeds
from ljmpi.systems import System
from ljmpi.systems.calls import Call, Request
from ljmpi.systems.records import FAILED, TIMED_OUT

LOADING_SECONDS = 120  # allowed on top of the timeout, for imports and reading a model
POLL_SECONDS = 0.02


class _CancelledError(Exception):
    pass


class Caller:
    """Makes one call after another, and returns a failure as a call with no energy.

    `isolated` puts the calculator in a child process, which a timeout or a stop can kill.
    `folder` is for the calculator's files; with None they are thrown away. `threads` becomes the
    child's OMP_NUM_THREADS, unless the user has set that. The calculator is checked against `needs`
    before the first call.
    """

    def __init__(
        self,
        calculator: Any,
        timeout: float | None = None,
        folder: Path | None = None,
        isolated: bool = True,
        threads: int | None = None,
        needs: StateNeeds | None = None,
    ) -> None:
        self._calculator, self._threads = calculator, threads
        self._unchecked: StateNeeds | None = needs or StateNeeds()
        self._was_lost = False  # whether the last call crashed or timed out
        self._timeout, self._isolated = timeout or math.inf, isolated
        self._temporary = folder is None
        self._folder = Path(folder or tempfile.mkdtemp(prefix="ljmpi-")).absolute()
        self._child: Child | None = None
        self._answerer: Answerer | None = None

    def call(self, system: System, request: Request, stop: Any = (0,)) -> Call | None:
        """The calculator's answer, or None if another thread set stop[0] meanwhile.

        Raises InputError if the calculator cannot be used, and passes on its KeyboardInterrupt.
        """
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make a directory for the calculator: {error}") from None
        if self._isolated:
            return self._call_child(system, request, stop)
        if self._answerer is None:
            answerer = Answerer(self._calculator, _identity(system), self._folder, enter=False)
            self._checked(answerer.warm_up(self._unchecked))
            self._answerer = answerer
        return self._answerer.answer(system, request)

    def close(self) -> None:
        """End the calculator's process. A folder in which it left nothing is removed."""
        self._end_child(is_idle=True)
        if self._answerer:
            self._answerer.close()
        if self._temporary:
            shutil.rmtree(self._folder, ignore_errors=True)
        with contextlib.suppress(OSError):
            if not (self._folder / LOG).stat().st_size:
                (self._folder / LOG).unlink()
        with contextlib.suppress(OSError):
            self._folder.rmdir()

    def _checked(self, remarks: list[str]) -> None:
        self._unchecked = None
        for remark in remarks:
            warnings.warn(remark, stacklevel=2)

    def _call_child(self, system: System, request: Request, stop: Any) -> Call | None:
        started = time.monotonic()
        try:
            if self._child is None:
                task = self._calculator, _identity(system), self._unchecked, self._folder
                self._child = Child(*task, self._threads)
                self._checked(_reply(self._child, started + self._timeout + LOADING_SECONDS, stop))
                started = time.monotonic()
            self._child.connection.send((system, request, self._was_lost))
            call: Call = _reply(self._child, started + self._timeout, stop)
            self._was_lost = False
            return call
        except _CancelledError:
            self._end_child()
            return None
        except TimeoutError:
            self._end_child()
            status, message = TIMED_OUT, f"no answer within {self._timeout:g} s"
        except (EOFError, OSError) as error:
            status, message = FAILED, f"the calculator's process died: {self._end_child() or error}"
        except BaseException:
            self._end_child()
            raise
        self._was_lost = True
        return unanswered(system, request, status, message, time.monotonic() - started)

    def _end_child(self, is_idle: bool = False) -> str:
        child, self._child = self._child, None
        return child.end(is_idle) if child else ""


def _identity(system: System) -> str:
    assert isinstance(system.potential, CalculatorModel)
    return system.potential.identity


def _reply(child: Child, deadline: float, stop: Any) -> Any:
    while not child.connection.poll(POLL_SECONDS):
        if stop[0]:
            raise _CancelledError
        if time.monotonic() > deadline:
            raise TimeoutError
    reply = child.connection.recv()
    if isinstance(reply, BaseException):
        raise reply
    return reply
