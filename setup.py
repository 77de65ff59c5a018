"""Builds each kernel once for each instruction set. The metadata is in pyproject.toml."""

import os
import subprocess
import sysconfig
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SOURCES = Path("cython_src")
PRECISIONS = {"exact": [], "explore": ["-DLJMPI_SINGLE"]}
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

# Interleaves the rows of a tile, whose long dependency chains otherwise stall the processor.
GCC_FLAGS = ["-fschedule-insns", "-fsched-pressure"]


class BuildKernels(build_ext):
    def build_extensions(self) -> None:
        probe = [*self.compiler.compiler_so, *GCC_FLAGS, "-Werror", "-fsyntax-only", "-xc", "-"]
        if subprocess.run(probe, input=b"int x;", capture_output=True).returncode == 0:
            for extension in self.extensions:
                extension.extra_compile_args += GCC_FLAGS
        super().build_extensions()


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

setup(
    ext_modules=modules,
    cmdclass={"build_ext": BuildKernels},
    options={"build_ext": {"parallel": os.cpu_count() or 1}},
)
