PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
PYTEST := $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal
LOCK := $(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-annotate --custom-compile-command 'make lock'

.PHONY: run check test lint bench lock browser

run: .venv/compiled
	$(BIN)/epora app $(ARGS)

check: .venv/dev
	$(PYTEST) -m 'not slow' --ignore tests/browser $(ARGS)

test: .venv/dev browser
	$(PYTEST) $(ARGS)

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/dev browser
	$(BIN)/python -m benchmarks $(ARGS)

lock: $(BIN)/python
	$(PIP) uv
	$(LOCK) pyproject.toml -o requirements.txt
	$(LOCK) pyproject.toml --all-extras -c requirements.txt -o requirements-dev.txt

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/app: requirements.txt pyproject.toml | $(BIN)/python
	$(PIP) -r requirements.txt -e .
	touch $@

.venv/compiled: .venv/app $(shell grep -rl --include='*.py' '^from epora_core.compiling' epora_core)
	$(BIN)/python -m epora_core.warm_up
	touch $@

.venv/dev: requirements-dev.txt pyproject.toml | $(BIN)/python
	$(PIP) -r requirements-dev.txt -e .
	touch $@ .venv/app

# The tests use the system's Chromium if there is one. Root on Debian gets it from apt, others from Playwright.
browser: .venv/dev
	@command -v chromium || command -v chromium-browser || command -v google-chrome \
	|| { [ "$$(id -u)" = 0 ] && grep -qs '^ID=debian' /etc/os-release && apt-get update -qq \
	     && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq chromium >/dev/null; } \
	|| $(BIN)/playwright install --with-deps chromium
