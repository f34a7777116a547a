"""Signals, forks, threads and memory limits."""

import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import wellposed as wp
from helpers import noisy

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's signals and limits")


def run(code):
    program = "import numpy as np, wellposed as wp\n" + textwrap.dedent(code)
    return subprocess.check_output([sys.executable, "-c", program], text=True, timeout=300)


@pytest.mark.slow
def test_ctrl_c_ends_solves_that_would_not():
    output = run("""
        import signal
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        rng = np.random.default_rng(0)
        A, B = rng.standard_normal((200, 200)), rng.standard_normal((200, 8))
        blur, L = wp.problems.blur(256, "motion"), wp.operators.difference((256, 256))
        scan, large = wp.operators.ParallelBeam(256, 180), wp.operators.ParallelBeam(3000, 3000)
        views = rng.random(scan.shape[0])
        for solve in [
            lambda: wp.landweber(A, B, 10**12, relax=1e-9),
            lambda: wp.art(A, B[:, 0], 10**12, order="random"),
            lambda: wp.hybrid(blur.A, blur.b, lam=1e-9, L=L),
            lambda: wp.tikhonov(blur.A, blur.b, 1e-9, bounds=(0, 1), max_iter=10**9, tol=0),
            lambda: wp.solve(A, np.tile(B, 10**4), rule="ncp"),
            lambda: wp.tv(blur.A, blur.b, 1e-3, tol=0, max_iter=10**9),
            lambda: wp.l1(A, B, 1e-3, tol=0, max_iter=10**9),
            lambda: wp.richardson_lucy(blur.A, abs(blur.b), 10**12),
            lambda: wp.tikhonov(A[:, :60], np.tile(B, 10**4), bounds=(0, None)),
            lambda: wp.solve(np.broadcast_to(A[:64, :48], (10**6, 64, 48)), B[:64, 0]),
            lambda: wp.solve(np.broadcast_to(A, (10**5, 200, 200)), B[:, 0]),
            lambda: wp.rrgmres(blur.A, blur.b, 2000),
            lambda: wp.solve(scan, views, bounds=(0, None), lam=0.1, tol=0, max_iter=10**9),
            lambda: wp.fbp(large, np.ones(large.shape[0], "f4")),
            lambda: large @ np.ones((large.shape[1], 4), "f4"),
        ]:
            try:
                signal.setitimer(signal.ITIMER_REAL, 0.3)
                solve()
            except KeyboardInterrupt:
                print("interrupted")
    """)
    assert output.split() == ["interrupted"] * 15


def test_fork_after_a_threaded_solve():
    output = run("""
        import multiprocessing
        problem = wp.problems.tomography(64)
        def residual(k):
            return wp.cgls(problem.A, problem.b, k).residual_norm
        expected = residual(3)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(np.allclose(pool.map(residual, [3, 3]), expected))
    """)
    assert output.split() == ["True"]


def test_a_fork_that_imports_us_after_its_parent_has_used_openmp():
    program = """
        import ctypes, os
        gomp = ctypes.CDLL("libgomp.so.1")
        gomp.GOMP_parallel(ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: None), None, 2, 0)
        if os.fork() == 0:
            import signal, wellposed as wp
            signal.alarm(200)
            print(wp.problems.tomography(128).b.shape, flush=True)
            os._exit(0)
        os.wait()
    """
    command = [sys.executable, "-W", "ignore", "-c", textwrap.dedent(program)]
    assert subprocess.check_output(command, text=True, timeout=300) == "(180, 181)\n"


@pytest.mark.parametrize(
    "solve",
    [
        "wp.cgls(A, b, 3)",
        "wp.landweber(A, b, 10**12, relax=1e-9)",
        "wp.art(A, b, 10**12, callback=lambda x: sum(range(9999)))",
    ],
)
@pytest.mark.slow
def test_exit_while_a_daemon_thread_is_solving(solve):
    output = run(f"""
        import threading, time
        A, b = np.random.default_rng(0).standard_normal((300, 200)), np.ones(300)
        def work():
            while True:
                {solve}
        threading.Thread(target=work, daemon=True).start()
        time.sleep(0.3)
        print("done")
    """)
    assert output == "done\n"


