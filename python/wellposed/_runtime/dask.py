"""Solves for Dask arrays, chunk by chunk."""

import dataclasses
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from .._plan import MethodChoice, shares_factorization
from .._problem import checks
from .._problem.arguments import as_total, is_noise_for_columns
from .._problem.layered import LayerRequest, as_baseline
from .._problem.problem import Model
from .._problem.types import COMPLEX, DOUBLE, Array, DType, Shape, common_type
from .._problem.volume import Volume, as_array
from .._spectral.factorization import Factorization, factorize
from ..operators._automatic import Undecided
from ..operators._mask import Selection
from ..operators._wrappers import is_dask_array, needs_real_x
from ..rules import _as_rule
from .optional import optional
from .registry import SOLVERS, Solver
from .solution import Solution
from .threads import on_one_thread
from .volumes import solve_eagerly, with_factorization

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
    "penalty": object,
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


@dataclasses.dataclass(eq=False)
class _VolumeSolver:
    """The same for a volume, without its arrays."""

    volume: Volume
    chosen: MethodChoice


def _solve_block(shared: _VolumeSolver, names: list[str], *arrays: Any) -> Solution:
    own, axes = dict(zip(names, arrays, strict=True)), len(shared.volume.shape)
    if np.ma.is_masked(own["b"]):
        own["gaps"] = np.ma.getmaskarray(own["b"])
    own["b"] = np.ma.getdata(own["b"])
    own = {name: as_array(name, values) for name, values in own.items()}
    shape = np.broadcast_shapes(*(values.shape[:axes] for values in own.values()))
    with on_one_thread():
        block = shared.volume._replace(shape=shape, axis=axes, own=own)
        return dataclasses.replace(solve_eagerly(block, shared.chosen))


def _field(solution: Solution, name: str, dtype: Any) -> Array:
    value = getattr(solution, name)
    return (
        np.full(np.shape(solution.reliable), np.nan) if value is None else np.asarray(value, dtype)
    )


def _varies(name: str, value: Any, A: Model, columns: int) -> bool:
    """Whether an option has one entry for each column, on its last axis."""
    if name in ("prior", "x0", "start"):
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
    if B.shape[-1] == 0:
        return cast(Solution, solver.function(A, B.compute(), **options))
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

    is_flat = B.shape[:-1] == A.shape[:1] and len(A._output) > 1
    dtype = _result_type(A, B, solver, options)
    return _lazy_solution(A, chosen, options, gather, dtype, A.shape[1:] if is_flat else A._input)


def solve_volume_lazily(volume: Volume, chosen: MethodChoice) -> Solution:
    """The chunks are those of the lazy arrays, over the batch's axes."""
    dask, da = optional("dask", "dask"), optional("dask.array", "dask")
    solver, axes = SOLVERS[chosen.function], len(volume.shape)
    options = volume.shared | volume.own
    dtype = _result_type(volume.model, volume.own["b"], solver, options)
    volume = with_factorization(volume, chosen)
    edges = [_common_edges(volume, axis) for axis in range(axes)]
    chunks = [tuple(np.diff(along).tolist()) for along in edges]

    def pieces(values: Any) -> Callable[[Shape], Any]:
        """Gives the part of an array for a chunk's place."""
        is_whole = [length == 1 for length in values.shape[:axes]]
        if not is_dask_array(values):
            return lambda place: values[
                tuple(
                    slice(None) if whole else slice(*along[at : at + 2])
                    for whole, along, at in zip(is_whole, edges, place, strict=True)
                )
            ]
        own = [-1 if whole else along for whole, along in zip(is_whole, chunks, strict=True)]
        blocks = values.rechunk((*own, *[-1] * (values.ndim - axes))).to_delayed()
        blocks = np.broadcast_to(blocks.reshape(blocks.shape[:axes]), tuple(map(len, chunks)))
        return lambda place: blocks[place]

    sources = {name: pieces(values) for name, values in volume.own.items()}
    shared = dask.delayed(_VolumeSolver(volume._replace(own={}), chosen), traverse=False)
    parts = {
        place: dask.delayed(_solve_block)(
            shared, list(sources), *(piece(place) for piece in sources.values())
        )
        for place in np.ndindex(*map(len, chunks))
    }

    def gather(name: str, dtype: Any, shape: Shape = ()) -> Any:
        def nested(place: Shape) -> Any:
            if len(place) < axes:
                return [nested((*place, at)) for at in range(len(chunks[len(place)]))]
            sides = tuple(along[at] for along, at in zip(chunks, place, strict=True))
            block = da.from_delayed(
                dask.delayed(_field)(parts[place], name, dtype), sides + shape, dtype
            )
            return [block] if shape else block

        whole = da.block(nested(()))
        return da.moveaxis(whole, -1, volume.axis) if shape else whole

    solution = _lazy_solution(volume.model, chosen, options, gather, dtype, volume.model.shape[1:])
    solution._place(volume.axis)
    return solution


def _common_edges(volume: Volume, axis: int) -> list[int]:
    """Where any lazy array begins a chunk along an axis of the batch, and that axis' end."""
    edges = {0, volume.shape[axis]}
    for values in filter(is_dask_array, volume.own.values()):
        if values.shape[axis] == volume.shape[axis]:
            edges.update(np.cumsum(values.chunks[axis]).tolist())
    return sorted(edges)


def _lazy_solution(
    A: Model,
    chosen: MethodChoice,
    options: dict[str, Any],
    gather: Callable[..., Any],
    dtype: DType,
    layout: Shape,
) -> Solution:
    """gather(name, dtype, shape) joins a field of the chunks. The shape is one problem's."""
    solver = SOLVERS[chosen.function]
    absent = {"lam", "k"} - {solver.parameter, *solver.options}
    L = A._L if isinstance(A, Factorization) else options.get("L")
    if not (isinstance(L, str | Undecided) or getattr(L, "_penalty_name", None)):
        absent.add("penalty")
    scalars = {
        name: None if name in absent else gather(name, kind) for name, kind in _SCALARS.items()
    }
    if (baseline := as_baseline(_request(options).baseline, A._output)) is not None:
        scalars["baseline"] = gather("baseline", common_type(dtype, DOUBLE), baseline.shape[1:])
    is_given = "rule" not in solver.options or options.keys() & {solver.parameter, "threshold"}
    rule = None if is_given else _as_rule(options.get("rule", "auto")).name
    return Solution(gather("x", dtype, layout), chosen.method, None, rule, history={}, **scalars)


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
        return (
            DOUBLE
            if is_real or options.keys() & {"bounds", "lower", "constraints", "total"}
            else COMPLEX
        )
    iterates = solver.kind == "iterative" or options.get("misfit", "squares") != "squares"
    return dtype if iterates or solver.parameter is None else common_type(dtype, DOUBLE)
