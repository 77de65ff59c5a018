"""Builds each kernel once for each instruction set. The metadata is in pyproject.toml."""

import os
import sysconfig
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

SOURCES = Path("cython_src")
PRECISIONS = {"exact": []}
INSTRUCTION_SETS: dict[str, list[str]] = {"baseline": []}
if sysconfig.get_platform().endswith("x86_64"):
    INSTRUCTION_SETS["avx2"] = ["-DLJMPI_AVX2", "-mavx2", "-mfma"]
    INSTRUCTION_SETS["avx512"] = ["-DLJMPI_AVX512", "-mavx512f", "-mavx512dq", "-mfma"]

FLAGS = [
    "-O3",
    "-g0",
    "-fno-wrapv",
    "-fno-math-errno",
    "-ffp-contract=off",
    # The pair loops are specialised by inlining them with constant arguments.
    "-DCYTHON_INLINE=inline __attribute__((always_inline))",
    "-DNPY_NO_DEPRECATED_API=NPY_1_7_API_VERSION",
]


def extensions(source: str, name: str, flags: list[str]) -> list[Extension]:
    extension = Extension(
        f"ljmpi.kernels.{name}",
        [str(SOURCES / f"{source}.pyx")],
        include_dirs=[str(SOURCES), numpy.get_include()],
        depends=[str(header) for header in SOURCES.glob("*.h")],
        extra_compile_args=FLAGS + flags,
    )
    return cythonize(
        extension,
        build_dir=f"build/cython/{name}",
        include_path=[str(SOURCES)],
        compiler_directives={"language_level": 3, "cdivision": True, "auto_pickle": False},
    )


modules = extensions("cpu", "cpu", [])
for kernel, kernel_flags in INSTRUCTION_SETS.items():
    for source, precision_flags in PRECISIONS.items():
        modules += extensions(source, f"{source}_{kernel}", kernel_flags + precision_flags)

setup(ext_modules=modules, options={"build_ext": {"parallel": os.cpu_count() or 1}})
