"""Messages between ranks that never block: a blocking MPI call would spin on a core."""

import time
from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm, Request

SHORTEST_NAP = 2e-4
LONGEST_NAP = 0.05  # each waking takes time from the trials on the same core
# Bounds rank 0's memory when every rank has results waiting, as after a long checkpoint.
MOST_RECEIVED_AT_ONCE = 32


class Mailbox:
    def __init__(self, comm: "Intracomm") -> None:
        self._comm = comm
        self._sending: deque[Request] = deque()
        self._receiving: deque[Request] = deque()

    @property
    def in_transit(self) -> bool:
        """A long message moves only while both ends keep calling MPI."""
        return bool(self._sending or self._receiving)

    def send(self, rank: int, message: object) -> None:
        self._sending.append(self._comm.isend(message, rank))
        self._advance_sends()

    def arrivals(self) -> Iterator[Any]:
        """The messages that are here, in the order in which each rank sent them."""
        self._advance_sends()
        # Some libraries only notice a message on the second look.
        while len(self._receiving) < MOST_RECEIVED_AT_ONCE and (
            announced := self._comm.improbe() or self._comm.improbe()
        ):
            self._receiving.append(announced.irecv())
        while self._receiving:
            arrived, message = self._receiving[0].test()
            if not arrived:
                return
            self._receiving.popleft()
            yield message

    def flush(self) -> None:
        while self._sending:
            self._advance_sends()
            time.sleep(SHORTEST_NAP)

    def _advance_sends(self) -> None:
        while self._sending and self._sending[0].Test():
            self._sending.popleft()
