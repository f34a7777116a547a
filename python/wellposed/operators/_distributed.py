"""A matrix whose row blocks stay on the workers of a Dask cluster."""

import math
import uuid
from functools import reduce
from typing import Any

import numpy as np

from .._problem.types import Array, DType, common_type
from .._runtime.native import core
from .._runtime.optional import optional
from .._runtime.threads import on_one_thread
from ._wrappers import Foreign, as_operator, is_dask_array


class _Block:
    """One checked block, on its worker."""

    def __init__(self, matrix: Any) -> None:
        with on_one_thread():
            self.operator = as_operator("a block of A", matrix)
        stored = getattr(matrix, "nnz", math.prod(self.operator.shape))
        self.size = int(stored) * self.operator.dtype.itemsize

    def __sizeof__(self) -> int:
        """From which the scheduler learns that the vector should travel, and not the block."""
        return self.size

    def describe(self) -> tuple[int, int, DType]:
        return *self.operator.shape, self.operator.dtype

    def multiply(self, x: Array, adjoint: bool) -> Array:
        with on_one_thread():
            return self.operator._multiply(np.require(x, requirements="A"), adjoint)

    def step(
        self, a: float, v: Array, c: float, u: Array, scale: Array | None
    ) -> tuple[Array, Array]:
        """u ← a·DAv + c·u and w = AᴴDu, with D = diag(scale), in one pass over the block."""
        v, u = (np.require(vector, requirements=["A", "C"]) for vector in (v, u))
        scale = None if scale is None else np.require(scale, requirements=["A", "C"])
        with on_one_thread():
            return core.fused_step(self.operator._kernel(v.dtype), a, v, c, u, scale)

    def entries(self) -> Array:
        return self.operator._entries()


class _Blocks:
    """The products and the fused step, each as one round of tasks."""

    def __init__(self, blocks: list[Any]) -> None:
        dask = optional("dask", "dask")
        # Persisted results keep their recipes, so that a lost block is made again.
        self.blocks = dask.persist(*(dask.delayed(_Block)(block) for block in blocks))
        heights, widths, dtypes = zip(*self.on_each(_Block.describe), strict=True)
        if len(set(widths)) > 1:
            raise ValueError(
                f"the blocks of A must have the same number of columns, got {sorted(set(widths))}"
            )
        self.edges = np.cumsum(heights)
        self.shape = (int(self.edges[-1]), widths[0])
        self.dtype = reduce(common_type, dtypes)

    def on_each(self, function: Any, *arguments: Any) -> tuple[Any, ...]:
        """function(block, …) for every block. Each argument lists one value for each."""
        dask = optional("dask", "dask")
        # Dask ignores where the inputs lie once a group has many tasks, so each round is its own.
        group = f"{function.__name__}-{uuid.uuid4().hex}"
        rows = zip(self.blocks, *arguments, strict=False)
        calls = (
            dask.delayed(function)(*row, dask_key_name=(group, i)) for i, row in enumerate(rows)
        )
        return tuple(dask.compute(*calls, optimize_graph=False))

    def matvec(self, x: Array) -> Array:
        count = len(self.blocks)
        return np.concatenate(self.on_each(_Block.multiply, [x] * count, [False] * count))

    def rmatvec(self, y: Array) -> Array:
        parts = self.on_each(
            _Block.multiply, np.split(y, self.edges[:-1]), [True] * len(self.blocks)
        )
        return np.asarray(reduce(np.add, parts))

    def step(
        self, a: float, v: Array, c: float, u: Array, scale: Array | None
    ) -> tuple[Array, Array]:
        """That of `_Block`, for the whole matrix."""
        count, cuts = len(self.blocks), self.edges[:-1]
        scales = [None] * count if scale is None else np.split(scale, cuts)
        parts = self.on_each(
            _Block.step, [a] * count, [v] * count, [c] * count, np.split(u, cuts), scales
        )
        new_u, w = zip(*parts, strict=True)
        return np.concatenate(new_u), np.asarray(reduce(np.add, w))


class Distributed(Foreign):
    """A matrix held as blocks of rows by Dask's workers. Only vectors travel in its products.

    A Dask array passed as A is wrapped in this for the one call. Wrap it yourself to keep the
    blocks loaded from one solve to the next. They are released with the operator.

    Parameters
    ----------
    blocks : a two-dimensional Dask array, or a list of `dask.delayed` dense or sparse matrices that
        are to be stacked from top to bottom.

    Examples
    --------
    >>> import dask.array
    >>> wp.operators.Distributed(dask.array.ones((4, 3), chunks=2)) @ [1, 2, 3]
    array([6., 6., 6., 6.])
    """

    def __init__(self, blocks: Any) -> None:
        if is_dask_array(blocks) and blocks.ndim == 2:
            whole_rows = blocks.rechunk({1: -1})
            pairs = zip(whole_rows.to_delayed().ravel(), whole_rows.chunks[0], strict=True)
            blocks = [block for block, height in pairs if height != 0]
        if not isinstance(blocks, list | tuple) or not blocks:
            raise TypeError(
                "blocks must be a Dask array with two axes, or a list of delayed matrices"
            )
        super().__init__("A", _Blocks(list(blocks)))

    def _build(self, dtype: DType) -> core.Operator:
        return core.with_fused_step(super()._build(dtype), self._source.step)

    def _dense(self) -> Array:
        return np.vstack(self._source.on_each(_Block.entries))
