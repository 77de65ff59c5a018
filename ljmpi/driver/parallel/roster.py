"""Rank 0's contact with the other ranks: who is there, and who has gone quiet."""

import signal
import time
from typing import TYPE_CHECKING

from ljmpi.basics.grouping import grouped
from ljmpi.driver.parallel.engine import Failure
from ljmpi.driver.parallel.mailbox import SHORTEST_NAP, Mailbox
from ljmpi.driver.parallel.messages import Beat, Goodbye, Hello, Release
from ljmpi.driver.parallel.silence import ListeningClock, Patience
from ljmpi.methods.batches.work import Result

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm


class Roster:
    """Keeps track of the followers. One is quiet while it has been silent for too long."""

    def __init__(self, comm: "Intracomm") -> None:
        self.mailbox = Mailbox(comm)
        self.patience = Patience.of(comm.size)
        self.followers = range(1, comm.size)
        self.hellos: dict[int, Hello] = {}
        self.quiet: set[int] = set()
        self.signal: signal.Signals | None = None
        self.clock = ListeningClock()
        self._present = set(self.followers)  # have not said goodbye
        self._heard: dict[int, float] = {}
        self._named: set[int] = set()
        self._dismissed = False
        self._next_check = self._next_beat = self.patience.beat

    def tell_all(self, message: object) -> None:
        for rank in self.followers:
            self.mailbox.send(rank, message)

    def listen(self) -> list[Result | Failure]:
        """Take in the messages that have come, and return the results and failures among them."""
        now = self.clock.look()
        arrivals = list(self.mailbox.arrivals())
        results = []
        for rank, message in arrivals:
            self._heard[rank] = now
            self.quiet.discard(rank)
            if isinstance(message, Hello):
                self.hellos[rank] = message
            elif isinstance(message, Goodbye):
                self._present.remove(rank)
            elif isinstance(message, signal.Signals):
                self.signal = message
            elif not isinstance(message, Beat):
                results.append(message)
        # While messages keep coming, a rank's own may be waiting among them.
        if now >= self._next_check and not arrivals:
            self._next_check = now + self.patience.beat
            since = now - self.patience.quiet
            self.quiet.update(r for r in self._present if self._heard.get(r, now) < since)
        if now >= self._next_beat and not self._dismissed:
            self._next_beat = now + self.patience.quiet
            # Not to a quiet rank: once its buffers are full, some libraries block.
            for rank in self._present - self.quiet:
                self.mailbox.send(rank, Beat())
        return results

    def newly_quiet(self) -> str:
        """The quiet ranks that no earlier call has named, as in "ranks 2, 3 on node7"."""
        new = self.quiet - self._named
        self._named |= new
        hosts = grouped(sorted(new), self._host_of)
        return " and ".join(
            f"rank{'s' * (len(ranks) > 1)} {', '.join(map(str, ranks))} on {host}"
            for host, ranks in hosts.items()
        )

    def _host_of(self, rank: int) -> str:
        return self.hellos[rank].host if rank in self.hellos else "an unknown host"

    def dismiss(self) -> None:
        """Tell the followers that the work is over. `quiet` then holds those that did not reply."""
        self._dismissed = True
        self.tell_all(Goodbye())
        began = self.clock.look()
        while self._present - self.quiet and self.clock.look() - began < self.patience.ending:
            time.sleep(SHORTEST_NAP)
            self.listen()
        self.quiet = set(self._present)

    def release(self, message: Release) -> None:
        """Send the last message, which lets the followers return."""
        self.tell_all(message)
        self.mailbox.flush(self.quiet, self.patience.ending)
