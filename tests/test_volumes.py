"""Batches of any shape: their axes, their bad problems, their parts, and Dask."""

import json
import pickle
import tracemalloc

import numpy as np
import pytest

import wellposed as wp
from helpers import assert_close
from stacks import assert_same_solution, blurs
from wellposed._cli import main
from wellposed._runtime import volumes

pytestmark = pytest.mark.filterwarnings("ignore::wellposed.RegularizationWarning")

M, N = 20, 12
FIELDS = ("x", "lam", "residual_norm", "solution_norm", "noise_std")


@pytest.fixture(params=["one slab", "many slabs"])
def slabs(request, monkeypatch):
    if request.param == "many slabs":
        monkeypatch.setattr(volumes, "_SLAB_BYTES", 2500)


def volume(rng, shape=(3, 4, 5)):
    A, b, _ = blurs(rng, (), M, N)
    return A, b * rng.uniform(1, 2, (*shape, 1)) + 0.01 * rng.standard_normal((*shape, M))


@pytest.mark.parametrize("axis", [0, 1, 2, 3, -1, -3])
@pytest.mark.parametrize(
    "layout", [np.ascontiguousarray, np.asfortranarray, lambda b: np.flip(np.flip(b).copy())]
)
def test_any_axis_and_any_order_in_memory(rng, slabs, axis, layout):
    A, b = volume(rng)
    flat = wp.solve(A, b.reshape(-1, M).T)
    solution = wp.solve(A, layout(np.moveaxis(b, -1, axis)), axis=axis)
    assert_close(np.moveaxis(solution.x, axis, -1), flat.x.T.reshape(3, 4, 5, N), 1e-6)
    assert_close(solution.lam, flat.lam.reshape(3, 4, 5), 1e-5)
    assert solution.doubt.shape == solution.reliable.shape == (3, 4, 5)
    assert (solution.method, solution.solver, solution.rule) == ("tikhonov", "svd", "auto")


@pytest.mark.parametrize("axis", [0, 1, -1])
def test_options_broadcast_even_where_all_lengths_are_equal(rng, slabs, axis):
    A, b = rng.standard_normal((4, 4)), rng.standard_normal((4, 4, 4))
    weights, prior, lam = rng.uniform(0.5, 2, 4), rng.standard_normal((4, 1)), rng.uniform(1, 2, 4)
    x = wp.tikhonov(A, b, lam, weights=weights, prior=prior, axis=axis).x
    x, b, weights, prior = (
        np.moveaxis(np.broadcast_to(a, b.shape), axis, -1) for a in (x, b, weights, prior)
    )
    for i, j in np.ndindex(4, 4):
        assert_close(
            x[i, j], wp.tikhonov(A, b[i, j], lam[j], weights=weights[i, j], prior=prior[i, j]).x
        )


