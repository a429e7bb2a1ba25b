# Each target installs what it needs into .venv. Choose an interpreter with PYTHON=python3.12.

VENV := .venv
ifeq ($(OS),Windows_NT)
PYTHON ?= python
BIN := $(VENV)/Scripts
else
PYTHON ?= python3
BIN := $(VENV)/bin
endif
# A version, which uv finds or fetches, or the path of an interpreter. The onnx extra has no wheels for 3.15.
LOWEST_PYTHON ?= 3.11
NEWEST_PYTHON ?= 3.14
AROUSAL_RT_TEST_DATA ?= ../shared/data

.PHONY: demo install test test-lowest test-newest lint bench models

demo: install
	$(BIN)/arousal-rt demo $(ARGS)

install: $(VENV)/installed

test: $(VENV)/installed-dev
	$(BIN)/python -m pytest -n 4 --dist loadfile $(ARGS)

# The tests with the lowest versions that pyproject.toml admits, and with the newest of Python and of all else.
test-lowest: VERSIONS := --resolution lowest-direct
test-lowest: INTERPRETER = $(LOWEST_PYTHON)
test-newest: INTERPRETER = $(NEWEST_PYTHON)
test-lowest test-newest: test-%: $(VENV)/created
	$(BIN)/python -m pip install --disable-pip-version-check "uv>=0.8"
	$(BIN)/uv venv --clear --seed --python $(INTERPRETER) .venv-$*
	$(BIN)/uv pip install --python .venv-$* $(VERSIONS) --editable ".[dev]"
	.venv-$*/$(notdir $(BIN))/python -m pytest -n 4 --dist loadfile $(ARGS)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

bench: $(VENV)/installed-dev
	$(BIN)/python -m benchmarks $(ARGS)

models: install
	$(BIN)/python -m arousal_rt.training.pretrained "$(AROUSAL_RT_TEST_DATA)" models

$(VENV)/created:
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'arousal-rt needs Python 3.11 or newer. Name one, as in: make demo PYTHON=python3.12')"
	$(PYTHON) -m venv $(VENV)
	@echo done > $@

$(VENV)/installed: pyproject.toml $(VENV)/created
	$(BIN)/python -m pip install --disable-pip-version-check --editable .
	@echo done > $@

$(VENV)/installed-dev: pyproject.toml $(VENV)/created
	$(BIN)/python -m pip install --disable-pip-version-check --editable ".[dev]"
	@echo done > $@
	@echo done > $(VENV)/installed
