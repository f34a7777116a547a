# Everything here needs only Python, make and a C++20 compiler. The rest goes into .venv.

PYTHON ?= python3
# VARIANTS=avx2 is for development: it builds one instruction set, and file by file.
VARIANTS ?=
WERROR ?= OFF

BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)
PIP := $(BIN)/python -m pip --disable-pip-version-check install --quiet
CPP_FILES = $(shell find cpp -name '*.cpp' -o -name '*.hpp')
EIGEN = $$($(BIN)/python cmake/eigen_prefix.py)

.PHONY: demo test test-python test-cpp test-package build lint format bench study clean

demo: build
	$(BIN)/python -m wellposed demo

test: test-cpp test-python

test-python: EXTRAS = [test]
test-python: build
	$(BIN)/python -m pytest
	WELLPOSED_ISA=baseline $(BIN)/python -m pytest

test-cpp: .venv/tools
	cmake -S . -B build/cpp -G Ninja -DCMAKE_PREFIX_PATH=$(EIGEN) -DWELLPOSED_WERROR=$(WERROR)
	cmake --build build/cpp
	ctest --test-dir build/cpp --output-on-failure

# Builds an sdist and from it a wheel, and runs the wheel away from the checkout.
test-package: .venv/tools
	rm -rf dist build/wheel
	$(BIN)/python -m build
	$(BIN)/python -m venv build/wheel
	build/wheel/bin/python -m pip --disable-pip-version-check install --quiet dist/*.whl
	cd / && $(CURDIR)/build/wheel/bin/python -m wellposed demo

# An editable install. Later runs recompile only what changed.
build: .venv/tools
	@echo "Building wellposed. The first time takes a few minutes."
	$(PIP) --no-build-isolation --editable '.$(EXTRAS)' -C build-dir=build/python$(VARIANTS) \
	  -C cmake.define.WELLPOSED_WERROR=$(WERROR) \
	  $(if $(VARIANTS),-C cmake.define.WELLPOSED_VARIANTS=$(VARIANTS) -C cmake.define.WELLPOSED_UNITY=OFF)

bench: EXTRAS = [bench]
bench: build
	$(BIN)/python -m pytest bench $(BENCH_OPTIONS)

study: EXTRAS = [bench]
study: build
	$(BIN)/python bench/study.py
	$(BIN)/python bench/images.py

lint: .venv/linters
	ruff check .
	ruff format --check .
	clang-format --dry-run --Werror $(CPP_FILES)
	mypy

format: .venv/linters
	ruff format .
	ruff check --fix .
	clang-format -i $(CPP_FILES)

clean:
	rm -rf build dist .venv

.venv/tools: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(PIP) --upgrade 'pip>=25.1'
	$(PIP) --group build
	touch $@

.venv/linters: .venv/tools
	$(PIP) --group lint
	touch $@