def test_a_stack_and_b_broadcast_against_each_other(rng, slabs):
    A, b, _ = blurs(rng, (3, 1), M, N)
    b = b[0] + 0.01 * rng.standard_normal((5, M))
    solution = wp.solve(A.tolist(), b)
    assert solution.x.shape == (3, 5, N)
    assert_same_solution(solution[2, 4], wp.solve(A[2, 0], b[4]), 1e-4)
    assert wp.solve(A, b.T, axis=0).x.shape == (3, N, 5)
    assert wp.solve(A, b[0]).x.shape == (3, 1, N)
    assert wp.solve(A[0, 0], b[0], axis=0).x.shape == (N,)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "cgls"},
        {"baseline": 1},
        {"method": "l1", "lam": 0.1},
        {"k": 3},
        {"noise_std": np.linspace(0.01, 0.02, M)},
        {"bounds": (0, np.linspace(1, 2, N))},
    ],
    ids=str,
)
def test_other_methods_and_shared_options(rng, slabs, options):
    A, b = volume(rng, (2, 4))
    solution = wp.solve(A, b, axis=-1, **options)
    for index in np.ndindex(2, 4):
        part, alone = solution[index], wp.solve(A, b[index], **options)
        assert_same_solution(part, alone, 1e-4)
        assert {name: len(steps) for name, steps in part.history.items()} == {
            name: len(steps) for name, steps in alone.history.items()
        }
        if "baseline" in options:
            assert_close(part.baseline, alone.baseline, 1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"b": np.ones((5, M + 1))}, rf"\(5, {M}, {N}\).*\(5, {M + 1}\)"),
        ({"b": np.ones((4, M))}, rf"\(5, {M}, {N}\) does not broadcast.*\(4, {M}\)"),
        ({"b": 1.0}, "got a number"),
        ({"axis": 2}, "axis must be from -2 to 1"),
        ({"weights": np.ones(5)}, rf"weights of shape \(5,\).*\(5, {M}\).*of length 1"),
        ({"prior": np.ones((5, M))}, rf"prior of shape \(5, {M}\).*\(5, {N}\)"),
        ({"lam": np.ones(4)}, r"lam of shape \(4,\).*\(5,\)"),
        ({"lam": -np.arange(5)}, "lam must be"),
        ({"weights": -np.ones((5, M))}, "weights must be at least 0"),
        ({"bounds": (3, 2)}, "infeasible"),
        ({"L": np.eye(3)}, f"L must have {N} columns"),
        ({"A": np.ones((5, M, 0))}, "must not be empty"),
    ],
)
def test_what_does_not_fit(arguments, message):
    with pytest.raises(ValueError, match=message):
        wp.solve(**{"A": np.ones((5, M, N)), "b": np.ones((5, M))} | arguments)


@pytest.mark.parametrize("is_stack", [False, True])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"lam": 0.1, "bounds": (0, None)},
        {"method": "tsvd"},
        {"method": "hybrid"},
        {"baseline": 0},
    ],
    ids=str,
)
def test_a_bad_problem_spoils_only_itself(rng, slabs, is_stack, options):
    A, b, _ = blurs(rng, (2, 5), M, N) if is_stack else (*volume(rng, (2, 5)), None)
    weights, prior = np.ones(b.shape), np.zeros((2, 5, N))
    if "baseline" not in options:
        options = options | {"L": wp.operators.difference(N, 2)}
    clean = wp.solve(A, b, axis=-1, weights=weights, prior=prior, **options)
    b = np.ma.array(b)
    b[0, 1, 3], b[0, 2], b[0, 3, 1:], b[1, 0, 0], weights[1, 1], weights[1, 2, 4] = (
        np.nan,
        np.ma.masked,
        np.ma.masked,
        np.inf,
        0,
        np.nan,
    )
    (A if is_stack else prior)[1, 3, 0] = np.nan
    is_bad = np.array([[0, 1, 1, 1, 0], [1, 1, 1, 1, 0]], bool)
    with pytest.warns(
        wp.RegularizationWarning, match=r"7 of 10 problems could not.*\(0, 1\)"
    ) as seen:
        solution = wp.solve(A, b, axis=-1, weights=weights, prior=prior, **options)
    assert len(seen) == 1
    np.testing.assert_array_equal(solution.doubt == "unsolvable", is_bad)
    assert np.isnan(solution.x[is_bad]).all()
    assert not solution.reliable[is_bad].any()
    assert_close(solution.x[~is_bad], clean.x[~is_bad], 1e-6)


def test_zeros_and_data_with_no_weight_are_not_bad(rng):
    A, b, _ = blurs(rng, (3,), M, N)
    weights = np.ones(b.shape)
    A[0], b[1], b[2, 5], weights[2, 5] = 0, 0, np.nan, 0
    solution = wp.solve(A, b, weights=weights)
    assert not solution.x[:2].any()
    assert_same_solution(solution[2], wp.solve(A[2], b[2], weights=weights[2]), 1e-4)


