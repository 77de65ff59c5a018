"""Builds each kernel once for each instruction set. The metadata is in pyproject.toml.

LJMPI_BUILD=avx2,baseline builds only those instruction sets, `native` only the fastest that this
machine runs, and `none` no kernel at all.
"""

import multiprocessing
import os
import re
import subprocess
import sysconfig
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SOURCES = Path("cython_src")
GENERATED = Path("build/cython")
CORES = os.cpu_count() or 1

FLAGS = [
    "-g0",
    "-fno-fast-math",
    "-fno-wrapv",
    "-fno-math-errno",
    "-ffp-contract=off",
    "-DNPY_NO_DEPRECATED_API=NPY_1_7_API_VERSION",
]
SINGLE = "-DLJMPI_SINGLE"
# The pair loops are specialised by inlining them with constant arguments.
INLINED = "-DCYTHON_INLINE=inline __attribute__((always_inline))"
INSTRUCTION_SETS: dict[str, list[str]] = {"baseline": []}
if sysconfig.get_platform().endswith("x86_64"):
    INSTRUCTION_SETS["avx2"] = ["-DLJMPI_AVX2", "-mavx2", "-mfma"]
    INSTRUCTION_SETS["avx512"] = ["-DLJMPI_AVX512", "-mavx512f", "-mavx512dq", "-mfma"]

# Interleaves the rows of a tile, whose long dependency chains otherwise stall the processor.
GCC_FLAGS = ["-fschedule-insns", "-fsched-pressure"]
GCC_FLAGS += ["-fpeel-loops", "-ftree-vectorize", "-fvect-cost-model=dynamic"]  # of -O3, these pay
# The learned model's loops over harmonics must unroll whole, and are too wide to interleave.
GCC_LEARNED = ["-fno-schedule-insns", "--param=max-completely-peel-times=32"]
GCC_LEARNED += ["--param=max-completely-peeled-insns=1000"]
# Inherited from CFLAGS or from Python's own build, these would tie every kernel to the building
# machine, or change its arithmetic and that of the whole process.
UNWANTED = re.compile(
    r"-m(arch|cpu|fpmath)=.*|-m(avx|sse[34]|ssse|fma|f16c|bmi|amx|popcnt|lzcnt|movbe).*"
    r"|-a?x(Host|HOST|CORE|COMMON|AVX|SSE).*|-Ofast|-ffast-math|-funsafe-math-optimizations"
)


class BuildKernels(build_ext):
    def build_extensions(self) -> None:
        for name in ("compiler_so", "linker_so"):
            words = [word for word in getattr(self.compiler, name) if not UNWANTED.fullmatch(word)]
            setattr(self.compiler, name, words)
        probe = [*self.compiler.compiler_so, *GCC_FLAGS, "-Werror", "-fsyntax-only", "-xc", "-"]
        if subprocess.run(probe, input=b"int x;", capture_output=True).returncode == 0:
            for extension in self.extensions:
                own = GCC_LEARNED if "learned" in extension.name else []
                extension.extra_compile_args += GCC_FLAGS + own
        # The longest go first, so that the cores finish together.
        self.extensions.sort(key=compile_effort, reverse=True)
        super().build_extensions()


def compile_effort(extension: Extension) -> int:
    """Roughly: the length of its C file, which inlining multiplies."""
    length = Path(extension.depends[0]).stat().st_size
    return 2 * length if INLINED in extension.extra_compile_args else length


def builds_of(source: str) -> dict[str, list[str]]:
    """The modules that are compiled from one .pyx file, and their flags.

    *models.pyx are built in both precisions, and *exact.pyx in double precision. Every other file
    is a search in single precision. Outside the models, -O3 would only double the compile time.
    """
    if source.endswith("models"):
        return {source: ["-O3", INLINED], f"single_{source}": ["-O3", INLINED, SINGLE]}
    return {source: ["-O2"] if source.endswith("exact") else ["-O2", SINGLE]}


def native_instruction_set() -> str:
    """The fastest that the compiler finds on this machine."""
    compiler = (os.environ.get("CC") or sysconfig.get_config_var("CC")).split()
    probe = [*compiler, "-march=native", "-dM", "-E", "-xc", "-"]
    macros = subprocess.run(probe, input="", capture_output=True, text=True).stdout
    if "__AVX2__" not in macros or "__FMA__" not in macros:
        return "baseline"
    return "avx512" if "__AVX512DQ__" in macros else "avx2"


def wanted_instruction_sets() -> list[str]:
    asked = os.environ.get("LJMPI_BUILD") or "all"
    names = {"all": list(INSTRUCTION_SETS), "none": []}.get(asked, asked.split(","))
    wanted = sorted({native_instruction_set() if name == "native" else name for name in names})
    if unknown := set(wanted) - set(INSTRUCTION_SETS):
        raise SystemExit(f"LJMPI_BUILD: {unknown} is not among {', '.join(INSTRUCTION_SETS)}")
    return wanted


def translate(sources: list[str]) -> None:
    """Turn into C those that have changed. All the builds of a source share its C."""
    # Any other way to start a worker would run this script again.
    multiprocessing.set_start_method("fork", force=True)
    cythonize(
        [Extension(f"ljmpi.kernels.{name}", [str(SOURCES / f"{name}.pyx")]) for name in sources],
        build_dir=str(GENERATED),
        include_path=[str(SOURCES)],
        nthreads=CORES,
        compiler_directives={
            "language_level": 3,
            "cdivision": True,
            "auto_pickle": False,
            "binding": False,
        },
    )


def extension(name: str, source: str, flags: list[str]) -> Extension:
    shared = GENERATED / SOURCES / f"{source}.c"
    own = shared.with_name(f"build_{name}.c")  # so that each build has its own object file
    if not own.exists():
        own.write_text(f'#define PyInit_{source} PyInit_{name}\n#include "{shared.name}"\n')
    return Extension(
        f"ljmpi.kernels.{name}",
        [str(own)],
        include_dirs=[str(SOURCES), numpy.get_include()],
        depends=[str(path) for path in (shared, *SOURCES.rglob("*.h"))],
        extra_compile_args=FLAGS + flags,
    )


kernels = wanted_instruction_sets()
sources = sorted(path.stem for path in SOURCES.glob("*.pyx") if kernels and path.stem != "cpu")
translate([*sources, "cpu"])
setup(
    ext_modules=[extension("cpu", "cpu", [])]
    + [
        extension(f"{module}_{kernel}", source, flags + INSTRUCTION_SETS[kernel])
        for source in sources
        for module, flags in builds_of(source).items()
        for kernel in kernels
    ],
    cmdclass={"build_ext": BuildKernels},
    options={"build_ext": {"parallel": CORES}},
)
