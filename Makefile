PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

.PHONY: run notebook test test-slow lint docs bench bench-quick

run: $(VENV)/.has-explorer
	@echo "Starting the explorer. Ctrl-C stops it."
	@$(BIN)/ensemble-annealing $(ARGS)

notebook: $(VENV)/.has-notebook
	@echo "Opening the notebooks in JupyterLab. Ctrl-C stops it."
	@$(BIN)/jupyter lab apps/notebooks $$([ "$$(id -u)" = 0 ] && echo --allow-root) $(ARGS)

test: $(VENV)/.has-test
	@echo "Running the tests."
	$(BIN)/python -m pytest -n 2 --dist loadfile -m "not slow" $(ARGS)

test-slow: $(VENV)/.has-test
	@echo "Running the slow tests: every lesson, the notebooks, kills and clusters."
	$(BIN)/python -m pytest -n 2 --dist loadfile -m slow $(ARGS)

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.has-docs build/lessons/index.html
	PYTHONPATH=scripts $(BIN)/python scripts/site/build.py
	@echo "The manual is in site/index.html, and the lessons are in site/lessons/."

build/lessons/index.html: $(shell find core explorer assets/*/ -type f ! -name '*.pyc' ! -path '*/manual/*') docs/glossary.md scripts/record_lessons.py | $(VENV)/.has-docs
	@echo "Recording the lessons. This takes a few minutes."
	@rm -rf build/lessons
	$(BIN)/python scripts/record_lessons.py build/lessons

# Scripts that read the wall clock need idle cores. The others count CPU time, and `make -j2` pairs them.
BY_THE_CLOCK := transitions scaling paper_run classroom live_tab stopped_jobs
LONGEST := fits hard_systems default_runs continuous
SCRIPTS := $(basename $(notdir $(wildcard benchmarks/[a-z]*.py)))
BY_CPU_TIME := $(LONGEST) $(filter-out $(BY_THE_CLOCK) $(LONGEST),$(SCRIPTS))
BENCH = OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks
ARGS_evidence := --samplers dynesty ours --peer-seeds 1
ARGS_fits := decoys budget many_peaks held_out held_out_budget dynesty
ARGS_protein_folding := --threads 1 --exchanges 10000

bench: $(BY_CPU_TIME:%=bench-%)

bench-by-the-clock: $(VENV)/.has-bench
	$(foreach script,$(BY_THE_CLOCK),$(BIN)/python benchmarks/$(script).py &&) true

$(BY_CPU_TIME:%=bench-%): bench-%: bench-by-the-clock
	$(BENCH)/$*.py $(ARGS_$*)

bench-quick: $(VENV)/.has-bench
	$(BENCH)/spin_updates.py
	$(BENCH)/any_graph.py whole_runs other_weights
	$(BENCH)/error_bars.py 20
	$(BENCH)/hard_systems.py evidence tubes --seeds 3
	$(BENCH)/evidence.py --samplers ours --seeds 2
	$(BENCH)/outside_energies.py
	$(BENCH)/protein_speed.py

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "Python 3.11 or newer is needed. Name one with: make PYTHON=python3.12"; exit 1; }
	@echo "Creating a Python environment in $(VENV)."
	@$(PYTHON) -m venv $(VENV)

$(VENV)/.has-explorer: pyproject.toml | $(BIN)/pip
	@echo "Installing ensemble-annealing. The first time takes a minute or two."
	@$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.has-%: pyproject.toml | $(BIN)/pip
	@echo "Installing ensemble-annealing with its $* tools. The first time takes a minute or two."
	@$(BIN)/pip install --quiet --editable ".[$*]"
	@touch $@
