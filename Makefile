PYTHON ?= python3
BIN := .venv/bin

MUTATE = $(BIN)/trivet check -q --no-evidence --mutate-survivors mutants $(OPTIONS)
# The modules that decide verdicts. The rest word messages, plan runs or shrink counterexamples.
CSM := $(filter-out $(addprefix csm/_,_init__ evidence lazy messages plan progress verdict), \
	$(basename $(wildcard csm/*.py)))
PROVER := $(filter-out $(addprefix verify/_prover/,__init__ gaps messages shrink smtlib), \
	$(basename $(wildcard verify/_prover/*.py)))

.PHONY: check test lint mutate-impl mutate-csm mutate-prover

check: .venv/installed
	$(BIN)/trivet check

test: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist worksteal --no-evidence

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

mutate-impl: .venv/installed-dev
	$(MUTATE) --mutate

mutate-csm: .venv/installed-dev
	$(MUTATE) tests/csm $(CSM:%=--mutate-only=%.py)

mutate-prover: .venv/installed-dev
	$(MUTATE) tests/verify/prover $(PROVER:%=--mutate-only=%.py)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed
