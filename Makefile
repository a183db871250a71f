PYTHON ?= python3
STUDY ?= config/config.yaml
BIN := .venv/bin
READY := .venv/.ready
PYTEST := $(BIN)/python -m pytest --maxprocesses 4 --dist loadgroup

.PHONY: run setup test test-quick test-slurm lint docs theorems bench lock

run: $(READY)
	$(BIN)/extgrid run "$(STUDY)"

setup: $(READY)

# Bytecode is compiled now because every job of a sweep pays for its imports.
$(READY): pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "extgrid needs Python 3.11 or later: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet $$(grep -o '^uv==[0-9.]*' requirements.lock)
	$(BIN)/uv pip install --python $(BIN)/python --compile-bytecode --quiet --requirements requirements.lock
	$(BIN)/uv pip install --python $(BIN)/python --no-deps --quiet --editable .
	$(BIN)/python -m compileall -q src
	touch $@

# One worker more than there are cores, because slow tests often wait for Snakemake or for a kernel to be compiled.
test: $(READY)
	$(PYTEST) --numprocesses $$(($$(getconf _NPROCESSORS_ONLN) + 1))

test-quick: $(READY)
	$(PYTEST) --numprocesses auto -m 'not slow and not slurm'

# Needs root on Debian or Ubuntu. The cluster of three nodes lives in a network of its own, with no way out.
SLURM := slurmctld slurmd slurm-client munge iproute2
test-slurm: $(READY)
	dpkg -s $(SLURM) >/dev/null 2>&1 || { apt-get update -qq && \
		DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $(SLURM); }
	unshare --net --mount --uts $(BIN)/python -m pytest -m slurm tests/cluster

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PATH="$(CURDIR)/$(BIN):$$PATH" snakefmt --check Snakefile workflow

# mkdocstrings finds ruff on the PATH, to lay out signatures.
docs: $(READY)
	PATH="$(CURDIR)/$(BIN):$$PATH" mkdocs build

theorems: $(READY)
	$(BIN)/extgrid theorems

bench: $(READY)
	$(BIN)/python -m benchmarks $(ONLY)

lock:
	$(BIN)/uv pip compile pyproject.toml --group dev --universal --python-version 3.11 --generate-hashes \
		--quiet --custom-compile-command "make lock" --output-file requirements.lock
