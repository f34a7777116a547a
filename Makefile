# Everything here needs only Python, make and a C++20 compiler. The rest goes into .venv.

PYTHON ?= python3
# UNITY=OFF is for development: it builds file by file, so that an edit recompiles little.
UNITY ?= ON
WERROR ?= OFF

BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)
PIP := $(BIN)/python -m pip --disable-pip-version-check install --quiet
CPP_FILES = $(shell find cpp -name '*.cpp' -o -name '*.hpp')
EIGEN = $$($(BIN)/python cmake/eigen_prefix.py)

COMPILERS = $(notdir $(shell command -v g++; command -v clang++))
JOBS = $(shell getconf _NPROCESSORS_ONLN)
CONFIGURE = cmake -G Ninja -DCMAKE_PREFIX_PATH=$(EIGEN)
SETTINGS = -C build-dir=build/python -C cmake.define.WELLPOSED_WERROR=$(WERROR) \
  -C cmake.define.WELLPOSED_UNITY=$(UNITY)
# The checks left out would instrument every member access in Eigen, and double the build's time.
SANITIZE = -fsanitize=address,undefined -fno-sanitize=null,vptr,alignment,pointer-overflow \
  -fno-sanitize-address-use-after-scope -fno-sanitize-recover=all
OLDEST = 'numpy==1.26.0; python_version < "3.13"' 'scipy==1.11.4; python_version < "3.13"'
WHEEL_TESTS = $(addsuffix .py,analysis convolution direct general_form hard_inputs structured text_files)

.PHONY: demo test test-python test-cpp test-embedding test-package build lint format bench study \
  soak fuzz clean FORCE

demo: EXTRAS = [plot]
demo: build
	$(BIN)/wellposed demo

test: test-cpp test-python

test-python: EXTRAS = [test]
test-python: build
	$(MAKE) -j2 pytest-default pytest-baseline

# The two run side by side, so their idle threads must not spin.
pytest-%: FORCE
	WELLPOSED_ISA=$(filter baseline,$*) OMP_WAIT_POLICY=passive OPENBLAS_NUM_THREADS=1 \
	  $(BIN)/python -m pytest -q --basetemp=build/$@ -p no:cacheprovider > build/$@.log; \
	  status=$$?; cat build/$@.log; exit $$status

# The C++ tests run under AddressSanitizer and UndefinedBehaviorSanitizer, on Eigen's own solvers.
test-cpp: .venv/tools
	$(CONFIGURE) -S . -B build/cpp -DWELLPOSED_WERROR=$(WERROR) -DWELLPOSED_LAPACK=OFF \
	  -DCMAKE_BUILD_TYPE=Sanitized -DCMAKE_CXX_FLAGS='$(SANITIZE)'
	cmake --build build/cpp --parallel $(JOBS)
	ctest --test-dir build/cpp --output-on-failure --parallel $(JOBS)

# Installs the library, moves it, and builds the example against it with GCC and Clang. The example
# gets another instruction set than the library on purpose.
test-embedding: build
	rm -rf build/installed build/moved
	$(CONFIGURE) -S . -B build/library -DWELLPOSED_TESTS=OFF -DCMAKE_BUILD_TYPE=Quick
	cmake --build build/library --parallel $(JOBS)
	cmake --install build/library --prefix build/installed
	mv build/installed build/moved
	$(MAKE) -j2 $(addprefix build/example-,$(COMPILERS))
	$(BIN)/python cpp/examples/check.py build/example-*/gravity

build/example-%: FORCE
	$(CONFIGURE) -S cpp/examples -B $@ -DCMAKE_CXX_COMPILER=$* -Dwellposed_ROOT=$(CURDIR)/build/moved \
	  $(if $(shell grep -qsw avx2 /proc/cpuinfo && echo yes),-DCMAKE_CXX_FLAGS=-mavx2)
	cmake --build $@

# Packs a wheel from the objects of `build`, repairs it, and runs it away from the checkout with the
# oldest NumPy and SciPy that it allows.
test-package: build
	rm -rf dist build/wheel build/unrepaired
	$(PIP) --group package
	$(BIN)/python -m build --no-isolation --sdist
	$(BIN)/python -m build --no-isolation --wheel --outdir build/unrepaired $(SETTINGS)
	auditwheel repair --wheel-dir dist build/unrepaired/*.whl
	$(BIN)/python -m venv build/wheel
	build/wheel/bin/python -m pip --disable-pip-version-check install --quiet dist/*.whl pytest pandas $(OLDEST)
	cd build/wheel && bin/wellposed demo && bin/python -m pytest -q $(addprefix $(CURDIR)/tests/test_,$(WHEEL_TESTS))

# An editable install. Later runs recompile only what changed.
build: .venv/tools
	@echo "Building wellposed. The first time takes a few minutes."
	$(PIP) --no-build-isolation --editable '.$(EXTRAS)' $(SETTINGS)

bench: EXTRAS = [bench]
bench: build
	$(BIN)/python -m pytest bench $(BENCH_OPTIONS)

study: EXTRAS = [bench]
study: build
	$(BIN)/python bench/study.py
	$(BIN)/python bench/images.py

soak: build
	$(BIN)/python bench/soak.py

fuzz: build
	$(BIN)/python bench/fuzz.py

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
