PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test compile lint install peers pins

demo: .venv/demo
	$(BIN)/sfr demo

test: .venv/dev
	@$(MAKE) --no-print-directory --jobs=2 compile lint
	$(BIN)/pytest --numprocesses=3 --dist=loadgroup $(ARGS)

compile: .venv/dev
	@echo "Compiling the modules and kernels once, for every test and server to share."
	$(BIN)/python -m compileall -q app migrations
	$(BIN)/python -c "from app.service.warmup import warm_up; warm_up()"

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

install: .venv/base

# Each file in .venv marks a set of extras as installed, at the pinned versions.
.venv/demo: EXTRAS := [demo]
.venv/dev: EXTRAS := [demo,dask,dev]
.venv/base .venv/demo .venv/dev: pyproject.toml constraints.txt
	@echo "Installing into .venv; the first time, this takes a minute or two."
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --constraint constraints.txt --editable ".$(EXTRAS)"
	touch $@

# The benchmarks' peers are large and have pins of their own, so they get their own environment.
peers:
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/pip install --quiet torch==2.13.0
	.venv-peers/bin/pip install --quiet --editable ".[peers]"

# Needs uv. The container installs requirements.txt; the targets above obey constraints.txt.
COMPILE := uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate
pins:
	$(COMPILE) pyproject.toml --extra dask --extra demo --extra dev --upgrade -o constraints.txt
	$(COMPILE) pyproject.toml --extra dask --constraint constraints.txt -o requirements.txt
