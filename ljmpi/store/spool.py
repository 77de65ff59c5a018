"""Records that wait for the next checkpoint, in bounded memory."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from tempfile import SpooledTemporaryFile

import numpy as np

from ljmpi.records import BLOCK, RECORD, Records

BYTES_IN_MEMORY = 8 << 20


class Spool:
    """Overflows into a file with no name, which a killed job cannot leave behind."""

    def __init__(self, folder: Path | None) -> None:
        place = str(folder) if folder else None
        self._file = SpooledTemporaryFile(BYTES_IN_MEMORY, buffering=0, dir=place)  # noqa: SIM115
        self._pieces: dict[str, list[tuple[int, int]]] = defaultdict(list)
        self.size = 0

    def append(self, run: str, records: Records) -> None:
        data = memoryview(records.tobytes())
        self._file.seek(self.size)
        while data:
            data = data[self._file.write(data) :]
        pieces = self._pieces[run]
        offset, length = self.size, records.nbytes
        if pieces and sum(pieces[-1]) == offset and pieces[-1][1] < BLOCK * RECORD.itemsize:
            offset, length = pieces[-1][0], pieces.pop()[1] + length
        pieces.append((offset, length))
        self.size += records.nbytes

    def count(self, run: str) -> int:
        return sum(length for _, length in self._pieces[run]) // RECORD.itemsize

    def blocks(self, run: str) -> Iterator[Records]:
        data = bytearray()
        for offset, length in self._pieces[run]:
            self._file.seek(offset)
            data += self._file.read(length)
            if len(data) >= BLOCK * RECORD.itemsize:
                yield np.frombuffer(data, RECORD)
                data = bytearray()
        if data:
            yield np.frombuffer(data, RECORD)

    def close(self) -> None:
        self._file.close()
