PYTHON ?= python3
CORES ?= all
BIN := .venv/bin

.PHONY: all test test-conda lint docs

# The quick workflow and its report. Snakemake decides what is out of date.
all: .venv/installed
	@$(BIN)/npcfcov run --cores $(CORES)

test: .venv/installed-dev
	$(BIN)/pytest -n auto --dist loadfile

# The test preset, with nothing but Snakemake and conda.
test-conda:
	@PYTHON=$(PYTHON) CORES=$(CORES) bash tests/under_conda.sh

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

# The manual as a site. A broken link or an unknown name fails the build.
docs: .venv/installed-dev
	$(BIN)/zensical build --strict --clean
	@echo "Open site/index.html"

# Left to itself, pip would compile the dependencies' own tests, which are a third of their code.
.venv/installed: requirements.txt pyproject.toml
	@echo "Installing npcfcov and its pinned dependencies in .venv"
	@$(PYTHON) -m venv .venv
	@$(BIN)/pip install --quiet --disable-pip-version-check --no-compile --requirement requirements.txt --editable .
	-@$(BIN)/python -W ignore -m compileall -q -x /tests/ .venv/lib src workflow/scripts
	@touch $@

.venv/installed-dev: requirements-dev.txt .venv/installed
	$(BIN)/pip install --quiet --disable-pip-version-check --requirement requirements-dev.txt
	@touch $@
