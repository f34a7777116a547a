"""Loads the extension, and gives it SciPy's LAPACK."""

import os
import re

import numpy as np
import scipy
from scipy.linalg import cython_blas, cython_lapack

from .forks import inherits_openmp

_is_forked = inherits_openmp()  # before the extension loads OpenMP itself

from .. import _core as core  # noqa: E402

if _is_forked:
    core.note_fork()

if (_wanted := os.environ.get("WELLPOSED_ISA")) and _wanted != core.variant:
    _known = ["baseline", "avx2", "avx512"]
    _usable = _known[: _known.index(core.variant) + 1]
    raise ImportError(
        f"WELLPOSED_ISA is {_wanted!r}, but this build and processor offer only {_usable}"
    )


def _lapack_capsules() -> dict[str, object]:
    """SciPy's routines by name. Each capsule is labelled with its C signature."""
    capsules = vars(cython_blas)["__pyx_capi__"] | vars(cython_lapack)["__pyx_capi__"]
    if re.search(r"int64|long", repr(capsules["dgemm"])):
        raise ImportError("wellposed needs a SciPy whose Cython LAPACK has 32-bit integers")
    return dict(capsules)


core.load_lapack(_lapack_capsules())

__version__ = core.version
__all__ = ["__version__", "core", "show_config"]


def show_config() -> None:
    """Print the version, and the instruction set, LAPACK and thread count in use.

    Examples
    --------
    >>> wp.show_config()
    wellposed ...
    """
    lapack = scipy.show_config(mode="dicts")["Build Dependencies"]["lapack"]
    print(
        f"wellposed {__version__}",
        f"variant: {core.variant}",
        f"LAPACK: {lapack['name']} {lapack['version']}, through SciPy {scipy.__version__}",
        f"threads: {core.max_threads()}",
        f"NumPy: {np.__version__}",
        sep="\n",
    )
