import numpy as np
import pytest

import peers
import wellposed as wp


@pytest.mark.parametrize("usual", [256, 4096, 65536, 2**20])
def test_toeplitz(race, size, usual):
    n = size(usual, 256)
    c, r, x = np.random.default_rng(0).standard_normal((3, n))
    A, (peer, _) = wp.operators.Toeplitz(c, r), peers.fft_toeplitz(c, r, 2 * n)
    race(7, f"Toeplitz product, n = {n}", lambda: A @ x, {"NumPy": (lambda: peer(x), 3.5)})
