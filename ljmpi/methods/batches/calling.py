"""One call of a calculator as a batch, and the worker that makes it."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from ljmpi.basics.errors import InputError
from ljmpi.methods.batches.batch import BatchResult
from ljmpi.methods.batches.work import Work
from ljmpi.methods.trials import StopFlag
from ljmpi.systems import System
from ljmpi.systems.calls import Request
from ljmpi.systems.records import FAILED, joined

if TYPE_CHECKING:
    from ljmpi.energies.calculators.calling import Caller
    from ljmpi.energies.calculators.state import StateNeeds


@dataclass(frozen=True)
class Setup:
    """How to call. It comes from the user's command, and never from a result file."""

    calculator: Any  # a spec, a function or an instance; None for the one that each rank was given
    timeout: float | None
    folder: Path | None  # holds each worker's directory
    needs: "StateNeeds | None" = None  # the charges and spins that the job will ask for


@dataclass(frozen=True)
class CallBatch(Work):
    """One call, in the form in which the scheduler hands out work."""

    number: int
    system: System
    request: Request
    setup: Setup
    count: ClassVar[int] = 1  # type: ignore[misc]
    repeatable: ClassVar[bool] = False

    def compute(self, stop: StopFlag, worker: "CallingWorker") -> BatchResult:
        return worker.compute(self, stop)

    @property
    def can_stay_in_process(self) -> bool:
        """A spec needs a new interpreter, and a timeout needs a process that can be killed."""
        return not (isinstance(self.setup.calculator, str) or self.setup.timeout)

    @property
    def first(self) -> int:  # type: ignore[override]
        """A call gets its trial's number only when it returns."""
        return self.number

    def lost(self, seconds: float) -> BatchResult:
        """The failed call that stands for this one if its rank never answers."""
        from ljmpi.energies.calculators.answering import unanswered  # slow to import

        call = unanswered(self.system, self.request, FAILED, "its rank fell silent", seconds)
        return BatchResult(self.number, joined([]), call=call)

    def for_another_rank(self) -> "CallBatch":
        """The batch as it can be sent: a function stays behind, since each rank has its own."""
        if isinstance(self.setup.calculator, str):
            return self
        return replace(self, setup=replace(self.setup, calculator=None))


class CallingWorker:
    """Keeps its calculator from one call to the next. With no `name` it calls in this process."""

    def __init__(self, name: str | None, given: Any = None, threads: int | None = None) -> None:
        self._name, self._given, self._threads = name, given, threads
        self._caller: Caller | None = None
        self._serves: Setup | None = None

    def compute(self, batch: CallBatch, stop: StopFlag) -> BatchResult:
        """Make the batch's call. One calculator's process serves all the systems of a job."""
        if self._caller is None or self._serves != batch.setup:
            self.close()
            self._caller, self._serves = self._new_caller(batch.setup), batch.setup
        call = self._caller.call(batch.system, batch.request, stop)
        return BatchResult(batch.number, joined([]), call=call)

    def close(self) -> None:
        """End the calculator's process, and remove the folders that are empty."""
        if self._caller and self._serves:
            self._caller.close()
            if folder := self._serves.folder:
                with suppress(OSError):  # only if no calculator left a file
                    folder.rmdir()
        self._caller = None

    def _new_caller(self, setup: Setup) -> "Caller":
        from ljmpi.energies.calculators.calling import Caller  # slow to import

        calculator = self._given if setup.calculator is None else setup.calculator
        if calculator is None:
            raise InputError("a function cannot be sent: give calculator= on every rank")
        folder = setup.folder and setup.folder / (self._name or "rank0-worker0")
        isolated = self._name is not None
        return Caller(calculator, setup.timeout, folder, isolated, self._threads, setup.needs)
