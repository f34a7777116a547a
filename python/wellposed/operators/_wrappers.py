"""Turns whatever the user passes as a matrix into an Operator."""

import math
from functools import partial
from typing import Any, NoReturn

import numpy as np
import scipy.sparse

from .._problem import checks
from .._problem.types import COMPLEX, Array, DType, Shape
from .._runtime.memory import require_memory
from .._runtime.native import core
from ._base import Operator

#: What single precision may leave in the imaginary part of a real result, relative to the rest.
_IMAGINARY_ROUNDING = 1e-6


class Dense(Operator):
    """A checked array, which is not copied."""

    _has_rows = _is_stored = True

    def __init__(self, matrix: Array) -> None:
        super().__init__(matrix.shape[:1], matrix.shape[1:], matrix.dtype)
        self._matrix = matrix

    def _build(self, dtype: DType) -> core.Operator:
        return core.dense(self._matrix.astype(dtype, copy=False))

    def _dense(self) -> Array:
        return self._matrix


class Sparse(Operator):
    """A SciPy sparse matrix. One in CSR form with no repeated entries is not copied."""

    _has_rows = True

    def __init__(self, name: str, matrix: Any) -> None:
        if matrix.ndim != 2 or 0 in matrix.shape:
            raise ValueError(f"{name} must be a matrix and not empty, got shape {matrix.shape}")
        dtype = checks.working_type(name, matrix.dtype)
        super().__init__(matrix.shape[:1], matrix.shape[1:], dtype)
        require_memory(
            16 * max(matrix.shape),
            f"a sparse {name} with {matrix.shape[0]} rows and {matrix.shape[1]} columns",
            "check its shape",
        )
        try:
            self._csr = _to_csr(matrix, dtype)
            try:
                self._kernel(dtype)
            except core.RepeatedEntries:
                self._csr = self._csr.copy()
                self._csr.has_canonical_format = self._csr.has_sorted_indices = False
                self._csr.sum_duplicates()
        except ValueError as error:
            raise ValueError(f"{name} is not a valid sparse matrix: {error}") from None
        values = self._csr.data[: self._csr.indptr[-1]]
        if not core.all_finite(_contiguous(values, dtype)):
            at = int(np.flatnonzero(~np.isfinite(values))[0])
            row = np.searchsorted(self._csr.indptr, at, side="right") - 1
            raise ValueError(
                f"{name} must be finite, but {name}[{row}, {self._csr.indices[at]}] is {values[at]}"
            )

    def _build(self, dtype: DType) -> core.Operator:
        csr = self._csr
        if csr.indptr.shape != (self._shape[0] + 1,):
            raise ValueError(f"it needs {self._shape[0] + 1} row pointers, not {csr.indptr.size}")
        if csr.indices.shape != csr.data.shape:
            raise ValueError(f"it has {csr.data.size} values, but {csr.indices.size} indices")
        index = np.int32 if csr.indptr.dtype == csr.indices.dtype == np.int32 else np.int64
        starts, columns = (_contiguous(a, np.dtype(index)) for a in (csr.indptr, csr.indices))
        return core.sparse(self._shape[1], starts, columns, _contiguous(csr.data, dtype))

    def _dense(self) -> Array:
        return np.asarray(self._csr.toarray())


def _contiguous(array: Array, dtype: DType) -> Array:
    """Of that very type, and not an equal one that spells out its byte order, as in `loadmat`."""
    return np.require(array, dtype, ["A", "C"]).view(dtype)


def _to_csr(matrix: Any, dtype: DType) -> Any:
    # SciPy's conversions trust the indices, so they are checked first, on a copy. The values are
    # converted before repeated entries are added up, which could wrap round in a small type.
    if matrix.format == "csr":
        if matrix.dtype == dtype:
            return matrix
        return type(matrix)(
            (matrix.data.astype(dtype), matrix.indices, matrix.indptr), matrix.shape
        )
    if matrix.format in ("csc", "bsr"):
        if (matrix.indptr[1:] < matrix.indptr[:-1]).any():  # SciPy misses this if the last is 0
            raise ValueError("its pointers must not fall")
        matrix = matrix.copy()
        matrix.check_format(full_check=True)
    coo = matrix.tocoo()
    return scipy.sparse.csr_array((coo.data.astype(dtype), (coo.row, coo.col)), shape=coo.shape)


class Foreign(Operator):
    """An object with `shape`, `matvec` and, unless the method can do without it, `rmatvec`.

    Like those of PyLops it may have `dims` and `dimsd`, the shapes of x and b, and `clinear`.
    """

    def __init__(self, name: str, source: Any) -> None:
        if len(getattr(source, "shape", ())) != 2:
            raise TypeError(f"an operator {name} needs matvec, rmatvec and a shape (m, n)")
        m, n = (checks.integer(f"each side of {name}.shape", side, 1) for side in source.shape)
        declared = getattr(source, "dtype", None)
        self._name, self._source = name, source
        if declared is None:
            declared = checks.packed(
                f"the result of {name}.matvec", source.matvec(np.ones(n))
            ).dtype
        super().__init__(*_layouts(source, m, n), checks.working_type(name, np.dtype(declared)))
        self._needs_real_x = self.dtype.kind == "c" and getattr(source, "clinear", True) is False

    def _build(self, dtype: DType) -> core.Operator:
        # The functions must not refer to self: the garbage collector cannot see through C++.
        m, n = self._shape
        is_real = self.dtype.kind != "c"
        apply = _Product(f"{self._name}.matvec", self._source.matvec, m, is_real)
        rmatvec = getattr(self._source, "rmatvec", partial(_no_adjoint, self._name))
        adjoint = _Product(f"{self._name}.rmatvec", rmatvec, n, is_real)
        if self._needs_real_x:
            apply.function = partial(_on_real_x, self._name, apply.function)
            adjoint.function = partial(_to_real_x, self._name, adjoint.function)
        return core.functions(m, n, apply, adjoint, dtype)


