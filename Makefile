PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed

.PHONY: demo test lowest lint types bench europe clean

demo: $(INSTALLED)
	$(BIN)/melrica run configs/dem.yaml configs/vector.yaml configs/stations.yaml

test: $(INSTALLED)
	$(BIN)/pytest -q -n 2

# The tests, with each dependency at exactly the lower bound that pyproject.toml gives it. Use Python 3.11.
lowest:
	$(PYTHON) -m venv --clear build/lowest
	grep -oE '"[A-Za-z0-9_-]+(\[[a-z]+\])?>=[0-9.]+"' pyproject.toml | grep -v setuptools \
		| sed -E 's/"//g; s/\[.*\]//; s/>=/==/' > build/lowest/bounds.txt
	build/lowest/bin/python -m pip install --quiet --constraint build/lowest/bounds.txt --editable ".[dev]"
	build/lowest/bin/pytest -q -n 2

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow setuptools' folder mapping, so it gets the installed layout as links.
types: $(INSTALLED)
	mkdir -p build/typing/melrica
	ln -sfn ../../../pipelines ../../../transforms build/typing/melrica/
	MYPYPATH=build/typing $(BIN)/mypy -p melrica

bench: $(INSTALLED)
	$(BIN)/python -m benchmarks $(ONLY)

europe: $(INSTALLED)
	$(BIN)/python -m benchmarks.europe

clean:
	rm -rf build dist configs/out *.egg-info

$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@
