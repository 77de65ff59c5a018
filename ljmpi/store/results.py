"""A job's results: what its output holds already, and what the job adds.

A save writes a small result file anew. A large one is left alone, and a checkpoint beside it gets
what is new (checkpoints.py), until `finish` makes one file of them again.
"""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, Self

from ljmpi.basics.errors import StorageError
from ljmpi.store import layout
from ljmpi.store.opening import blamed_on
from ljmpi.store.saving import Saver
from ljmpi.store.spool import Spool
from ljmpi.store.stored_run import StoredRun
from ljmpi.systems.provenance import Invocation
from ljmpi.systems.records import Records, joined
from ljmpi.systems.run import Run, RunHeader

MOST_UNBEGUN = 1000  # runs with no trial yet are stored, unless there are more than these
# Up to both these sizes, every save leaves one self-contained file.
SMALL_FILE_BYTES = 100e6
SMALL_FILE_RUNS = 2000  # stored already: new runs cost the same to write either way
# The operating system writes a log out as it grows, so no more than this is left for a save.
MOST_UNSYNCED_BYTES = 200e6
# A run takes some milliseconds to write. This many call for a save, so that a stop stays quick.
MOST_UNSAVED_RUNS = 2500


class Results:
    """The header and the trials of every run. Use it in a `with` block, which locks the output.

    With no path, records are kept only for `to_run`, or dropped if not `keep_records`.
    """

    def __init__(self, path: Path | None, keep_records: bool = True) -> None:
        self.headers: dict[str, RunHeader] = {}
        self._saver = Saver(path, self.headers) if path else None
        self._keep_records = keep_records or path is not None
        self._spool = self._saver.spool if self._saver else Spool(None)
        self._changed: set[str] = set()  # runs that are stored or begun, since the last save
        self._unbegun: set[str] = set()  # runs that are not stored, and have no work done
        self._stored: set[str] = set()
        self.has_new_calls = False  # since the last save
        self.must_save = False  # the next save should not wait for its interval

    def __enter__(self) -> Self:
        if self._saver:
            self._saver.__enter__()
            self._stored = set(self.headers)
            for header in self._saver.recovered.values():
                self.update(header)
        return self

    def __exit__(self, *exception: object) -> None:
        self._spool.close()
        if self._saver:
            self._saver.__exit__()

    @property
    def bytes_to_save(self) -> int:
        """About how much a save would have to write now."""
        if self._saver is None:
            return 0
        if self._is_small:
            return self._saver.size
        return int(min(self._spool.unsaved_size, MOST_UNSYNCED_BYTES))

    @property
    def runs_to_save(self) -> int:
        """How many runs a save would have to write now, at most."""
        return self._n_runs if self._is_small else len(self._changed) + len(self._unbegun_to_save)

    @property
    def checkpoints_folder(self) -> Path | None:
        """The folder beside the output that holds part of the results, if there is one."""
        saver = self._saver
        return saver.checkpoints.folder if saver and saver.checkpoints.checkpoint_of else None

    @property
    def _n_runs(self) -> int:
        """The runs that the output will hold after a save."""
        return len(self.headers) - len(self._unbegun) + len(self._unbegun_to_save)

    @property
    def _unbegun_to_save(self) -> set[str]:
        return self._unbegun if len(self._unbegun) <= MOST_UNBEGUN else set()

    @property
    def _is_small(self) -> bool:
        size = self._saver.size if self._saver else 0
        return size <= SMALL_FILE_BYTES and len(self._stored) <= SMALL_FILE_RUNS

    def update(self, header: RunHeader, records: Records | None = None) -> None:
        """Replace a run's header, and add `records`, which the header takes into account."""
        name = header.name
        self.headers[name] = header
        if records is not None or header.calls or header.unfinished or name in self._stored:
            self._unbegun.discard(name)
            self._changed.add(name)
            if self._saver and len(self._changed) >= MOST_UNSAVED_RUNS:
                self.must_save = True
        elif name not in self._changed:
            self._unbegun.add(name)
        if records is not None and self._keep_records:
            try:
                self._spool.append(name, records)
            except OSError as error:
                if self._saver:
                    invocation = Invocation(header.kernel).as_dict()
                    raise self._saver.rescue(self._changed, invocation, error) from None
                raise StorageError(f"cannot keep the trials in a temporary file: {error}") from None

    def add_call(self, header: RunHeader) -> None:
        """Keep the run's newest call at once, so that no kill can lose it."""
        self.update(header)
        if self._saver:
            self.has_new_calls = True
            # A journal only adds to runs that the file has, so deleting the file starts afresh.
            self.must_save |= len(header.calls) == 1
            try:
                self._saver.journal.append(header)
            except OSError:
                self.must_save = True

    def blocks(self, name: str) -> Iterator[Records]:
        """All the records of a run in ascending order of trial, a few thousand at a time."""
        if self._saver:
            with blamed_on(self._saver.path):
                yield from self._saver.run(name).blocks()
        else:
            yield from StoredRun(self.headers[name], None, self._spool.of_run(name)).blocks()

    def to_run(self, name: str, invocation: Mapping[str, Any]) -> Run:
        """A run with all its trials in memory. `invocation` describes the present command."""
        header = self.headers[name]
        records = None if self._saver else self._spool.in_memory(name)
        if records is None:
            records = joined(list(self.blocks(name)))
        trials = {field: records[field].copy() for field in layout.trial_fields(header)}
        earlier = self._saver.earlier_invocations if self._saver else ()
        return Run(**vars(header), trials=trials, invocations=(*earlier, invocation))

    def save(self, invocation: Mapping[str, Any]) -> None:
        """Put all that is new on disk, if there is an output; failing that, in a rescue file."""
        names = self._changed | self._unbegun_to_save
        if self._saver is None or not names:
            return
        write = self._saver.write_whole if self._is_small else self._saver.write_checkpoint
        try:
            write(names, invocation)
        except Exception as error:
            raise self._saver.rescue(self._changed, invocation, error) from error
        self._stored |= names
        self._unbegun -= names
        self._changed = set()
        self.has_new_calls = self.must_save = False
        self._saver.journal.clear()

    def finish(
        self, invocation: Mapping[str, Any], must_stop: Callable[[], bool] = lambda: False
    ) -> bool:
        """Save, and leave one self-contained file. That takes time in proportion to its size.

        If `must_stop()` becomes true meanwhile, the checkpoints stay, and the result is False.
        """

        def pause() -> None:
            if must_stop():
                raise _Stopped

        self.save(invocation)
        if self._saver and self.checkpoints_folder:
            try:
                self._saver.write_whole(set(), invocation, pause)
            except _Stopped:
                return False
            except Exception as error:
                raise self._saver.rescue(self._changed, invocation, error) from error
        return True


class _Stopped(Exception):
    """Abandons the writing of a whole file."""
