"""Damaged files and sparse matrices must be read or refused, with no crash and no hang."""

import contextlib
import random
import sys
import tempfile
import time
import warnings
from functools import cache
from pathlib import Path

import h5py
import numpy as np
import scipy.io
import scipy.sparse
import tifffile
from PIL import Image

import wellposed as wp
from wellposed._cli.dialect import TextError
from wellposed._cli.files import read_array
from wellposed._cli.images import IMAGE_SUFFIXES, read_image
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


@cache
def sound_files():
    """The bytes of one small file of each kind."""
    pixels, files = np.arange(240, dtype=np.uint16).reshape(5, 6, 8), {}

    def hdf5(name):
        with h5py.File(name, "w") as file:
            file["group/K"] = pixels[0]

    writers = {
        "plain.tif": lambda name: tifffile.imwrite(name, pixels),
        "packed.tif": lambda name: tifffile.imwrite(name, pixels, compression="lzw", metadata=None),
        "imagej.tif": lambda name: tifffile.imwrite(name, pixels, imagej=True, resolution=(2, 2)),
        "deep.png": lambda name: Image.fromarray(pixels[0]).save(name, dpi=(72, 72)),
        "a.mtx": lambda name: scipy.io.mmwrite(name, scipy.sparse.coo_array(pixels[0] / 7)),
        "a.npy": lambda name: np.save(name, pixels[0]),
        "a.h5": hdf5,
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, write in writers.items():
            write(path := Path(folder, name))
            files[name] = path.read_bytes()
    return files


def fuzz_files(rng):
    name, sound = rng.choice(list(sound_files().items()))
    data = bytearray(sound)
    for _ in range(rng.randint(1, 4)):
        data[rng.randrange(len(data))] = rng.choice([0, 1, 255, rng.randrange(256)])
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, name)).write_bytes(
            data[: rng.choice([None, rng.randrange(len(data))])]
        )
        with contextlib.suppress(ValueError):
            if path.suffix in IMAGE_SUFFIXES:
                assert read_image(str(path)).pixels.ndim >= 3
            else:
                assert hasattr(read_array(str(path), TextOptions()), "shape")


if __name__ == "__main__":
    seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 60
    warnings.simplefilter("ignore", wp.RegularizationWarning)
    for fuzz in (fuzz_text, fuzz_sparse, fuzz_files):
        end, seed = time.monotonic() + seconds / 3, 0
        while time.monotonic() < end:
            try:
                fuzz(random.Random(seed := seed + 1))
            except Exception:
                print(f"{fuzz.__name__} fails with seed {seed}")
                raise
        print(f"{fuzz.__name__}: {seed:,} cases")
