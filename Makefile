PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal
SHARED ?= ../shared

.PHONY: demo app docs pictures test test-slow test-lowest lint reference reports calibrate backtests bench

demo: $(VENV)/installed
	$(BIN)/estimate survey example:okinawa_1968 --country Japan --out out/okinawa

app: $(VENV)/installed
	$(BIN)/estimate app

docs: $(VENV)/installed
	$(BIN)/zensical build --strict --clean

pictures: $(VENV)/installed
	$(BIN)/python tools/pictures.py

test: $(VENV)/installed
	$(PYTEST) -m 'not slow'

test-slow: $(VENV)/installed
	$(PYTEST) -m slow $(ONLY)

# It needs Python 3.11, and uv to find the lowest versions.
test-lowest: $(VENV)/installed
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --seed --python $(BIN)/python .venv-lowest
	$(BIN)/uv pip install --quiet --python .venv-lowest --resolution lowest-direct --editable '.[app,dev]'
	touch .venv-lowest/installed
	$(MAKE) test test-slow VENV=.venv-lowest

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

reference: $(VENV)/installed
	$(BIN)/python tools/reference.py
	$(BIN)/python tools/signatures.py

reports: $(VENV)/installed
	$(BIN)/python reports/generate.py

calibrate: $(VENV)/installed
	$(BIN)/python -m benchmarks.calibration

backtests: $(VENV)/installed
	$(BIN)/python -m benchmarks.mortality_backtest $(SHARED)/data
	$(BIN)/python -m benchmarks.life_table_backtest $(SHARED)/data
	$(BIN)/python -m benchmarks.hiv_growth

bench: $(VENV)/installed
	$(BIN)/python -m benchmarks.speed --shared $(SHARED)
	$(BIN)/python -m benchmarks.joinpoints $(SHARED)
	$(BIN)/python -m benchmarks.preview $(SHARED)
	$(BIN)/python -m benchmarks.memory

$(VENV)/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit("Python 3.11 to 3.14 is needed: make PYTHON=python3.12" if not (3, 11) <= sys.version_info < (3, 15) else 0)'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[app,dev]'
	touch $@