@pytest.mark.parametrize("method", ["tikhonov", "tsvd", "hybrid", "cgls"])
def test_columns_with_too_few_data(rng, method):
    A, b = volume(rng, (6,))
    B, L = np.ma.array(b.T), wp.operators.difference(N, 2)
    B[:, 2], B[1:, 4] = np.ma.masked, np.ma.masked
    with pytest.warns(wp.RegularizationWarning, match="2 of 6 columns could not.*column 2,"):
        solution = wp.solve(A, B, L=L, method=method)
    assert list(np.isnan(solution.x).all(axis=0)) == [0, 0, 1, 0, 1, 0]
    assert_close(solution.x[:, :2], wp.solve(A, b.T[:, :2], L=L, method=method).x, 1e-6)
    with pytest.raises(ValueError, match="every datum is missing"):
        wp.solve(A, B[:, 2], method=method)


@pytest.mark.parametrize(
    "options", [{}, {"method": "cgls"}, {"method": "tv"}, {"lam": []}, {"baseline": 0}], ids=str
)
def test_no_problems_at_all(rng, options):
    A = volume(rng)[0]
    assert wp.solve(A, np.empty((M, 0)), **options).x.shape == (N, 0)
    solution = wp.solve(np.empty((3, 0, M, N)), np.empty((0, M)), **options)
    assert (solution.x.shape, solution.reliable.shape) == ((3, 0, N), (3, 0))


def test_indexing(rng):
    A, b = volume(rng)
    solution = wp.solve(A, np.moveaxis(b, -1, 0), axis=0)
    for index in (1, (0, slice(2)), (..., 2), ([0, 2], 1), solution.lam > np.median(solution.lam)):
        part = pickle.loads(pickle.dumps(solution[index]))
        np.testing.assert_array_equal(part.lam, solution.lam[index])
        np.testing.assert_array_equal(part.x[3], solution.x[3][index])
    assert solution[1][2][3].lam == solution[1, 2, 3].lam == solution.lam[1, 2, 3]
    assert type(solution[1, 2, 3].reliable) is bool
    with pytest.raises(IndexError):
        solution[0, 0, 0, 0]


@pytest.mark.parametrize("chunks", [(1, 1, 7), (2, 3, M), (3, 1, 5)])
@pytest.mark.parametrize("lazy", ["b", "A", "weights"])
def test_dask_gives_the_eager_results(rng, chunks, lazy):
    da = pytest.importorskip("dask.array")
    A, b, _ = blurs(rng, (3, 4), M, N)
    b[1, 2, 3] = np.nan
    given = {"A": A, "b": b, "weights": rng.uniform(0.5, 2, (4, M)), "prior": rng.random((3, 1, N))}
    eager = wp.solve(**given)
    own = {"b": chunks, "A": (*chunks, 4), "weights": chunks[1:]}[lazy]
    solution = wp.solve(**given | {lazy: da.from_array(given[lazy], own)})
    for name in (*FIELDS, "doubt"):
        np.testing.assert_array_equal(getattr(solution, name).compute(), getattr(eager, name))
    np.testing.assert_array_equal(solution[2, 1:].x.compute(), eager.x[2, 1:])


def test_dask_with_one_matrix_a_mask_and_another_axis(rng):
    da = pytest.importorskip("dask.array")
    A, b = volume(rng)
    b = np.moveaxis(np.ma.array(b, mask=rng.random(b.shape) < 0.01), -1, 1)
    solution = wp.solve(A, da.from_array(b, (2, 7, 3, 2), asarray=False), axis=1)
    assert_close(solution.x.compute(), wp.solve(A, b, axis=1).x, 1e-5)


