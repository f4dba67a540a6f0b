PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-slow lint wheel-check bench live docs entries

demo: $(VENV)/has-base
	@$(BIN)/outbid run

test: $(VENV)/has-test
	$(BIN)/pytest -n auto --maxprocesses 4 -m 'not slow'

test-slow: $(VENV)/has-dev wheel-check
	$(BIN)/pytest -n auto --maxprocesses 4 -m slow

# mypy and import-linter cannot follow the editable install, so they get a tree of links.
lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@mkdir -p build/typecheck/outbid
	@for layer in agents engine experiments market mechanisms; do \
		ln -sfn ../../../$$layer build/typecheck/outbid/$$layer; done
	MYPYPATH=build/typecheck $(BIN)/mypy -p outbid
	PYTHONPATH=build/typecheck $(BIN)/lint-imports

wheel-check: $(VENV)/has-dev
	$(BIN)/python .ci/check_installs.py $(ARGS)

bench: $(VENV)/has-bench
	$(BIN)/python -m benchmarks $(ARGS)

# Strict: a warning, such as a link that leads nowhere, fails the build.
docs: $(VENV)/has-docs
	rm -rf build/docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env -c docs/site -d build/doctrees . build/docs
	@echo "Open build/docs/index.html"

entries: $(VENV)/has-base
	$(BIN)/python -m outbid.experiments.manual > docs/mechanisms.md

# Left to itself, Solara would send usage figures and look for a newer release.
live: $(VENV)/has-live
	SOLARA_TELEMETRY_MIXPANEL_ENABLE=false $(BIN)/solara run examples/live.py \
		--host 127.0.0.1 --production --no-check-version $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "outbid needs Python 3.11 or later; try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

# has-dev marks that the extra "dev" is installed; has-base, the package alone.
$(VENV)/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e '.$(if $(filter base,$*),,[$*])'
	@touch $@
