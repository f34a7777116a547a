"""Loads the variant of the extension that suits this processor, and gives it SciPy's LAPACK."""

import importlib
import os
import re
from importlib.util import find_spec
from typing import TYPE_CHECKING

import numpy as np
import scipy
from scipy.linalg import cython_blas, cython_lapack

from ._cpu import has_avx2


def _choose_variant() -> str:
    candidates = ["avx2", "baseline"] if has_avx2() else ["baseline"]
    usable = [name for name in candidates if find_spec(f"{__package__}._core_{name}")]
    wanted = os.environ.get("WELLPOSED_ISA")
    if wanted and wanted not in usable:
        raise ImportError(
            f"WELLPOSED_ISA is {wanted!r}, but this build and processor offer only {usable}"
        )
    if not usable:
        raise ImportError("this build of wellposed has no variant that this processor can run")
    return wanted or usable[0]


variant = _choose_variant()
if TYPE_CHECKING:
    from . import _core as core
else:
    core = importlib.import_module(f"._core_{variant}", __package__)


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
    """Print the version, and the instruction set, LAPACK and thread count in use."""
    lapack = scipy.show_config(mode="dicts")["Build Dependencies"]["lapack"]
    print(
        f"wellposed {__version__}",
        f"variant: {variant}",
        f"LAPACK: {lapack['name']} {lapack['version']}, through SciPy {scipy.__version__}",
        f"threads: {core.max_threads()}",
        f"NumPy: {np.__version__}",
        sep="\n",
    )
