"""A process that does nothing but answer calls, so that it can be killed, and may crash."""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import warnings
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from ljmpi.basics.errors import InputError
from ljmpi.energies.calculators.answering import Answerer
from ljmpi.energies.calculators.directories import LOG
from ljmpi.energies.calculators.processes import calculator_environment, end_group
from ljmpi.energies.calculators.state import StateNeeds

# It leads the child's process group, and ends that when its input closes: even after kill -9 of
# ljmpi, no calculation goes on. SIGTERM comes first, so that mpirun or srun can end their programs.
WATCHDOG = "trap '' INT TERM HUP USR1 USR2; read line; kill -s TERM 0; sleep 3; kill -s KILL 0"
FAREWELL_SECONDS = 2  # for an idle child to remove its temporary files
BOOT = (
    "import sys; sys.path[:] = sys.argv[2:]; "
    "from ljmpi.energies.calculators.child import main; main()"
)

_starting = threading.Lock()
_our_ends: set[Any] = set()  # of all children's pipes, which a forked child must not hold open


class Child:
    """The calculator's process, with the `connection` on which it takes requests.

    A spec gets a new interpreter. A function or an instance may not pickle, so it gets a fork.
    """

    def __init__(
        self,
        calculator: Any,
        identity: str,
        needs: StateNeeds | None,
        folder: Path,
        threads: int | None,
    ) -> None:
        environment, task = calculator_environment(threads), (calculator, identity, needs, folder)
        self._log = folder / LOG
        self._process: subprocess.Popen[bytes] | None = None
        with _starting, self._log.open("ab") as log:
            self._log_start = log.tell()
            self._watchdog = subprocess.Popen(
                ["/bin/sh", "-c", WATCHDOG], stdin=subprocess.PIPE, stdout=log, stderr=log,
                process_group=0,
            )  # fmt: skip
            self.connection, theirs = Pipe()
            _our_ends.update([self.connection, self._watchdog.stdin])
            with theirs:
                if isinstance(calculator, str):
                    self._spawn(theirs, log, environment)
                    self.connection.send(task)
                else:
                    self._fork(theirs, log, environment, task)

    def _spawn(self, theirs: Connection, log: Any, environment: dict[str, str]) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-u", "-c", BOOT, str(theirs.fileno()), *sys.path, str(Path.cwd())],
            stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=environment,
            pass_fds=[theirs.fileno()], process_group=self._watchdog.pid,
        )  # fmt: skip
        self._pid = self._process.pid

    def _fork(self, theirs: Connection, log: Any, environment: dict[str, str], task: Any) -> None:
        with warnings.catch_warnings():  # about other threads, whose locks the child never takes
            warnings.simplefilter("ignore", DeprecationWarning)
            self._pid = os.fork()
        with contextlib.suppress(OSError):  # in both, since either may run first
            os.setpgid(self._pid, self._watchdog.pid)
        if self._pid:
            return
        try:
            for end in _our_ends:
                end.close()
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, signal.SIG_DFL)
            for descriptor in (1, 2):
                os.dup2(log.fileno(), descriptor)
            sys.stdout = sys.stderr = os.fdopen(1, "w", buffering=1, closefd=False)
            os.environ.clear()
            os.environ.update(environment)
            _serve(theirs, *task)
        finally:
            os._exit(1)  # never back into the parent's code, or its exit handlers

    def end(self, is_idle: bool = False) -> str:
        """End it and all that it started, and say how it ended. An idle one may tidy up first."""
        with contextlib.suppress(OSError):
            if is_idle:
                self.connection.send(None)
                self.connection.poll(FAREWELL_SECONDS)
        end_group(self._watchdog.pid)
        with _starting:
            _our_ends.difference_update([self.connection, self._watchdog.stdin])
            self.connection.close()
            self._watchdog.communicate()
        if self._process:
            code = self._process.wait()
        else:
            code = os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])
        how = f"exit status {code}" if code >= 0 else signal.strsignal(-code)
        return f"{how}. {self._last_output()}".strip(". ")

    def _last_output(self) -> str:
        try:
            with self._log.open("rb") as log:
                log.seek(max(self._log_start, self._log.stat().st_size - 400))
                return " ".join(log.read().decode(errors="replace").split())
        except OSError:
            return ""


def main() -> None:
    """The program of a new interpreter, whose first argument is its end of the pipe."""
    connection = Connection(int(sys.argv[1]))
    os.set_inheritable(connection.fileno(), False)
    del sys.argv[1:]  # a user's script may read them
    _serve(connection, *connection.recv())


def _serve(
    connection: Connection, calculator: Any, identity: str, needs: StateNeeds | None, folder: Path
) -> None:
    """Send a list of warnings when ready, and then a Call for each request, until None comes.

    An exception that is sent instead is for the parent to raise.
    """
    signal.signal(signal.SIGUSR1, signal.SIG_IGN)  # a batch system's warning is meant for ljmpi
    try:
        with contextlib.closing(Answerer(calculator, identity, folder, enter=True)) as answerer:
            connection.send(answerer.warm_up(needs))
            while question := connection.recv():
                connection.send(answerer.answer(*question))
        connection.send(None)
    except (InputError, KeyboardInterrupt) as error:
        connection.send(error)
