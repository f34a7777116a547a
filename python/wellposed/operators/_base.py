"""What every operator can do, and operators made from other operators."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable
from typing import Any, ClassVar, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike

from .._problem import checks
from .._problem.types import COMPLEX, DOUBLE, SINGLE, Array, DType, MatrixLike, Shape, common_type
from .._runtime.memory import require_memory
from .._runtime.native import core

#: Surveys, each with a weight for each of its stations.
Surveys: TypeAlias = "list[tuple[Operator, Array]]"


def flatten(name: str, x: Array, layout: Shape) -> tuple[Array, Shape | None]:
    """`x` as a vector, or as one column for each item of a batch on its last axis.

    `x` has the shape `layout` or is already flat. The second result is the batch's shape, () or
    (K,), if x had that layout and None if it was flat.
    """
    shape, axes = x.shape, len(layout)
    if shape[:axes] == layout and len(shape) <= axes + 1:
        return (x if axes == 1 else x.reshape(math.prod(layout), *shape[axes:])), shape[axes:]
    size = math.prod(layout)
    if shape[:1] == (size,) and len(shape) <= 2:
        return x, None
    sides = ", ".join(map(str, layout))
    hint = "; transpose it" if len(shape) == 2 and shape[1] == size else ""
    if name == "b" and len(shape) > 2 and size in shape:
        hint = f"; for a volume, name the axis of the data: solve(A, b, axis={shape.index(size)})"
    raise ValueError(
        f"{name} must have shape {layout}, or ({sides}, K) for a batch; got {shape}{hint}"
    )


class Operator:
    """The base of the library's operators. It is not meant to be subclassed by users: any object
    with `shape`, `matvec` and `rmatvec` can stand for A.

    `A @ x` takes a vector, or a batch on the last axis. `A @ B`, `A + B`, `A - B`, `c * A`, `A / c`
    and `-A` are operators, and B may be a matrix in a sum. Operators are immutable and picklable,
    and threads may share one.
    """

    __array_ufunc__ = None  # makes NumPy leave `array @ operator` to __rmatmul__
    _has_rows = False  # whether the C++ operator can list its rows
    _needs_real_x = False  # whether it is linear only over the real numbers
    _penalty_name: str | None = None  # for `Solution.penalty`, if L="auto" has taken it
    _is_stored = False  # whether it holds its dense matrix
    _has_data_grid = False  # whether its data are those of stations that fill a grid
    _is_survey = False  # whether any of its data are those of stations
    _entries_on_diagonal: Array | None = None  # if it has no others
    _inactive: Array | None = None  # which of the flat unknowns it ignores, and solvers set to zero
    #: Turns a matrix of any kind into one of our operators.
    _wrap: ClassVar[Callable[[Any], Operator]]
    #: The same for another library's operator or sparse matrix. An array gives None.
    _adopt: ClassVar[Callable[[Any], Operator | None]]

    def __init__(self, output: Shape, input: Shape, dtype: DType | None) -> None:
        """`dtype` is None for entries that are exact in any precision."""
        self._output, self._input = output, input
        self._shape = (math.prod(output), math.prod(input))
        self._entry_type = dtype
        self._kernels: dict[DType, core.Operator] = {}

    def _build(self, dtype: DType) -> core.Operator:
        """The C++ operator for vectors of this type."""
        raise TypeError("Operator is only a base class")

    def _kernel(self, dtype: DType) -> core.Operator:
        try:
            return self._kernels[dtype]
        except KeyError:
            return self._kernels.setdefault(dtype, self._build(dtype))

    def _surveys(self, weights: Array) -> Surveys:
        """Those among its parts, with the weights that these on its own rows give to theirs."""
        return []

    def _penalty_for(self, surveys: Surveys) -> Operator | None:
        """A survey's own penalty, when it is one of these."""
        return None

    def _own_penalty(self, weights: Array | None) -> Operator | None:
        """What L="auto" means for this A, if it has a say. `weights` has one for each datum."""
        if not self._is_survey:
            return None
        surveys = self._surveys(np.ones(self.shape[0]) if weights is None else weights)
        return surveys[0][0]._penalty_for(surveys) if surveys else None

    def _inherit(self, *parts: Operator) -> None:
        """A cell that is inactive in a part stays so, unless another part makes it count."""
        self._is_survey = any(part._is_survey for part in parts)
        masks = [
            p._inactive for p in parts if p._inactive is not None and p.shape[1] == self.shape[1]
        ]
        if masks:
            probe = np.random.default_rng(0).standard_normal(self.shape[0])
            self._inactive = np.logical_or.reduce(masks) & (self.rmatvec(probe).ravel() == 0)

    def _with_same_norm(self) -> Operator:
        """The cheapest L with the same ‖Lx‖."""
        return self

    def _penalty_form(self) -> core.PenaltyForm:
        """For the planner, as a real L."""
        return core.form_of(self._kernel(DOUBLE))

    def _type_with(self, dtype: DType) -> DType:
        """The type of a product with vectors of this type."""
        return dtype if self._entry_type is None else common_type(dtype, self._entry_type)

    def _multiply(self, x: Array, adjoint: bool = False) -> Array:
        """The product with checked, flat columns."""
        dtype = x.dtype
        if dtype is not self._entry_type:
            dtype = self._type_with(dtype)
            x = x.astype(dtype, copy=False)
        return core.product(self._kernel(dtype), x, adjoint)

    def _entries(self) -> Array:
        """The matrix, which the caller must not change."""
        require_memory(
            math.prod(self._shape) * self.dtype.itemsize, f"a dense {self._shape} matrix"
        )
        return self._dense()

    def _dense(self) -> Array:
        return core.to_dense(self._kernel(self.dtype))

    @property
    def shape(self) -> tuple[int, int]:
        return self._shape

    @property
    def dtype(self) -> DType:
        return DOUBLE if self._entry_type is None else self._entry_type

    @property
    def T(self) -> Operator:
        """The transpose."""
        return Transposed(self, conjugate=False)

    @property
    def H(self) -> Operator:
        """The adjoint: the conjugate transpose."""
        return Transposed(self, conjugate=True)

    def toarray(self) -> Array:
        """The operator as a dense matrix."""
        return np.require(self._entries(), requirements="W")

    def matvec(self, x: ArrayLike) -> Array:
        """Ax for a flat x, as SciPy's solvers expect."""
        return self._multiply(flatten("x", checks.array("x", x), self._shape[1:])[0])

    def rmatvec(self, x: ArrayLike) -> Array:
        """Aᴴx for a flat x, as SciPy's solvers expect."""
        return self._multiply(flatten("x", checks.array("x", x), self._shape[:1])[0], True)

    _matvec, _rmatvec = matvec, rmatvec  # the names by which PyLops wraps an operator

    @overload
    def __matmul__(self, other: Operator) -> Operator: ...
    @overload
    def __matmul__(self, other: ArrayLike) -> Array: ...
    def __matmul__(self, other: Operator | ArrayLike) -> Operator | Array:
        if type(other) is np.ndarray and len(self._output) == 1:
            kernel = self._kernels.get(other.dtype)
            if kernel is not None and (plain := core.product_if_plain(kernel, other)) is not None:
                return plain
        if (right := Operator._adopt(other)) is not None:
            return Product(self, right)
        x, batch = flatten("x", checks.array("x", other), self._input)
        y = self._multiply(x)
        return y if batch is None or len(self._output) == 1 else y.reshape(self._output + batch)

    def __rmatmul__(self, other: ArrayLike) -> Any:
        if (left := Operator._adopt(other)) is not None:
            return Product(left, self)
        return self.T.matvec(checks.packed("x", other).T).T

    def _times(self, factor: complex) -> Operator:
        """A subclass may have a way that keeps more of its structure."""
        return Multiple(self, factor)

    def __mul__(self, factor: complex) -> Operator:
        if not isinstance(factor, numbers.Number | np.ndarray) or np.ndim(factor) > 0:
            raise TypeError("* multiplies an operator by a number; for a product, use @")
        return self._times(checks.array("the factor", factor).item())

    __rmul__ = __mul__

    def __truediv__(self, divisor: complex) -> Operator:
        return self * (1 / divisor)

    def __neg__(self) -> Operator:
        return self._times(-1.0)

    def __add__(self, other: MatrixLike) -> Operator:
        return Sum(self, Operator._wrap(other))

    __radd__ = __add__

    def __sub__(self, other: MatrixLike) -> Operator:
        return Sum(self, -Operator._wrap(other))

    def __rsub__(self, other: MatrixLike) -> Operator:
        return Sum(-self, Operator._wrap(other))

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_kernels": {}}

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of shape {self._shape} and dtype {self.dtype}>"


