PYTHON ?= python3
# `make UV=` uses pip even where uv is present.
UV ?= $(shell command -v uv 2> /dev/null)
# `make TORCH=cpu` takes torch's CPU build, which on Linux saves several GB.
TORCH ?=
# How many processes run the tests. Each has one thread.
JOBS ?= auto

BIN := .venv/bin
PYTEST := OMP_NUM_THREADS=1 MKL_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest \
	--numprocesses $(JOBS) --maxprocesses 8 --dist worksteal

ifneq ($(UV),)
VENV := "$(UV)" venv --seed --python $(PYTHON)
INSTALL := "$(UV)" pip install --python $(BIN)/python $(if $(TORCH),--torch-backend $(TORCH))
else
VENV := $(PYTHON) -m venv
PIP := $(BIN)/python -m pip install
TORCH_FIRST := $(PIP) torch torchvision --index-url https://download.pytorch.org/whl/$(TORCH) &&
INSTALL := $(if $(TORCH),$(TORCH_FIRST)) $(PIP)
endif

.PHONY: demo test lint install

demo: install
	$(BIN)/vsr demo

test: .venv/dev-installed
	$(PYTEST)
	VSR_KERNELS=0 $(PYTEST) tests/methods/test_contract.py

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/installed

$(BIN)/python:
	$(VENV) .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

.venv/dev-installed: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable '.[dev]'
	touch $@ .venv/installed
