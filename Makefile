# Everything here needs only Python, make and a C++20 compiler. The rest goes into .venv.

PYTHON ?= python3
WERROR ?= OFF

BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)
# Python compiles the few modules that are imported. Compiling them all takes pip far longer.
PIP := $(BIN)/python -m pip --disable-pip-version-check install --quiet --no-compile
# Of all that pip says while it builds, shows the compiler's progress, and the rest only on failure.
SHOW_PROGRESS = tee build/pip.log | grep --line-buffered -E '^ *\[[0-9]+/[0-9]+\] (Building|Linking)'
CPP_FILES = $(shell find cpp -name '*.cpp' -o -name '*.hpp')
EIGEN = $$($(BIN)/python cmake/eigen_prefix.py)

COMPILERS = $(notdir $(shell command -v g++; command -v clang++))
JOBS = $(shell getconf _NPROCESSORS_ONLN)
CONFIGURE = cmake -G Ninja -DCMAKE_PREFIX_PATH=$(EIGEN)
BUILD = build/python
SETTINGS = -C build-dir=$(BUILD) -C cmake.define.WELLPOSED_WERROR=$(WERROR)
CCACHE = $(shell command -v ccache)
# Tests run side by side, so their idle threads must not spin.
SIDE_BY_SIDE = OMP_WAIT_POLICY=passive OPENBLAS_NUM_THREADS=1
# The peers' BLAS runs the instruction set that our kernels do: the best, unless they are held to AVX2.
PEER_KERNELS = -u OPENBLAS_L2_SIZE $(if $(filter avx2,$(WELLPOSED_ISA)),OPENBLAS_CORETYPE=Haswell,-u OPENBLAS_CORETYPE)
PYTEST = -m pytest -q -n $(JOBS) --dist worksteal -p no:cacheprovider
CTEST = $(SIDE_BY_SIDE) ctest --output-on-failure --parallel $(JOBS) --test-dir
SANITIZE = -fsanitize=address,undefined -fno-sanitize-recover=all
# Python 3.10 ends at NumPy 2.2, which has no types for numpy.ma and numpy.lib.format.
UNTYPED_NUMPY = $(if $(wildcard .venv/lib/python3.10),--untyped-calls-exclude=numpy)
# Those that reach every kernel with small problems. The rest would take ten times as long there.
SANITIZED_TESTS = $(addsuffix .py,accuracy algebra analysis axis beams constraints convolution difference \
  direct distributions doubts errors factorize fbp general_form gsvd hard_inputs interval iterative \
  misfit operators prisms richardson_lucy rrgmres rules structured tiles)
# Those of the kernels that have a version for AVX-512, which would hide the one for AVX2.
WIDE_TESTS = $(addsuffix .py,beams coloured direct doubts prisms rules tiles)

.PHONY: demo test dev test-all test-sanitized test-arm test-embedding test-package test-pythons build \
  cpp-tests lint format bench bench-all study soak fuzz clean FORCE

demo: EXTRAS = [plot]
demo: build
	@$(BIN)/wellposed demo

test: EXTRAS = [test]
test: cpp-tests
	$(CTEST) $(BUILD)
	$(SIDE_BY_SIDE) $(BIN)/python $(PYTEST) -m 'not slow'

cpp-tests: build
	cmake --build $(BUILD) --target cpp_tests --parallel $(JOBS)

# Builds file by file, in a folder of its own, so that an edit recompiles little. Then it runs the
# Python tests that TESTS names, and the C++ tests of the folder that FOLDER names.
dev: EXTRAS = [test]
dev: BUILD = build/dev
dev: SETTINGS += -C cmake.define.WELLPOSED_UNITY=OFF -C cmake.define.CMAKE_CXX_COMPILER_LAUNCHER=$(CCACHE)
dev: export CCACHE_SLOPPINESS = pch_defines,time_macros,include_file_mtime,include_file_ctime
dev: $(if $(FOLDER),cpp-tests,build)
	$(if $(FOLDER),$(CTEST) $(BUILD) -R '^$(FOLDER)$$')
	$(if $(TESTS),$(BIN)/python -m pytest -q $(TESTS))

# Every test, with the heavy oracles: on the fast kernels, on the baseline, and under the sanitizers.
test-all: EXTRAS = [test-all]
test-all: cpp-tests
	$(CTEST) $(BUILD)
	$(SIDE_BY_SIDE) $(BIN)/python $(PYTEST)
	WELLPOSED_ISA=baseline $(CTEST) $(BUILD)
	WELLPOSED_ISA=baseline $(SIDE_BY_SIDE) $(BIN)/python $(PYTEST)
ifneq ($(shell grep -sw -m1 avx512f /proc/cpuinfo),)
	WELLPOSED_ISA=avx2 $(CTEST) $(BUILD)
	WELLPOSED_ISA=avx2 $(SIDE_BY_SIDE) $(BIN)/python $(PYTEST) $(addprefix tests/test_,$(WIDE_TESTS))