def joint_type(a: Operator, b: Operator) -> DType | None:
    """The type of the entries of a product."""
    exact = a._entry_type is None and b._entry_type is None
    return None if exact else a._type_with(b._type_with(SINGLE))


class Transposed(Operator):
    def __init__(self, inner: Operator, *, conjugate: bool) -> None:
        if inner._needs_real_x:
            raise TypeError("an operator that is linear only over the reals has no transpose here")
        super().__init__(inner._input, inner._output, inner._entry_type)
        self._inner, self._conjugate = inner, conjugate

    def _build(self, dtype: DType) -> core.Operator:
        return core.transpose(self._inner._kernel(dtype), self._conjugate)


class Multiple(Operator):
    def __init__(self, inner: Operator, factor: complex) -> None:
        is_complex = isinstance(factor, complex)
        super().__init__(inner._output, inner._input, COMPLEX if is_complex else inner._entry_type)
        self._inner, self._factor = inner, factor
        self._has_rows, self._needs_real_x = inner._has_rows, inner._needs_real_x
        self._is_stored, self._has_data_grid = inner._is_stored, inner._has_data_grid
        self._inactive, self._is_survey = inner._inactive, inner._is_survey

    def _build(self, dtype: DType) -> core.Operator:
        return core.multiple(self._inner._kernel(dtype), np.array([self._factor], dtype))

    def _surveys(self, weights: Array) -> Surveys:
        return self._inner._surveys(abs(self._factor) * weights)


