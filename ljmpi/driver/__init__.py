"""Runs a job on rank 0: which runs it has, how far each has come, and when to save."""
