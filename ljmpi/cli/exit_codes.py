"""What the exit status tells a script."""

FINISHED = 0
FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 75  # EX_TEMPFAIL of sysexits.h: run the same command again