@pytest.mark.slow
def test_what_cannot_fit_is_refused():
    output = run("""
        import resource, scipy.sparse
        resource.setrlimit(resource.RLIMIT_DATA, (2**32, 2**32))
        T, op = wp.operators.Toeplitz(np.ones(10**5)), wp.operators
        for call in [
            T.toarray,
            lambda: wp.factorize(T),
            lambda: wp.tsvd(T, np.ones(10**5), 3),
            lambda: wp.art(T, np.ones(10**5), 1),
            lambda: wp.gsvd(T, T),
            lambda: wp.analysis.resolution(T, 1.0),
            lambda: wp.solve(T, np.ones(10**5), lam=1, constraints="convex"),
            lambda: wp.problems.shaw(10**6),
            lambda: wp.problems.tomography(10**5),
            lambda: op.ParallelBeam(2048, 360).tocsr(),
            lambda: wp.cgls(scipy.sparse.coo_array((10**10, 3)), [1], 1),
            lambda: wp.cgls(scipy.sparse.coo_array((1, 10**10)), [1], 1),
        ]:
            try:
                call()
            except MemoryError as error:
                print(isinstance(error, ValueError) and "GiB" in str(error))
    """)
    assert output.split() == ["True"] * 12


@pytest.mark.slow
@pytest.mark.parametrize(
    "call",
    [
        "wp.richardson_lucy(wide, many)",
        "wp.tv(wide, many)",
        "wp.richardson_lucy(blur, picture)",
        "wp.tv(blur, picture)",
        "wp.operators.ParallelBeam(2048, 1800).tocsr()",
    ],
)
def test_it_is_refused_before_the_work(call):
    # The work would take minutes of processor time, and so run into the second limit.
    output = run(f"""
        import resource
        resource.setrlimit(resource.RLIMIT_DATA, (2**32, 2**32))
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
        wide, many = np.ones((5, 20_000)), np.ones((5, 50_000))
        picture = np.ones((9000, 9000))
        blur = wp.operators.Convolution(wp.problems.psf("gaussian", 2), picture.shape)
        try:
            {call}
        except MemoryError as error:
            print(isinstance(error, ValueError) and "GiB" in str(error))
    """)
    assert output == "True\n"


def test_the_svd_is_retried_when_divide_and_conquer_fails():
    output = run("""
        import ctypes as c
        @c.CFUNCTYPE(None, *[c.c_void_p] * 13, c.POINTER(c.c_int))
        def fail(*arguments):
            arguments[-1][0] = 1
            print("failed")
        capsule = c.PYFUNCTYPE(c.py_object, *[c.c_void_p] * 3)(("PyCapsule_New", c.pythonapi))
        broken = {"dgesdd": capsule(c.cast(fail, c.c_void_p), None, None)}
        wp._runtime.native.core.load_lapack(wp._runtime.native._lapack_capsules() | broken)
        A = np.random.default_rng(0).random((9, 6))
        print(np.allclose(wp.factorize(A).s, np.linalg.svd(A)[1]))
    """)
    assert output.split() == ["failed", "True"]


def test_indices_past_two_to_the_31():
    """The pages of `x` that are never touched take no memory."""
    n = 2**31 + 9
    try:
        x = np.zeros(n, np.float32)
    except MemoryError:
        pytest.skip("the system does not allow 8 GiB of address space")
    x[-1] = 3
    starts, columns = np.array([0, 1]), np.array([n - 1])
    core = wp._runtime.native.core  # the public call would read all of x, to check it
    assert core.product(core.sparse(n, starts, columns, np.float32([2])), x, False) == 6


@pytest.mark.parametrize("method", [wp.solve, wp.cgls])
def test_python_threads_share_operators_and_factorizations(method):
    problem = wp.problems.gravity(300, toeplitz=True)
    data = [noisy(problem, 1e-2, seed)[1] for seed in range(24)]
    for build in (lambda A: A, wp.factorize):
        alone, shared = (build(wp.problems.gravity(300, toeplitz=True).A) for _ in range(2))
        with ThreadPoolExecutor(6) as pool:
            results = list(pool.map(lambda b, A=shared: method(A, b).x, data))
        assert np.array_equal(results, [method(alone, b).x for b in data])
