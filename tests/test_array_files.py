"""Tables, Matrix Market, MATLAB and HDF5 files as other programs write them."""

import struct
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse

import wellposed as wp
from helpers import assert_close, noisy
from wellposed._cli import main
from wellposed._cli.files import read_array
from wellposed._cli.text import TextOptions

h5py = pytest.importorskip("h5py")
K = np.arange(6.0).reshape(2, 3)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(source, text=None):
    if text is not None:
        Path(source.partition(":")[0]).write_text(text, "utf-8")
    array = read_array(source, TextOptions())
    return array.toarray() if scipy.sparse.issparse(array) else array


@pytest.mark.parametrize("positions", [np.linspace(0, 1, 20).round(4), np.geomspace(50, 1, 20)])
def test_positions_beside_the_data_are_named(positions, capsys):
    A, b = noisy(wp.problems.gravity(20), 0.05)
    np.save("A.npy", A)
    np.savetxt("b.csv", np.c_[positions, b], delimiter=",", header="position,gravity", comments="")
    main(["solve", "A.npy", "b.csv"])
    assert "--index drop" in capsys.readouterr().err
    assert main(["solve", "A.npy", "b.csv", "--index", "drop", "-o", "x.npy"]) == 0
    assert_close(np.load("x.npy"), wp.solve(A, b).x)


@pytest.mark.parametrize(
    "text",
    [
        "x,g\nm,mGal\n5,1.5\n3,2.5\n",
        "x,g\n[m],[1e-5 m/s2]\n5,1.5\n3,2.5\n",
        "x;g\n1/s;%\n5;1,5\n3;2,5\n",
        "x,g\n%,-\n5,1.5\n3,2.5\n",
        "x\tg\n°\t1\n5\t1.5\n3\t2.5\n",
        "x g\n(m) (mGal)\n5 1.5\n3 2.5\n",
        "```csv\nx,g\n5,1.5\n3,2.5\n```\n",
        "```\n| x | g |\n|---|--:|\n| 5 | 1.5 |\n| 3 | 2.5 |\n```\n",
    ],
)
def test_units_and_markdown(text):
    assert read("t.csv", text).tolist() == [[5, 1.5], [3, 2.5]]
    assert read("t.csv:g").tolist() == [[1.5], [2.5]]


def test_numbers_in_matrix_market():
    header = "%%MatrixMarket matrix coordinate real general\n% by hand\n1 2 2\n1 1 1.\n"
    assert read("A.mtx", header + "1 2 0.2D+03").tolist() == [[1, 200]]
    for wrong in ("1,5", "1.5.2", "1 5", "2x", "0.1+100"):
        with pytest.raises(ValueError, match="line 5"):
            read("A.mtx", f"{header}1 2 {wrong}\n")
    with pytest.raises(ValueError, match="integer"):
        read("A.mtx", header.replace("real", "integer") + "1 2 3\n")


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def test_a_mat_file_that_also_holds_a_string():
    """MATLAB saves one as an opaque object: three names, and a matrix that refers to its data."""
    scipy.io.savemat("run.mat", {"K": K})
    reference = element(6, struct.pack("<II", 13, 0)) + element(5, struct.pack("<ii", 1, 1))
    reference += element(1, b"") + element(6, bytes(4))
    names = b"".join(element(1, name) for name in (b"label", b"MCOS", b"string"))
    opaque = element(14, element(6, struct.pack("<II", 17, 0)) + names + element(14, reference))
    whole = Path("run.mat").read_bytes()
    Path("run.mat").write_bytes(whole[:128] + opaque + whole[128:])
    assert np.array_equal(read("run.mat:K"), K)
    assert np.array_equal(read("run.mat"), K)


def test_fields_of_a_struct():
    scipy.io.savemat("a.mat", {"run": {"K": K, "in": {"S": scipy.sparse.csc_array(K)}, "by": "me"}})
    assert np.array_equal(read("a.mat:run.K"), K)
    assert np.array_equal(read("a.mat:run.in.S"), K)
    for name, message in [
        ("run", "run.K, run.in"),
        ("run.J", "run.K"),
        ("run.by", "char"),
        ("run.K.x", "not a struct"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(f"a.mat:{name}")


def test_matlabs_format_7_3():
    sparse = scipy.sparse.csc_array(K)
    with h5py.File("a.mat", "w", userblock_size=512) as file:
        file["run/K"], file["name"], file["none"] = (
            K.T,
            np.uint16([[104], [105]]),
            np.uint64([0, 0]),
        )
        file["Z"] = np.rec.fromarrays([K.T, -K.T], names="real,imag")
        file["S/data"], file["S/ir"], file["S/jc"] = (
            sparse.data,
            *map(np.uint64, (sparse.indices, sparse.indptr)),
        )
        for name in ("run/K", "Z", "S", "none", "name"):
            file[name].attrs["MATLAB_class"] = np.bytes_("char" if name == "name" else "double")
        file["S"].attrs["MATLAB_sparse"], file["none"].attrs["MATLAB_empty"] = np.uint64(2), 1
    with open("a.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    for name, expected in [("run.K", K), ("Z", K - 1j * K), ("S", K)]:
        assert np.array_equal(read(f"a.mat:{name}"), expected)
    for name, message in [("name", "char"), ("none", "empty"), ("K", "S, Z, name, none, run/K")]:
        with pytest.raises(ValueError, match=message):
            read(f"a.mat:{name}")


def test_plain_hdf5_keeps_its_orientation():
    with h5py.File("a.h5", "w") as file:
        file["exchange/data"] = K.astype(">f4")
    assert np.array_equal(read("a.h5"), K)
    assert np.array_equal(read("a.h5:/exchange/data"), K)


def test_an_hdf5_link_to_another_file_is_no_less_a_choice():
    with h5py.File("frames.h5", "w") as file:
        file["data"] = K
    with h5py.File("a.h5", "w") as file:
        file["angles"], file["data"] = np.arange(3), h5py.ExternalLink("frames.h5", "data")
        file["alias"], file["kind"] = h5py.SoftLink("/angles"), np.dtype(float)
    with pytest.raises(ValueError, match=r"one of angles, data$"):
        read("a.h5")
    assert np.array_equal(read("a.h5:data"), K)
    Path("frames.h5").unlink()
    with pytest.raises(ValueError, match=r"link to frames\.h5"):
        read("a.h5:data")


def test_a_virtual_dataset_needs_its_sources():
    with h5py.File("frames.h5", "w") as file:
        file["data"] = K
    layout = h5py.VirtualLayout(K.shape, K.dtype)
    layout[:] = h5py.VirtualSource("frames.h5", "data", K.shape)
    with h5py.File("a.h5", "w") as file:
        file.create_virtual_dataset("data", layout)
    assert np.array_equal(read("a.h5"), K)
    Path("frames.h5").unlink()
    with pytest.raises(ValueError, match=r"frames\.h5, which is missing"):
        read("a.h5")
