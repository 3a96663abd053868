PYTHON ?= python3
BIN := .venv/bin

FENICS := .venv-fenics
DEBIAN := python3-dolfin python3-petsc4py python3-mpi4py python3-venv openmpi-bin g++

.PHONY: install demo test lint bench install-fenics test-fenics debian-packages

install: .venv/installed

demo: install
	$(BIN)/python demos/wing_thickness.py

test: .venv/installed-tools
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest -n auto $(ARGS)

lint: .venv/installed-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install-fenics: $(FENICS)/installed

test-fenics: install-fenics
	OMP_NUM_THREADS=1 $(FENICS)/bin/python -m pytest -n auto tests/fenics $(ARGS)

bench: install
	$(BIN)/python benchmarks/evaluation.py $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-tools: .venv/installed
	$(BIN)/python -m pip install --quiet --editable ".[test,lint]"
	touch $@

debian-packages:
	@if [ "$$(dpkg-query -W -f='$${db:Status-Abbrev}\n' $(DEBIAN) 2>/dev/null | grep -c '^ii')" \
		= "$(words $(DEBIAN))" ]; then :; \
	elif [ "$$(id -u)" = 0 ] && command -v apt-get >/dev/null; then \
		apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $(DEBIAN); \
	else echo "Legacy FEniCS is missing. On Debian 12, run: sudo apt-get install $(DEBIAN)"; exit 1; fi

# Debian's FEniCS is built for the system's Python and for NumPy 1.
$(FENICS)/installed: pyproject.toml | debian-packages
	/usr/bin/python3 -m venv --system-site-packages $(FENICS)
	$(FENICS)/bin/python -m pip install --quiet "numpy<2" pytest pytest-xdist --editable ".[openmdao]"
	touch $@
