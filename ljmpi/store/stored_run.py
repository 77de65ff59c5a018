"""A run on disk, whose trials are in an HDF5 group, in the logs of checkpoints, or in both."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

from ljmpi.store import layout
from ljmpi.store.trial_log import Stream
from ljmpi.systems.calls import records_of
from ljmpi.systems.records import RECORD, Records, merged
from ljmpi.systems.run import RunHeader


class StoredRun(NamedTuple):
    """The run's trials are those of `group`, if any, and those of `streams`: none is in two.

    A calculator's trials are the calls in its header, of which `group` has at most the first.
    """

    header: RunHeader
    group: h5py.Group | None
    streams: Sequence[Stream] = ()

    @property
    def n_trials(self) -> int:
        in_group = 0 if self.group is None else layout.count_trials(self.group)
        return len(self.header.calls) or in_group + sum(stream.count for stream in self.streams)

    def blocks(self) -> Iterator[Records]:
        """All its records in ascending order of trial, a few thousand at a time."""
        if self.header.calls:
            return iter([records_of(self.header.calls)])
        in_group = [] if self.group is None else [layout.read_blocks(self.group)]
        return merged([*in_group, *(stream.blocks() for stream in self.streams)])

    def columns(self) -> dict[str, NDArray[Any]]:
        """All its trials in memory, as one array for each field."""
        if self.group is not None and not self.streams:
            return layout.read_trials(self.group)
        count, start = self.n_trials, 0
        columns = {name: np.empty(count, RECORD[name]) for name in layout.trial_fields(self.header)}
        for block in self.blocks():
            for name, column in columns.items():
                column[start : start + len(block)] = block[name]
            start += len(block)
        if start != count:
            raise ValueError(f"its checkpoints repeat trials of {self.header.name}")
        return columns

    def write(self, runs: h5py.Group, pause: Callable[[], None] = lambda: None) -> None:
        """Write it whole into a new file's group of runs, calling `pause` between blocks."""
        first_logged = min((stream.first_trial for stream in self.streams), default=np.inf)
        is_mixed = self.group is not None and layout.last_trial(self.group) >= first_logged
        if is_mixed or self.header.calls:
            blocks, earlier = self.blocks(), None
        else:  # the group's trials come first, and are copied as they are
            blocks, earlier = merged(stream.blocks() for stream in self.streams), self.group
        layout.write_run(runs, self.header, self.n_trials, blocks, earlier, pause)
