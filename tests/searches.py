"""Small searches, and what an interrupted one must come to."""

from commands import succeed

import ljmpi
from benchmarks.contents import differences, stored_trials
from benchmarks.processes import wait_until

SMALL = ("search", 13, "--method", "two-phase")
# Never ends by itself, so no test has to race it.
ENDLESS = (*SMALL, "--trials", 10**11, "--checkpoint-every", "0.05")
# One trial takes hours.
ONE_LONG_TRIAL = ("search", 38, "--method", "hopping", "--steps", 10**8)


def wait_for_trials(path, process=None, more_than=0):
    def has_them():
        assert process is None or process.poll() is None, process.communicate()
        return stored_trials(path) > more_than

    wait_until(has_them)


def small_search(output, trials=200, **settings):
    return ljmpi.search(13, "two-phase", trials, output=output, **settings)


def assert_equals_a_serial_run(path, trials):
    small_search(path.with_name("serial.h5"), trials)
    assert differences(path, path.with_name("serial.h5")) == []


def assert_resumes(path, ranks=1):
    """Finish an interrupted ENDLESS search with a smaller budget, and compare it."""
    trials = stored_trials(path) + 100
    assert "resuming" in succeed(*SMALL, "--trials", trials, "-o", path, ranks=ranks).stderr
    assert_equals_a_serial_run(path, trials)