endif
	$(MAKE) test-sanitized

# AddressSanitizer and UndefinedBehaviorSanitizer, with Eigen's own assertions on. The package goes
# into an environment of its own, which takes all else from .venv. Python itself leaks by design.
test-sanitized: BUILD = build/sanitized/cmake
test-sanitized: .venv/tools
	rm -rf build/sanitized/site
	$(PIP) --no-build-isolation --no-deps --target build/sanitized/site . $(SETTINGS) \
	  -C cmake.build-type=Sanitized -C cmake.define.CMAKE_CXX_FLAGS='-Og $(SANITIZE)'
	cmake --build $(BUILD) --target cpp_tests --parallel $(JOBS)
	$(CTEST) $(BUILD)
	WELLPOSED_ISA=baseline $(CTEST) $(BUILD)
	$(BIN)/python -m venv --without-pip build/sanitized/venv
	printf '%s\n' $(CURDIR)/build/sanitized/site $(CURDIR)/.venv/lib/python*/site-packages \
	  > $$(echo build/sanitized/venv/lib/python*)/site-packages/borrowed.pth
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
	  ASAN_OPTIONS=detect_leaks=0 $(SIDE_BY_SIDE) build/sanitized/venv/bin/python $(PYTEST) --capture=sys \
	  $(addprefix tests/test_,$(SANITIZED_TESTS)) -m 'not slow'

# The C++ tests for 64-bit ARM, under emulation. Debian has what this needs in g++-aarch64-linux-gnu
# and qemu-user.
test-arm: .venv/tools
	$(CONFIGURE) -S . -B build/arm -DWELLPOSED_WERROR=$(WERROR) -DWELLPOSED_LAPACK=OFF \
	  -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
	  -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ \
	  -DCMAKE_CROSSCOMPILING_EMULATOR='qemu-aarch64;-L;/usr/aarch64-linux-gnu'
	cmake --build build/arm --parallel $(JOBS)
	ctest --test-dir build/arm --output-on-failure --parallel $(JOBS)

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

# The two ends of what we allow. The sdist and the wheels stay in dist/.
test-package: INSTALLS = 3.10:oldest:wheel 3.13:newest:wheel
# Every version of Python, each from the sdist and from a git URL.
test-pythons: INSTALLS = $(foreach v,3.10 3.11 3.12 3.13,$(v):oldest:wheel $(v):newest:git)
test-package test-pythons: .venv/tools
	$(PIP) --group package
	tests/install.sh $(INSTALLS)

# An editable install. Later runs recompile only what changed.
build: .venv/tools
	@echo "Building wellposed and installing what it needs. The first time takes a few minutes."
	@mkdir -p build && rm -f build/installed.ok
	@{ $(filter-out --quiet,$(PIP)) --verbose --no-build-isolation --editable '.$(EXTRAS)' \
	  $(SETTINGS) 2>&1 && touch build/installed.ok; } | $(SHOW_PROGRESS); \
	  test -f build/installed.ok || { cat build/pip.log; exit 1; }

bench: EXTRAS = [bench]
bench: build .venv/simpeg
	env $(PEER_KERNELS) $(BIN)/python -m pytest -c bench/pytest.ini bench $(BENCH_OPTIONS)

# The same, also beside svmbir, which has to be compiled.
bench-all: .venv/tools
	$(PIP) svmbir
	$(MAKE) bench

study: EXTRAS = [bench]
study: build .venv/simpeg
	$(BIN)/python bench/study.py
	$(BIN)/python bench/trust.py
	$(BIN)/python bench/penalty.py
	$(BIN)/python bench/photographs.py
	$(BIN)/python bench/images.py
	$(BIN)/python bench/distributions.py
	$(BIN)/python bench/measured.py
	$(BIN)/python bench/measured_scans.py
	$(BIN)/python bench/surveys.py
	$(BIN)/python bench/edges.py
	$(BIN)/python bench/wrong_models.py

soak: build
	$(BIN)/python bench/soak.py

fuzz: EXTRAS = [plot,hdf5]
fuzz: build
	$(BIN)/python bench/fuzz.py

lint: .venv/linters
	ruff check .
	ruff format --check .
	clang-format --dry-run --Werror $(CPP_FILES)
	mypy $(UNTYPED_NUMPY)

format: .venv/linters
	ruff format .
	ruff check --fix .
	clang-format -i $(CPP_FILES)

clean:
	rm -rf build dist .venv

.venv/tools: pyproject.toml
	@echo "Installing the build tools into .venv."
	@test -x $(BIN)/python || $(PYTHON) -m venv .venv
	@$(PIP) --upgrade 'pip>=25.1'
	@$(PIP) --group build
	@touch $@

.venv/linters: .venv/tools
	@echo "Installing the linters into .venv."
	@$(PIP) --group lint
	@touch $@

.venv/simpeg: .venv/tools
	@$(PIP) --group simpeg
	@touch $@
