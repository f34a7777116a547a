"""Solves for a Dask array of right-hand sides, chunk by chunk."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from .._plan import MethodChoice, shares_factorization
from .._problem import checks
from .._problem.layered import LayerRequest, as_baseline
from .._problem.problem import Model, as_total, is_noise_for_columns
from .._problem.types import COMPLEX, DOUBLE, Array, DType, Shape, common_type
from .._spectral.factorization import factorize
from ..operators._mask import Selection
from ..operators._wrappers import needs_real_x
from ..rules import _as_rule
from .optional import optional
from .registry import SOLVERS, Solver
from .solution import Solution
from .threads import on_one_thread

_SCALARS = {
    "lam": float,
    "k": np.intp,
    "residual_norm": float,
    "solution_norm": float,
    "noise_std": float,
    "noise_estimated": bool,
    "reliable": bool,
    "stop_reason": object,
    "doubt": object,
}


@dataclasses.dataclass(eq=False)
class _ChunkSolver:
    """All that the chunks share. In a tuple, older Dask would take the function for a task."""

    function: Callable[..., Solution]
    A: Model
    options: dict[str, Any]


def _solve_chunk(shared: _ChunkSolver, b: Array, own: dict[str, Any]) -> Solution:
    with on_one_thread():
        # The fields alone: the definition would take L and the weights along with each chunk.
        return dataclasses.replace(shared.function(shared.A, b, **shared.options, **own))


def _field(solution: Solution, name: str, dtype: Any) -> Array:
    value = getattr(solution, name)
    return np.full(solution.x.shape[-1], np.nan) if value is None else np.asarray(value, dtype)


def _varies(name: str, value: Any, A: Model, columns: int) -> bool:
    """Whether an option has one entry for each column, on its last axis."""
    if name in ("prior", "x0"):
        return columns > 1 and np.shape(value) in ((*A._input, columns), (A.shape[1], columns))
    if name == "noise_std":
        return np.ndim(value) > 1
    if name == "background":
        return np.shape(value) in ((*A._output, columns), (A.shape[0], columns))
    if name == "total" and np.ndim(value):
        as_total(value, columns)
        return True
    if name in ("lam", "k", "bound") and np.ndim(value):
        checks.per_column(name, value, columns)
        return True
    return False


def _with_batch_axis(noise_std: Any, A: Model, columns: int) -> Any:
    """In a shape that means the same for any chunk, even for one with as many columns as data."""
    if is_noise_for_columns(noise_std, A, columns):
        levels = checks.per_column("noise_std", noise_std, columns)
        return levels[np.newaxis] if isinstance(levels, np.ndarray) else levels
    each = np.asarray(noise_std)
    if each.shape in _data_shapes(A):
        each = each[..., np.newaxis]
    if each.shape[:-1] not in _data_shapes(A) or each.shape[-1] not in (1, columns):
        raise ValueError(
            f"noise_std must be a number, one for each of the {columns} columns of b, or one for "
            f"each datum; got shape {np.shape(noise_std)}"
        )
    return np.broadcast_to(each, (*each.shape[:-1], columns))


def _data_shapes(A: Model) -> list[Shape]:
    """Those that one b may have."""
    return [A._output, A.shape[:1], *([A._keep.shape] if isinstance(A, Selection) else [])]


def solve_lazily(A: Model, B: Any, chosen: MethodChoice, options: dict[str, Any]) -> Solution:
    """A Solution whose arrays are Dask arrays. The batch is on the last axis of B."""
    dask, da = optional("dask", "dask"), optional("dask.array", "dask")
    solver = SOLVERS[chosen.function]
    if np.isnan(B.shape).any():
        raise ValueError("b has chunks of unknown size; call b.compute_chunk_sizes() first")
    if B.shape[:-1] not in _data_shapes(A):
        raise ValueError(
            f"b must have shape {A._output} and a last axis for the batch; got {B.shape}"
        )
    B = B.rechunk(dict.fromkeys(range(B.ndim - 1), -1))
    if "noise_std" in options:
        options = options | {"noise_std": _with_batch_axis(options["noise_std"], A, B.shape[-1])}
    if solver.kind == "filter" and shares_factorization(A, B.shape[-1], chosen.function, options):
        options = dict(options)
        A = factorize(A, options.pop("L", None), weights=options.pop("weights", None))
    varying = {
        name: np.asarray(v) for name, v in options.items() if _varies(name, v, A, B.shape[-1])
    }
    fixed = {name: value for name, value in options.items() if name not in varying}
    # As one key of the graph, A travels to each worker once. Unlike scattered data it survives the
    # loss of every worker.
    shared = dask.delayed(_ChunkSolver(solver.function, A, fixed), traverse=False)

    edges, parts = np.cumsum([0, *B.chunks[-1]]), []
    for chunk, first, end in zip(B.to_delayed().ravel(), edges, edges[1:], strict=False):
        if end > first:
            own = {name: values[..., first:end] for name, values in varying.items()}
            parts.append((dask.delayed(_solve_chunk)(shared, chunk, own), int(end - first)))

    def gather(name: str, dtype: Any, shape: tuple[int, ...] = ()) -> Any:
        pieces = [
            (dask.delayed(_field)(part, name, dtype), (*shape, count)) for part, count in parts
        ]
        return da.concatenate([da.from_delayed(*piece, dtype) for piece in pieces], axis=-1)

    fields = {solver.parameter} | ({"lam", "k"} & set(solver.options))
    absent = {"lam", "k"} - fields
    scalars = {
        name: None if name in absent else gather(name, kind) for name, kind in _SCALARS.items()
    }
    is_flat = B.shape[:-1] == A.shape[:1] and len(A._output) > 1
    dtype = _result_type(A, B, solver, options)
    x = gather("x", dtype, A.shape[1:] if is_flat else A._input)
    if (baseline := as_baseline(_request(options).baseline, A._output)) is not None:
        scalars["baseline"] = gather("baseline", common_type(dtype, DOUBLE), baseline.shape[1:])
    is_given = "rule" not in solver.options or options.keys() & {solver.parameter, "threshold"}
    rule = None if is_given else _as_rule(options.get("rule", "auto")).name
    return Solution(x, chosen.method, None, rule, history={}, **scalars)


def _request(options: dict[str, Any]) -> LayerRequest:
    weights = options.get("weights")
    return weights if isinstance(weights, LayerRequest) else LayerRequest(weights, None, False)


def _result_type(A: Model, B: Any, solver: Solver, options: dict[str, Any]) -> DType:
    """Dask must be told it before any chunk is solved."""
    weights, baseline, is_real = _request(options)
    parts = (weights, baseline, *(options.get(name) for name in ("prior", "x0", "L")))
    dtype = A._type_with(checks.working_type("b", B.dtype))
    is_real = needs_real_x(A, options.get("L"), weights) or is_real
    if dtype.kind == "c" or any(map(np.iscomplexobj, parts)):
        return DOUBLE if is_real or options.keys() & {"bounds", "constraints", "total"} else COMPLEX
    iterates = solver.kind == "iterative" or options.get("misfit", "squares") != "squares"
    return dtype if iterates or solver.parameter is None else common_type(dtype, DOUBLE)