@pytest.mark.parametrize("order", ["C", "F"])
def test_memory_is_the_output_and_a_slab(rng, monkeypatch, order):
    monkeypatch.setattr(volumes, "_SLAB_BYTES", 2**18)
    A = blurs(rng, (), 200, 4)[0]
    b = np.ones((40, 200, 30, 10), np.float32, order)
    tracemalloc.start()
    wp.tikhonov(A, b, 0.1, weights=b, axis=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < b.nbytes / 3


def test_progress_counts_problems(rng, capsys):
    wp.solve(*blurs(rng, (3, 40), M, N)[:2], progress=True)
    assert "120" in capsys.readouterr().err


def test_the_command_line(rng, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    A, b, _ = blurs(rng, (2, 3), M, N)
    b[0, 1] = np.nan
    np.savez("in.npz", A=A, b=b, one=A[0, 0], first=np.moveaxis(b, -1, 0))
    main(["solve", "in.npz:A", "in.npz:b", "--order", "1", "-o", "x.npy", "--json"])
    np.testing.assert_array_equal(np.load("x.npy"), wp.solve(A, b, L=wp.operators.difference(N)).x)
    assert json.loads(capsys.readouterr().out)["lam"][0][1] is None
    main(["solve", "in.npz:one", "in.npz:first", "--axis", "0", "-o", "x.npy"])
    assert np.load("x.npy").shape == (N, 2, 3)
    for arguments, message in [
        (["in.npz:one", "in.npz:b"], "--axis"),
        (["in.npz:A", "in.npz:b", "-o", "x.csv"], ".npy or .mat"),
    ]:
        assert main(["solve", *arguments]) == 1
        assert message in capsys.readouterr().err


def test_nested_lists_keep_their_masks(rng):
    A, b = volume(rng, (3, 4))
    b[0, 1, 2] = 99
    b = np.ma.masked_equal(b, 99)
    nested = wp.solve(A, [list(row) for row in b], lam=0.1, axis=-1)
    assert_close(nested.x, wp.solve(A, b, lam=0.1, axis=-1).x)


def test_error_bars_outlive_the_callers_weights(rng):
    A, b = volume(rng)
    weights = rng.uniform(0.3, 3, b.shape)
    solution = wp.solve(A, b, axis=-1, weights=weights, noise_std=0.01)
    before = wp.analysis.covariance(A, solution, diagonal=True)
    weights[:] = 1
    assert_close(wp.analysis.covariance(A, solution, diagonal=True), before)


@pytest.mark.parametrize(
    "options",
    [
        {"bounds": (np.array([[0], [3], [0]]), 2)},
        {"bounds": (np.array([[0], [np.inf], [0]]), None)},
        {"bounds": (0, None), "total": np.array([4, -1, 4])},
        {"bounds": (0, np.array([[2], [0.1], [2]])), "total": np.array([4, 4, 4])},
        {"k": np.array([3, -1, 3])},
    ],
)
def test_an_impossible_request_spoils_only_its_problem(rng, options):
    A, b = volume(rng, (3,))
    solution = wp.solve(A, b, axis=-1, **({} if "k" in options else {"lam": 0.1}), **options)
    assert (solution.doubt == "unsolvable").tolist() == [False, True, False]
    assert np.isfinite(solution.x).all(axis=1).tolist() == [True, False, True]


def test_a_masked_datum_needs_no_noise_level(rng):
    A, b = volume(rng, (3,))
    b[1, 4] = np.nan
    noise, masked = 0.02 * np.sqrt(abs(b)), np.ma.masked_invalid(b)
    solution = wp.solve(A, masked, axis=-1, lam=1, noise_std=noise)
    kept = ~np.isnan(b[1])
    assert_close(solution.x[1], wp.solve(A[kept], b[1, kept], lam=1, noise_std=noise[1, kept]).x)


def test_a_map_of_lam_is_analysed_as_its_solution_is(rng):
    A, b = volume(rng, (2, 3))
    solution = wp.solve(A, b, axis=-1)
    for analyse in (wp.analysis.resolution, wp.analysis.filter_factors):
        assert_close(analyse(A, solution.lam), analyse(A, solution))


def test_errors_point_to_axis_and_to_solve(rng):
    A, b = volume(rng, (3, 4))
    with pytest.raises(ValueError, match=r"solve\(A, b, axis=2\)"):
        wp.solve(A, b)
    with pytest.raises(ValueError, match="for a stack, call solve"):
        wp.tv(np.stack([A, A]), b[0, :2])


def test_square_weights_without_an_axis_are_ambiguous(rng):
    A, b = volume(rng, (M,))
    with pytest.warns(UserWarning, match="axis=0 for a weight for each datum"):
        wp.solve(A, b.T, lam=0.1, weights=rng.uniform(0.5, 2, (M, M)))
