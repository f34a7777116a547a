"""The transforms that the extension borrows from SciPy: the DFT, and the DCT of a single line."""

from typing import Any

import scipy.fft

from .._problem.types import Array, Shape
from .._runtime.native import core


def _options(grid: Shape) -> dict[str, Any]:
    return {"s": grid, "norm": "ortho", "workers": core.max_threads()}


def analyze(waves: core.Waves, x: Array, grid: Shape) -> Any:
    """The coefficients of the arrays on the last axes of x."""
    if waves is core.Waves.cosine:
        return scipy.fft.dctn(x, **_options(grid))
    forward: Any = scipy.fft.fftn if x.dtype.kind == "c" else scipy.fft.rfftn
    return forward(x, **_options(grid))


def synthesize(waves: core.Waves, coefficients: Array, grid: Shape, x: Array) -> None:
    """The inverse, into x."""
    if waves is core.Waves.cosine:
        x[...] = scipy.fft.idctn(coefficients, **_options(grid))
    else:
        inverse: Any = scipy.fft.ifftn if x.dtype.kind == "c" else scipy.fft.irfftn
        x[...] = inverse(coefficients, **_options(grid))


def _transform(waves: core.Waves, is_synthesis: bool, x: Array, coefficients: Array) -> None:
    """Fills one of the two from the other. Each has a batch on its first axis."""
    if is_synthesis:
        synthesize(waves, coefficients, x.shape[1:], x)
    else:
        coefficients[...] = analyze(waves, x, x.shape[1:])


core.lend_transform(_transform)
