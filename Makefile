# Each target works as the first command in a fresh clone: it builds .venv as far as it needs.

PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --disable-pip-version-check --quiet
# Folders are listed too, so that a deleted file counts as a change.
KERNEL_SOURCES := $(shell find cython_src -name '.*' -prune -o -print)
COMMA := ,
# The instruction sets to compile: native, all, or a list such as avx2,baseline.
# The tests replay stored files, which the portable kernel made.
KERNELS ?= $(if $(filter test test-slow test-all,$(MAKECMDGOALS)),native$(COMMA)baseline,native)
BUILT := $(VENV)/.built-$(KERNELS)
CYTHON_FILES := $(filter %.pyx %.pxd %.pxi,$(KERNEL_SOURCES))
# A file's tests stay together because they share fixtures.
PYTEST := -m pytest --numprocesses=auto --maxprocesses=8 --dist=loadfile

export PATH := $(CURDIR)/$(BIN):$(PATH)
# Without bytecode, every rank of every command would compile the package anew.
unexport PYTHONDONTWRITEBYTECODE

LIST_BUILD_REQUIREMENTS := import tomllib; \
	print(*tomllib.load(open("pyproject.toml", "rb"))["build-system"]["requires"], sep="\n")
PORTS := test-clang test-aarch64 test-newest-python test-lowest

.PHONY: build demo test test-slow test-all test-installs $(PORTS) lint docs clean
.NOTPARALLEL:

build: $(BUILT)

demo: $(BUILT)
	$(BIN)/mpirun -n 2 $(BIN)/ljmpi search 38,75-77,98,102-104 --until-known

test: $(BUILT) $(VENV)/.extra-test
	$(BIN)/python $(PYTEST) -m 'not slow' $(PYTEST_FLAGS)

test-slow: $(BUILT) $(VENV)/.extra-test
	$(BIN)/python $(PYTEST) -m slow $(PYTEST_FLAGS)

test-all: $(BUILT) $(VENV)/.extra-test
	$(BIN)/python $(PYTEST) $(PYTEST_FLAGS)

# The manual's commands that install ljmpi, in a clone of what is committed.
test-installs: $(BUILT) $(VENV)/.extra-test
	LJMPI_TEST_INSTALLS=1 $(BIN)/python -m pytest tests/docs/test_installing.py $(PYTEST_FLAGS)

# Each builds a copy of its own, in build/ports.
$(PORTS): test-%:
	PYTHON=$(PYTHON) bash .ci/check-port $* $(PYTEST_FLAGS)

lint: $(VENV)/.extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint $(CYTHON_FILES)
	$(BIN)/lint-imports
	$(BIN)/mypy

docs: $(BUILT) $(VENV)/.extra-docs
	$(BIN)/mkdocs build --strict

clean:
	rm -rf $(VENV) build dist *.egg-info ljmpi/kernels/*.so

$(VENV)/.created:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "ljmpi needs Python 3.11 or newer: make PYTHON=python3.12 ..." >&2; exit 1; }
	$(PYTHON) -m venv --clear $(VENV)
	@touch $@

$(VENV)/.compilers: $(VENV)/.created pyproject.toml
	$(BIN)/python -c '$(LIST_BUILD_REQUIREMENTS)' | $(PIP) install --no-compile --requirement /dev/stdin
	@touch $@

# Without its kernels, which the next rule compiles: pip would start them afresh after every edit.
$(VENV)/.installed: $(VENV)/.compilers
	LJMPI_BUILD=none $(PIP) install --no-build-isolation --no-compile --editable '.[mpich,analysis]'
	@touch $@

# Only what has changed is compiled. Kernels of other instruction sets would be stale, and go.
$(BUILT): $(VENV)/.installed setup.py $(KERNEL_SOURCES)
	@echo "Compiling the kernels"
	@rm -f $(VENV)/.built-* ljmpi/kernels/*.so
	LJMPI_BUILD=$(KERNELS) $(BIN)/python setup.py --quiet build_ext --inplace
	@touch $@

# By name, so that pip keeps the build above and only adds the extra's packages.
$(VENV)/.extra-%: $(VENV)/.installed
	$(PIP) install 'ljmpi[$*]'
	@touch $@
