"""The three ways to put a job's runs on disk: the whole file, a checkpoint, or a rescue file."""

from collections.abc import Callable, Collection, Mapping
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any, Self

import h5py

from ljmpi.basics.errors import InputError, StorageError
from ljmpi.basics.showing import command
from ljmpi.store import layout
from ljmpi.store.additions import copy_additions
from ljmpi.store.checkpoints import Checkpoints, checkpoints_folder, open_contents
from ljmpi.store.items import open_group
from ljmpi.store.journal import Journal
from ljmpi.store.opening import open_results
from ljmpi.store.output import CHANGED, Output
from ljmpi.store.rescue import rescue
from ljmpi.store.spool import Spool
from ljmpi.store.stored_run import StoredRun
from ljmpi.systems.run import RunHeader


class Saver:
    """One job's output, within a `with` block.

    It fills `headers` with the stored runs, and saves what the job then puts there and in `spool`.
    The trials of a run are those in the file, and those in the spool.
    """

    def __init__(self, path: Path, headers: dict[str, RunHeader]) -> None:
        self.path = path
        self.spool = Spool(checkpoints_folder(path))
        self.journal = Journal(path)
        self.earlier_invocations: tuple[dict[str, Any], ...] = ()
        self._headers = headers
        self._output = Output(path)
        self._file: h5py.File | None = None
        self._in_file: set[str] = set()
        self._as_found = ExitStack()  # the file and the logs that earlier jobs left
        self._reopened = ExitStack()
        self._plain_at: int | None = None  # when we last wrote the file, if it was plain then

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(self._output)
            stack.callback(self._as_found.close)
            stack.callback(self._reopened.close)
            contents = None
            if self._output.exists():
                contents = self._as_found.enter_context(open_contents(self.path))
                self._file, self._in_file = contents.file, contents.in_file
                self.earlier_invocations = contents.invocations
                for name, run in contents.runs.items():
                    if name != run.header.name:
                        cause = "the name of a run does not match its settings"
                        raise InputError(f"{self.path} is truncated or damaged: {cause}")
                    self._headers[name] = run.header
                    if run.streams:
                        self.spool.restore(name, list(run.streams))
            self.checkpoints = Checkpoints(self._output, contents)
            self.checkpoints.tidy()
            stack.callback(self._tidy)
            # The runs to which a killed job added calls after its last save.
            self.recovered = self.journal.completed(self._headers)
            if not self.recovered:
                self.journal.clear()
            self._closing = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closing.close()

    @property
    def size(self) -> int:
        """About the bytes that one file with all the results would have."""
        return self.spool.size + (self._file.id.get_filesize() if self._file else 0)

    def run(self, name: str) -> StoredRun:
        """A run as it is now, with all its trials."""
        group = open_group(self._file, f"runs/{name}") if name in self._in_file else None
        return StoredRun(self._headers[name], group, self.spool.of_run(name))

    def write_whole(
        self,
        changed: set[str],
        invocation: Mapping[str, Any],
        pause: Callable[[], None] = lambda: None,
    ) -> None:
        """Replace the file by one that also holds the `changed` runs and the checkpoints.

        `pause` is called often, and may raise to abandon the new file.
        """
        names = changed | self.checkpoints.checkpoint_of.keys()
        self._check_unchanged()
        if self._file:  # a user's short note may not have changed its size
            self._reopen()
        with self._output.replacement() as file:
            runs = self._stamp(file, self._in_file | names, invocation)
            for name in sorted(names):
                pause()
                self.run(name).write(runs, pause)
            is_plain = not self._file or self._plain_at == self._output.modified
            if self._file:
                is_plain = copy_additions(self._file, file, is_plain)  # the unchanged runs, too
        self._plain_at = self._output.modified if is_plain else None
        self._in_file |= names
        self._as_found.close()
        self.spool.close()
        self.checkpoints.clear()
        self._reopen()

    def write_checkpoint(self, changed: set[str], invocation: Mapping[str, Any]) -> None:
        """Save the `changed` runs beside the file, at the cost of their headers and new trials."""
        self._check_unchanged()
        if self._file is None:  # a checkpoint continues a file, if only one with no runs
            with self._output.replacement() as file:
                self._stamp(file, (), invocation)
            self._reopen()
        self.spool.flush()
        if self.spool.log:
            self.spool.log.sync()
        runs = [self.run(name) for name in sorted(changed)]
        self.checkpoints.add(self._file, [*self.earlier_invocations, invocation], runs)
        self.spool.mark_saved()

    def rescue(
        self, changed: set[str], invocation: Mapping[str, Any], error: Exception
    ) -> StorageError:
        """After `error`, put the trials that are at risk in another file. Returns what to raise."""

        def write(file: h5py.File, part_of: Callable[[str], StoredRun]) -> None:
            runs = self._stamp(file, names, invocation)
            for name in names:
                part_of(name).write(runs)

        def not_in_file(name: str) -> StoredRun:
            return StoredRun(self._headers[name], None, self.spool.of_run(name))

        def unsaved(name: str) -> StoredRun:
            return StoredRun(self._headers[name], None, self.spool.unsaved(name))

        failure = error if isinstance(error, StorageError) else self._output.failure(error)
        at_risk = set(filter(self._has_unsaved_work, changed))
        if not self._is_as_left():
            at_risk |= self.checkpoints.checkpoint_of.keys()
        if not at_risk and self.checkpoints.checkpoint_of:
            join = command("ljmpi", "merge", self.path, "-o", self.path)
            return StorageError(
                f"{failure}. It and {self.checkpoints.folder} hold every trial: once the cause is "
                f"cured, make one file of them with {join}"
            )
        if not (names := sorted(at_risk)):
            return failure
        # Earlier trials are left out if they are what cannot be read, or does not fit.
        choices: list[Callable[[str], StoredRun]] = [not_in_file]
        if not self._output.was_rewritten_in_place():
            choices.insert(0, self.run)
        if self.checkpoints.checkpoint_of:
            choices.append(unsaved)
        advice = rescue(self._output, [partial(write, part_of=choice) for choice in choices])
        return StorageError(f"{failure}. {advice}")

    def _has_unsaved_work(self, name: str) -> bool:
        header = self._headers[name]
        return bool(self.spool.unsaved(name) or header.calls or header.unfinished)

    def _stamp(
        self, file: h5py.File, names: Collection[str], invocation: Mapping[str, Any]
    ) -> h5py.Group:
        """Write the header of a new file that is to hold these runs. Returns its group of runs."""
        headers = [self._headers[name] for name in sorted(names)]
        return layout.write_file_header(file, [*self.earlier_invocations, invocation], headers)

    def _is_as_left(self) -> bool:
        with suppress(OSError):
            return self._output.is_as_left() and self.checkpoints.are_as_left()
        return False

    def _check_unchanged(self) -> None:
        if not (self._output.is_as_left() and self.checkpoints.are_as_left()):
            raise OSError(CHANGED)

    def _reopen(self) -> None:
        self._reopened.close()
        self._file = None
        self._file = self._reopened.enter_context(open_results(self._output.absolute))

    def _tidy(self) -> None:
        """Remove a log that no checkpoint came to use, unless another job is at work there."""
        with suppress(OSError):
            if self.checkpoints.are_as_left():
                self.checkpoints.tidy()