def joint_layout(first: Shape, second: Shape) -> Shape:
    """For two operators that share an x or a b: the shape of an image, if either knows one."""
    if first != second and min(len(first), len(second)) > 1:
        raise ValueError(f"one operator is for arrays of shape {first}, and the other for {second}")
    return max(first, second, key=len)


class Sum(Operator):
    def __init__(self, first: Operator, second: Operator) -> None:
        if first.shape != second.shape:
            raise ValueError(f"cannot add operators of shapes {first.shape} and {second.shape}")
        output, input = (
            joint_layout(first._output, second._output),
            joint_layout(first._input, second._input),
        )
        super().__init__(output, input, joint_type(first, second))
        self._terms = first, second
        self._has_rows = first._has_rows and second._has_rows
        self._needs_real_x = first._needs_real_x or second._needs_real_x
        self._inherit(first, second)

    def _surveys(self, weights: Array) -> Surveys:
        return [survey for term in self._terms for survey in term._surveys(weights)]

    def _build(self, dtype: DType) -> core.Operator:
        return core.sum(*(term._kernel(dtype) for term in self._terms))


class Product(Operator):
    def __init__(self, left: Operator, right: Operator) -> None:
        if left.shape[1] != right.shape[0]:
            raise ValueError(f"cannot multiply operators of shapes {left.shape} and {right.shape}")
        super().__init__(left._output, right._input, joint_type(left, right))
        self._left, self._right = left, right
        self._needs_real_x = left._needs_real_x or right._needs_real_x
        self._inherit(left, right)

    def _surveys(self, weights: Array) -> Surveys:
        """Of the other factor, only a diagonal on the left counts towards the sensitivity."""
        left, right = self._left, self._right
        if not right._is_survey:
            return left._surveys(weights) if left.shape[1] == self.shape[1] else []
        scales = left._entries_on_diagonal
        return right._surveys(np.ones(right.shape[0]) if scales is None else abs(scales) * weights)

    def _build(self, dtype: DType) -> core.Operator:
        return core.compose(self._left._kernel(dtype), self._right._kernel(dtype))
