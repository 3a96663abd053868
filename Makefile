PYTHON ?= python3
BIN := .venv/bin
FENICS := .venv-fenics
PYTEST := OMP_NUM_THREADS=1 $(BIN)/python -m pytest

.PHONY: install demo notebook test verify lint bench
.PHONY: install-browser install-fenics test-fenics test-installation fenics-packages

install: .venv/installed

demo: install
	$(BIN)/python demos/wing_thickness.py

notebook: .venv/installed-notebook
	$(BIN)/jupyter lab demos

test: .venv/installed-test
	$(PYTEST) -n auto $(ARGS)

verify: .venv/installed-test
	@$(PYTEST) -n auto --quiet --verification

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-installation: .venv/installed-test
	$(PYTEST) tests/installation

install-fenics: $(FENICS)/installed

test-fenics: install-fenics
	OMP_NUM_THREADS=1 $(FENICS)/bin/python -m pytest -n auto tests/fenics $(ARGS)

# Kratos has no wheels for some systems; its row is then left out.
bench: install
	-@$(MAKE) --no-print-directory --silent .venv/installed-bench
	@$(BIN)/python benchmarks/run.py $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-%: .venv/installed
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@

# Installs Debian's packages if they are missing; without root, prints the command.
define debian
	@if [ "$$(dpkg-query -W -f='$${db:Status-Abbrev}\n' $(1) 2>/dev/null | grep -c '^ii')" \
		= "$(words $(1))" ]; then :; \
	elif [ "$$(id -u)" = 0 ] && command -v apt-get >/dev/null; then \
		apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $(1); \
	else echo "Packages are missing. On Debian 12, run: sudo apt-get install $(1)"; exit 1; fi
endef

install-browser:
	$(call debian,chromium chromium-driver)

fenics-packages:
	$(call debian,python3-dolfin python3-petsc4py python3-mpi4py python3-venv openmpi-bin g++)

# Debian's FEniCS is built for the system's Python and for NumPy 1.
$(FENICS)/installed: pyproject.toml | fenics-packages
	/usr/bin/python3 -m venv --system-site-packages $(FENICS)
	$(FENICS)/bin/python -m pip install --quiet "numpy<2" "pytest>=8.4" pytest-xdist --editable ".[openmdao]"
	touch $@
