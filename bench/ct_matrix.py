"""A sparse parallel-beam matrix with exact ray lengths."""

import numpy as np
import scipy.sparse


def ct_matrix(n, angles):
    rays = round(np.sqrt(2) * n)
    offsets, edges = np.arange(rays)[:, None] - (rays - 1) / 2, np.arange(n + 1) - n / 2
    blocks = []
    for angle in (np.arange(angles) + 0.01) * np.pi / angles:
        c, s = np.cos(angle), np.sin(angle)
        cuts = np.sort(np.hstack([(offsets * c - edges) / s, (edges - offsets * s) / c]))
        middle, length = (cuts[:, 1:] + cuts[:, :-1]) / 2, np.diff(cuts)
        x, y = offsets * c - middle * s + n / 2, offsets * s + middle * c + n / 2
        hit = (x > 0) & (x < n) & (y > 0) & (y < n) & (length > 1e-9)
        where = np.int32(np.nonzero(hit)[0]), np.int32(y[hit]) * n + np.int32(x[hit])
        blocks.append(scipy.sparse.csr_array((length[hit], where), shape=(rays, n * n)))
    return scipy.sparse.vstack(blocks, format="csr")
