"""Damaged tables and sparse matrices must be read rightly or refused. Takes seconds to run."""

import random
import sys
import time

import numpy as np
import scipy.sparse

import wellposed as wp
from wellposed._cli.dialect import TextError
from wellposed._cli.text import TextOptions, read_table

PIECES = [
    *",;\t |\"'#%.-+eEdDj()\n\r\0\ufeff\u00a0",
    "nan",
    "1e999",
    "0,5",
    "1.000,5",
    "x",
    "9" * 400,
]


def fuzz_text(rng):
    table = np.round([[rng.gauss(0, 50) for _ in range(4)] for _ in range(rng.randint(1, 6))], 3)
    table = table[:, : rng.randint(1, 4)]
    text = rng.choice(["", "a b\n", "# note\n"]) + "\n".join(
        ",".join(map(str, row)) for row in table
    )
    text = text.replace(",", rng.choice(",;\t "))
    edits = rng.randint(0, 3)
    for _ in range(edits):
        at = rng.randrange(len(text) + 1)
        text = text[:at] + rng.choice([*PIECES, ""]) + text[at + rng.randint(0, 2) :]
    options = (
        TextOptions(index=rng.choice([None, "drop"]), empty=rng.choice([None, "zero"]))
        if edits
        else TextOptions()
    )
    try:
        result = read_table(text.encode(rng.choice(["utf-8", "utf-16"])), options)
        assert result.ndim == 2
        assert result.size
        assert np.isfinite(result).all()
        assert edits or np.array_equal(result, table)
    except TextError:
        assert edits, text
    except Exception as error:
        raise AssertionError(f"{text!r} with {options}") from error


def fuzz_sparse(rng):
    m, n = rng.randint(1, 6), rng.randint(1, 6)
    dense = np.array([[rng.random() * (rng.random() < 0.5) for _ in range(n)] for _ in range(m)])
    A = scipy.sparse.csr_array(dense).asformat(rng.choice(["csr", "csc", "bsr", "coo"]))
    name = rng.choice(
        ["row", "col", "data"] if A.format == "coo" else ["indptr", "indices", "data"]
    )
    part = getattr(A, name)
    if part.size and rng.random() < 0.7:
        part.flat[rng.randrange(part.size)] = rng.choice([-(2**31), -1, 0, 1, 5, 7, 2**31 - 1])
    else:
        setattr(
            A, name, rng.choice([part[:-1], part[1:], part[::-1], np.concatenate([part, part])])
        )
    try:
        x = wp.cgls(A, np.ones(m), 1).x
    except ValueError:
        return
    assert np.allclose(x, wp.cgls(A.copy().toarray(), np.ones(m), 1).x)


if __name__ == "__main__":
    seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 60
    for fuzz in (fuzz_text, fuzz_sparse):
        end, seed = time.monotonic() + seconds / 2, 0
        while time.monotonic() < end:
            try:
                fuzz(random.Random(seed := seed + 1))
            except Exception:
                print(f"{fuzz.__name__} fails with seed {seed}")
                raise
        print(f"{fuzz.__name__}: {seed:,} cases")
