# Snakemake needs `immutables`, which has no wheels past Python 3.13, so an earlier one is preferred.
PYTHON ?= $(shell for name in python3 python3.13 python3.12 python3.11; do \
	$$name -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14))' 2>/dev/null \
	&& echo $$name && exit; done; echo python3)
BIN := .venv/bin
# The scripts in .venv/bin cannot all start from a path with spaces, but its Python can.
RUN := $(BIN)/python -m
INSTALL := $(RUN) pip install --quiet --disable-pip-version-check

.PHONY: reproduce setup setup-slurm docs test test-system test-all test-slurm lint bench bench-scale leaderboard generated lock

reproduce: setup
	$(RUN) polardict run $(ARGS)

setup: .venv/installed

.venv/installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "error: polardict needs Python 3.11 or later; try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(INSTALL) -r requirements.txt
	$(INSTALL) --no-deps --editable .
	@# Compiles the search kernel once, so that the first run's jobs do not.
	$(BIN)/python -c 'import polardict as p; p.nmse_opt(p.Scenario(), [[9, 0, -15]], [[9, 1, -15]])'
	touch $@

# Only on request: the plugin needs a newer NumPy than some ray tracers' packages allow.
setup-slurm: setup
	$(INSTALL) --constraint requirements-test.txt snakemake-executor-plugin-slurm

.venv/installed-test: .venv/installed requirements-test.txt
	$(INSTALL) -r requirements-test.txt
	touch $@

# The manual, in site/index.html. A warning is an error.
docs: .venv/installed-test
	$(RUN) sphinx --quiet --fail-on-warning --fresh-env docs site

test: .venv/installed-test
	$(RUN) pytest -n auto --maxprocesses 4 --dist worksteal $(ARGS)

test-system: .venv/installed-test
	$(RUN) pytest -n 2 --dist worksteal -m system $(ARGS)

# Both of the above, which then share their fixtures.
test-all: .venv/installed-test
	$(RUN) pytest -n auto --maxprocesses 4 --dist worksteal -m "not slurm" $(ARGS)

test-slurm: .venv/installed-test
	bash tests/slurm/with-cluster.sh $(RUN) pytest -m slurm $(ARGS)

lint: .venv/installed-test
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	$(RUN) snakefmt --check Snakefile workflow/rules
	$(RUN) snakemake --lint

bench: .venv/installed-test
	$(RUN) speed $(ARGS)

bench-scale: .venv/installed-test
	$(RUN) speed scale

# Accuracy on the field's benchmarks. ONLY="paths dense" limits it to some estimators or benchmarks.
leaderboard: setup
	LEADERBOARD_ONLY="$(ONLY)" $(RUN) polardict run $(ARGS) -- leaderboard

# config.yaml, the schema and the table of keys in docs/config.md, from the config's models.
generated: setup
	$(RUN) polardict.config.regenerate

# Needs uv.
lock:
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml -o requirements.txt
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml --extra slurm --extra test --extra docs -c requirements.txt -o requirements-test.txt
