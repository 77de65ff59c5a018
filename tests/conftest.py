import os

# Before NumPy loads: BLAS threads only fight with the MPI ranks of other tests.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
