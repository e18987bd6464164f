# Every target does its own set-up, in .venv.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test quick lint pytest quick-pytest docs examples wheel-check

demo: .venv/installed
	$(BIN)/lmvt train --out runs/demo --steps 1500000 --overwrite
	$(BIN)/lmvt benchmark --agent runs/demo --episodes 50

test: .venv/installed
	$(MAKE) -j 2 lint pytest

quick: .venv/installed
	$(MAKE) -j 2 lint quick-pytest

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo --no-cache

# Each worker starts in a half of its own, so that the two seldom compile the same code at once.
pytest: .venv/installed
	$(BIN)/pytest -n 2 --dist worksteal -q

# No training, ns-3, long search or large file. A test that takes seconds belongs outside these.
QUICK := $(addprefix tests/env/, recordings scenario station wrappers envs/test_env.py \
	sim/test_objective.py sim/test_player.py sim/test_warmup.py sim/test_weights.py \
	traces/columns traces/test_rates.py) \
	$(addprefix tests/baselines/, policies solvers/test_greedy.py solvers/test_fptas.py) \
	tests/agents/benchmarking/results tests/release/test_released_names.py

quick-pytest: .venv/installed
	$(BIN)/pytest -q $(QUICK) --ignore tests/env/scenario/test_digests.py

docs: .venv/installed
	$(BIN)/mkdocs build --strict

examples: .venv/installed
	SLOW_EXAMPLES=1 $(BIN)/pytest -q tests/test_docs.py -k examples_run
	bash examples/run.sh

wheel-check: .venv/installed
	PATH="$(CURDIR)/$(BIN):$$PATH" bash .ci/check-wheel

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[dev]"
	touch $@
