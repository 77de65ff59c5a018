"""The default search."""

from dataclasses import replace

from ljmpi.methods.multistart import TWO_PHASE

AUTO = replace(TWO_PHASE, name="auto")