def _layouts(source: Any, m: int, n: int) -> tuple[Shape, Shape]:
    """The shapes of b and x. With a flat b, x stays flat too."""
    output, input = (getattr(source, name, None) for name in ("dimsd", "dims"))
    if not (isinstance(output, tuple) and isinstance(input, tuple)) or max(output) == m:
        return (m,), (n,)
    fits = (math.prod(output), math.prod(input)) == (m, n)
    return (checks.grid("dimsd", output), checks.grid("dims", input)) if fits else ((m,), (n,))


def _require_real(name: str, x: Array) -> Array:
    if abs(x.imag).max() > _IMAGINARY_ROUNDING * abs(x.real).max():
        raise TypeError(
            f"{name} is linear only over the real numbers (its clinear is False), which is "
            "supported only where it acts on a real x"
        )
    return np.ascontiguousarray(x.real)


def _on_real_x(name: str, function: Any, x: Array) -> Any:
    return function(_require_real(name, x))


def _to_real_x(name: str, function: Any, y: Array) -> Array:
    return _require_real(name, np.asarray(function(y)))


def _no_adjoint(name: str, y: Array) -> NoReturn:
    raise TypeError(f"this needs the adjoint of {name}, so the operator must have rmatvec")


class _Product:
    """A user's product, with its result checked."""

    def __init__(self, name: str, function: Any, size: int, is_real: bool) -> None:
        self.name, self.function, self.size, self.is_real = name, function, size, is_real

    def __call__(self, x: Array) -> Array:
        if self.is_real and x.dtype.kind == "c":
            result = self(x.real.copy()).astype(x.dtype)
            result.imag = self(x.imag.copy())
            return result
        y = checks.array(f"the result of {self.name}", self.function(x), real=self.is_real)
        if y.size != self.size:
            raise ValueError(f"{self.name} must return {self.size} numbers, got shape {y.shape}")
        return y.ravel().astype(x.dtype, copy=False)


def _kernel_product(kernel: core.Operator, is_adjoint: bool, x: Array) -> Array:
    return core.product(kernel, x, is_adjoint)


def for_complex_vectors(kernel: core.Operator, shape: tuple[int, int]) -> core.Operator:
    """From a kernel that takes only real ones."""
    apply, adjoint = (
        _Product("A", partial(_kernel_product, kernel, is_adjoint), size, True)
        for is_adjoint, size in zip((False, True), shape, strict=True)
    )
    return core.functions(*shape, apply, adjoint, COMPLEX)


def is_operator(value: Any) -> bool:
    """Whether `value` is a matrix in some form other than an array."""
    return hasattr(value, "matvec") or scipy.sparse.issparse(value)


def needs_real_x(*parts: Any) -> bool:
    """Whether any of these is linear only over the real numbers. They need not be checked yet."""
    return any(
        getattr(part, "_needs_real_x", False)
        or (getattr(part, "clinear", True) is False and np.iscomplexobj(part))
        for part in parts
    )


def require_matrices(**parts: Any) -> None:
    """Refuses an operator that no complex matrix can stand for."""
    for name, part in parts.items():
        if needs_real_x(part):
            raise TypeError(
                f"{name} is linear only over the real numbers, so no complex matrix stands for it; "
                "give it to solve, with real=True"
            )


def is_dask_array(value: Any) -> bool:
    return type(value).__module__.startswith("dask.array")


def as_operator(name: str, value: Any) -> Operator:
    if isinstance(value, Operator):
        return value
    if scipy.sparse.issparse(value):
        return Sparse(name, value)
    if hasattr(value, "matvec"):
        return Foreign(name, value)
    if name == "A" and getattr(value, "ndim", 2) > 2:
        raise ValueError(
            f"A must be a matrix, got shape {value.shape}; for a stack, call solve(A, b, method=…)"
        )
    return Dense(checks.array(name, value, 2))


Operator._wrap = staticmethod(lambda value: as_operator("the other term", value))
Operator._adopt = staticmethod(
    lambda value: as_operator("the other factor", value) if is_operator(value) else None
)


def as_penalty(value: Any, n: int) -> Operator:
    if isinstance(value, str):
        raise ValueError(f"this needs a matrix or an operator for L, got {value!r}")
    L = as_operator("L", value)
    if L.shape[1] != n:
        raise ValueError(f"L must have {n} columns, like A; got shape {L.shape}")
    return L


def with_rows(A: Operator) -> Operator:
    """A if it can list its rows, and otherwise its dense matrix."""
    return A if A._has_rows else Dense(np.ascontiguousarray(A._entries(), A.dtype))
