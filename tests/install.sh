#!/usr/bin/env bash
# Installs the package as a user would, and runs the demo and the quick tests away from the checkout.
#
# Each argument is PYTHON:LIBRARIES:SOURCE, such as 3.10:oldest:wheel. LIBRARIES is the oldest or the
# newest NumPy and SciPy that we allow. SOURCE is a wheel built from the sdist, or the git URL of the
# last commit. The Makefile calls this, with .venv on the path.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$root/build/package
export PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_QUIET=1

# Python 3.13 has no wheels of the oldest versions, so it gets the first that it has.
oldest=('numpy==1.26.0; python_version < "3.13"' 'scipy==1.11.4; python_version < "3.13"'
  'numpy==2.1.0; python_version >= "3.13"' 'scipy==1.14.1; python_version >= "3.13"')

find_python() {
  PYENV_VERSION=$1 "python$1" -c 'import sys; print(sys.executable)' 2>/dev/null
}

# The kernels do not depend on Python. With one copy of the sources and of the build tools, every
# wheel after the first compiles only the bindings.
build_wheel() {
  local python=$1 folder=$2
  if [ ! -d "$work/source" ]; then
    python -m build --no-isolation --sdist --outdir "$root/dist" "$root" >/dev/null
    mkdir "$work/source"
    tar -xzf "$root"/dist/*.tar.gz -C "$work/source" --strip-components=1
  fi
  if [ ! -d "$work/tools" ]; then
    python -m pip install --no-compile --target "$work/tools" --group "$root/pyproject.toml:build" \
      --python-version 3.10 --only-binary :all: exceptiongroup tomli typing-extensions
  fi
  PYTHONPATH=$work/tools "$python" -m build --no-isolation --skip-dependency-check --wheel \
    -C build-dir="$work/cmake" --outdir "$folder/unrepaired" "$work/source" | grep -E 'Building|built'
  auditwheel repair --wheel-dir "$folder/wheel" "$folder"/unrepaired/*.whl 2>&1 | tail -n 1
  cp "$folder"/wheel/*.whl "$root/dist"
}

check() {
  local python=$1 libraries=$2 source=$3 folder package pins=()
  folder=$(mktemp -d "$work/check.XXXX")
  "$python" -m venv "$folder/venv"
  python=$folder/venv/bin/python
  if [ "$source" = wheel ]; then
    build_wheel "$python" "$folder"
    package="$(echo "$folder"/wheel/*.whl)[test]"
  else
    package="wellposed[test] @ git+file://localhost$root"  # an older pip insists on the host
  fi
  if [ "$libraries" = oldest ]; then pins=("${oldest[@]}"); fi
  "$python" -m pip install --no-compile "$package" "${pins[@]}"
  cd "$folder"
  "$python" -c 'import wellposed; wellposed.show_config()'
  venv/bin/wellposed demo
  OMP_WAIT_POLICY=passive OPENBLAS_NUM_THREADS=1 "$python" -m pytest -q -n auto --dist worksteal \
    -p no:cacheprovider -m 'not slow' "$root/tests"
}

rm -rf "$work" "$root/dist"
mkdir -p "$work"
failed=()
for case in "$@"; do
  IFS=: read -r version libraries source <<<"$case"
  echo "== Python $version, the $libraries NumPy and SciPy, from $source"
  if ! python=$(find_python "$version"); then
    echo "SKIPPED: there is no Python $version on the path or in pyenv, so that of .venv stands in."
    python=$(command -v python)
  fi
  # In the background, so that an error ends this check and the next still runs.
  check "$python" "$libraries" "$source" &
  wait $! || failed+=("$case")
done
if [ ${#failed[@]} -gt 0 ]; then
  echo "FAILED: ${failed[*]}"
  exit 1
fi
