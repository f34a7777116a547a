"""Bases in which a structured A, and a difference penalty with it, are diagonal.

Arrays here have the batch on their first axis, so that each item is contiguous.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property, reduce
from typing import Any, TypeGuard

import numpy as np
import scipy.fft

from .._problem.types import DOUBLE, Array, Shape, common_type
from .._runtime.native import core
from ..operators import Circulant, Convolution, Kronecker, Operator
from ..operators._difference import Difference
from ..operators._wrappers import Dense
from .factorization import Factorization, decompose, precision_of

_LONGEST_FACTOR = 4096  # the SVD of a longer one takes more time than an iterative method
_ROUNDINGS = 8  # the errors, in units of the last place, that computing a PSF may have left


class Basis(ABC):
    """A = U diag(a) Vᴴ and LᴴL = V diag(l)² Vᴴ. Nothing is computed before `prepare`."""

    name: str
    #: How many coefficients each one along the last axis stands for.
    copies: Array = np.ones(1)
    #: Whether U is square.
    is_complete = True

    @abstractmethod
    def prepare(self, is_complex: bool) -> tuple[Array, Array | None]:
        """a, and l unless L is the identity, for real or for complex data."""

    @abstractmethod
    def analyze(self, b: Array) -> Array:
        """Uᴴb"""

    @abstractmethod
    def solution(self, coefficients: Array) -> Array:
        """Vc"""

    def data(self, coefficients: Array) -> Array:
        """Uc"""
        return self.solution(coefficients)

    def filter_in_place(self, x: Array, gains: Array) -> None:
        """x ← V diag(gains) Vᴴx, where U is V."""
        coefficients = self.analyze(x)
        coefficients *= gains
        x[...] = self.solution(coefficients)

    @abstractmethod
    def leverage(self, f: Array) -> Array:
        """The diagonal of U diag(f) Uᴴ."""

    @abstractmethod
    def frequencies(self) -> list[Array]:
        """Those of U along each axis, in cycles per sample. Empty if U is not square."""


def _wrapped(psf: Array, axis: int, period: int, centre: int) -> Array:
    """One axis of a PSF, laid round a circle with its centre at 0."""
    lines = np.moveaxis(psf, axis, 0)
    circle = np.zeros((period, *lines.shape[1:]), common_type(psf.dtype, DOUBLE))
    np.add.at(circle, (np.arange(len(lines)) - centre) % period, lines)
    return np.moveaxis(circle, 0, axis)


def _penalties(L: Difference | None, shape: Shape, periods: Shape) -> Array | None:
    """Each difference multiplies frequency k by 2 sin(πk / period), up to a phase."""
    if L is None:
        return None
    gains = []
    for axis, step in L._steps.items():
        k = np.arange(shape[axis]).reshape(-1, *[1] * (len(shape) - 1 - axis))
        folded = np.minimum(k, periods[axis] - k)
        gains.append((2 * np.sin(np.pi * folded / periods[axis]) / step) ** L._order)
    return np.broadcast_to(reduce(np.hypot, gains), shape)


class Fourier(Basis):
    """For periodic convolution."""

    name = "dft"

    def __init__(self, psf: Array, centre: Shape, shape: Shape, L: Difference | None) -> None:
        self._psf, self._centre, self._shape, self._L = psf, centre, shape, L
        self._options: dict[str, Any] = {"s": shape, "workers": core.max_threads()}

    def prepare(self, is_complex: bool) -> tuple[Array, Array | None]:
        self._is_complex = is_complex
        if not is_complex:
            # Each frequency stands for its negative too, unless it is its own: 0 or n/2.
            n = self._shape[-1]
            self.copies = np.where(2 * np.arange(n // 2 + 1) % n == 0, 1.0, 2.0)
        kernel = self._psf
        for axis, (n, centre) in enumerate(zip(self._shape, self._centre, strict=True)):
            kernel = _wrapped(kernel, axis, n, centre)
        a = self.analyze(kernel) * math.sqrt(kernel.size)
        return a, _penalties(self._L, a.shape, self._shape)

    def analyze(self, b: Array) -> Array:
        transform: Any = scipy.fft.fftn if self._is_complex else scipy.fft.rfftn
        return np.asarray(transform(b, norm="ortho", **self._options))

    def solution(self, coefficients: Array) -> Array:
        transform: Any = scipy.fft.ifftn if self._is_complex else scipy.fft.irfftn
        return np.asarray(transform(coefficients, norm="ortho", overwrite_x=True, **self._options))

    def leverage(self, f: Array) -> Array:
        return np.full(self._shape, np.sum(f * self.copies) / math.prod(self._shape))

    def frequencies(self) -> list[Array]:
        *others, last = self._shape
        along_last = scipy.fft.fftfreq if self._is_complex else scipy.fft.rfftfreq
        return [*(scipy.fft.fftfreq(n) for n in others), along_last(last)]


class Cosine(Basis):
    """For a reflecting boundary, and a PSF that is symmetric along each axis."""

    name = "dct"

    def __init__(self, psf: Array, shape: Shape, L: Difference | None) -> None:
        self._psf, self._shape, self._L = psf, shape, L
        self._options: dict[str, Any] = {"s": shape, "norm": "ortho", "workers": core.max_threads()}

    def prepare(self, is_complex: bool) -> tuple[Array, Array | None]:
        a = self._psf
        for axis, n in enumerate(self._shape):  # reflection is convolution on a circle of 2n
            circle = _wrapped(a, axis, 2 * n, a.shape[axis] // 2)
            a = scipy.fft.dct(
                circle.take(range(n + 1), axis), 1, axis=axis, workers=core.max_threads()
            )
            a = a[(slice(None),) * axis + (slice(n),)]
        return a, _penalties(self._L, self._shape, tuple(2 * n for n in self._shape))

    def analyze(self, b: Array) -> Array:
        return np.asarray(scipy.fft.dctn(b, **self._options))

    def solution(self, coefficients: Array) -> Array:
        return np.asarray(scipy.fft.idctn(coefficients, overwrite_x=True, **self._options))

    def leverage(self, f: Array) -> Array:
        # The square of cosine k is a constant plus cosine 2k, which past n is minus cosine 2n − 2k.
        for n in self._shape:
            k = np.arange(1, n)
            doubled = np.zeros_like(f)
            doubled[0] = f.sum(axis=0)
            doubled[2 * k[2 * k < n]] += f[k[2 * k < n]] / 2
            doubled[2 * (n - k[2 * k > n])] -= f[k[2 * k > n]] / 2
            f = np.moveaxis(scipy.fft.dct(doubled, 3, axis=0) / n, 0, -1)
        return f

    def frequencies(self) -> list[Array]:
        return [np.arange(n) / (2 * n) for n in self._shape]


class KroneckerSvd(Basis):
    """For a Kronecker product, from the SVDs of its factors."""

    name = "kronecker"

    def __init__(self, factors: list[Operator]) -> None:
        self._factors = factors

    def prepare(self, is_complex: bool) -> tuple[Array, Array | None]:
        svds = [self._svd(factor) for factor in self._factors]
        self._left = [F.U for F in svds]
        self._U = _kronecker(self._left)
        self._V = _kronecker([F.V for F in svds])
        self.is_complete = self._U.shape[0] == self._U.shape[1]
        return reduce(np.multiply.outer, [F.s for F in svds]), None

    @staticmethod
    def _svd(factor: Operator) -> Factorization:
        """A factor of zeros keeps its singular vectors, so that the basis is not empty."""
        F = decompose(factor, None, None)
        return F if F.rank else decompose(factor, None, None, full=True)

    def analyze(self, b: Array) -> Array:
        return _on_items(self._U, b, adjoint=True)

    def solution(self, coefficients: Array) -> Array:
        return _on_items(self._V, coefficients)

    def data(self, coefficients: Array) -> Array:
        return _on_items(self._U, coefficients)

    def leverage(self, f: Array) -> Array:
        return _on_items(self._squared_U, f)

    def frequencies(self) -> list[Array]:
        if not self.is_complete:
            return []
        # The difference of a unit wave of frequency f has the norm 2 sin(πf).
        differences = [np.linalg.norm(np.diff(U, axis=0), axis=0) for U in self._left]
        return [np.arcsin(np.minimum(d / 2, 1)) / np.pi for d in differences]

    @cached_property
    def _squared_U(self) -> Operator:
        return _kronecker([abs(U) ** 2 for U in self._left])


def _kronecker(matrices: list[Array]) -> Operator:
    factors: list[Operator] = [Dense(np.asfortranarray(M)) for M in matrices]
    return reduce(Kronecker, factors)


def _on_items(A: Operator, items: Array, adjoint: bool = False) -> Array:
    """The product with each item along the first axis."""
    before, after = (A._output, A._input) if adjoint else (A._input, A._output)
    columns = A._multiply(items.reshape(-1, math.prod(before)).T, adjoint)
    return columns.T.reshape(-1, *after)


def is_symmetric(A: Convolution) -> bool:
    psf = np.pad(A._psf, [(0, 1 - k % 2) for k in A._psf.shape])
    allowed = _ROUNDINGS * precision_of(A) * abs(psf).max()
    return all(abs(psf - np.flip(psf, axis)).max() <= allowed for axis in range(psf.ndim))


def _kronecker_factors(A: Operator) -> list[Operator]:
    """A itself, if it has no others."""
    if isinstance(A, Kronecker):
        return [part for factor in A._factors for part in _kronecker_factors(factor)]
    if isinstance(A, Convolution) and A._psf.ndim > 1:
        psf = A._psf.astype(A._type_with(DOUBLE)).ravel()
        if lines := core.separate(psf, A._psf.shape, precision_of(A)):
            pairs = zip(lines, A._input, strict=True)
            return [Convolution(line, n, A._boundary) for line, n in pairs]
    return [A]


def is_on_grid(L: object, A: Operator) -> TypeGuard[Difference | None]:
    """Whether L is the identity, or even differences on the grid of A."""
    return L is None or (isinstance(L, Difference) and L._points is None and L._input == A._input)


def fourier_for(A: Circulant | Convolution, L: Difference | None) -> Fourier:
    if isinstance(A, Circulant):
        return Fourier(A._column, (0,), A._input, L)
    return Fourier(A._psf, tuple(k // 2 for k in A._psf.shape), A._input, L)


def find_basis(A: Operator | Factorization, L: object) -> Basis | None:
    """The basis that diagonalizes A and L together, if their structure gives one."""
    if not isinstance(A, Circulant | Convolution | Kronecker) or not is_on_grid(L, A):
        return None
    if L is not None and L._order == 0:
        L = None
    if isinstance(A, Circulant | Convolution):
        boundary = "periodic" if isinstance(A, Circulant) else A._boundary
        if boundary == "periodic" and (L is None or L._periodic):
            return fourier_for(A, L)
    if isinstance(A, Convolution) and A._boundary == "reflect":
        suits_cosines = L is None or (L._order == 1 and not L._periodic)
        if suits_cosines and is_symmetric(A):
            return Cosine(A._psf, A._input, L)
    factors = _kronecker_factors(A) if L is None and not A._needs_real_x else []
    if len(factors) > 1 and all(max(factor.shape) <= _LONGEST_FACTOR for factor in factors):
        return KroneckerSvd(factors)
    return None
