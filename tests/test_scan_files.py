"""Scans as beamlines and scanners save them."""

import os
import subprocess
import sys
import uuid

import h5py
import numpy as np
import pytest
import tifffile

from helpers import assert_close, error
from scan_files import ANGLES, EXPECTED, STACK, reconstructing, save_folder
from scans import disc_image, disc_sinogram
from wellposed._cli import main

VIEWS = np.ascontiguousarray(STACK.swapaxes(0, 1), np.float32)
FLAT, DARK = np.full((2, 11, 64), 5000, np.float32), np.full((3, 11, 64), 100, np.float32)
COUNTS = 100 + 4900 * np.exp(-VIEWS)
TO_X = "--center 30.2 -o x.npy"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    return reconstructing(tmp_path, monkeypatch, capsys)


def test_the_flat_and_the_dark_lie_in_the_scans_folder(run):
    save_folder("scan", COUNTS)
    tifffile.imwrite("scan/flat.tif", FLAT[0])
    tifffile.imwrite("scan/dark.tif", DARK[0])
    with open("scan/._view1.tif", "w") as file:
        file.write("what macOS leaves")
    line = f"scan --layout projections --flat scan/flat.tif {TO_X}"
    assert run(f"{line} --dark ./scan/dark.tif")[1] == ""
    assert_close(np.load("x.npy"), EXPECTED, 1e-4)
    assert "dark.tif is not named as the other" in run(line)[1]


def test_a_gap_in_the_files_numbers(run):
    save_folder("scan", VIEWS)
    os.remove("scan/view20.tif")
    assert "between view19.tif and view21.tif" in run(f"scan --layout projections {TO_X}")[1]


def test_a_damaged_file_in_a_folder_is_named(run):
    save_folder("scan", VIEWS)
    os.truncate("scan/view7.tif", 20)
    assert "view7.tif" in run(f"scan --angles 60 {TO_X}", 1)[1]


@pytest.mark.parametrize("name", ["", ":exchange/data"])
@pytest.mark.parametrize("units", ["degrees", "rad"])
def test_data_exchange(run, rng, name, units):
    order = rng.permutation(len(ANGLES))
    with h5py.File("scan.h5", "w") as file:
        file["exchange/data"] = COUNTS[order]
        file["exchange/data_white"], file["exchange/data_dark"] = FLAT, DARK
        file["exchange/theta"] = (np.radians(ANGLES) if units == "rad" else ANGLES)[order]
        file["exchange/theta"].attrs["units"] = np.bytes_(units)
    printed, messages = run(f"scan.h5{name} {TO_X}")
    assert (printed["angles"], printed["flat"]) == ("exchange/theta", "exchange/data_white")
    assert messages == ""
    assert_close(np.load("x.npy"), EXPECTED, 1e-4)
    assert "angles" not in run(f"scan.h5 --angles 0:180 {TO_X}")[0]


@pytest.mark.parametrize("name", ["", ":entry0000/data/data"])
def test_nxtomo(run, name):
    keys = np.r_[2, 2, 2, 1, np.zeros(30), 3, np.zeros(30), 1].astype(int)
    frames, angles = np.zeros((len(keys), 11, 64), np.float32), np.zeros(len(keys))
    frames[keys == 0], frames[keys == 1], frames[keys == 2] = COUNTS[::-1], FLAT, DARK
    angles[keys == 0] = ANGLES[::-1]
    with h5py.File("scan.nx", "w") as file:
        entry = file.create_group("entry0000")
        entry["instrument/detector/data"], entry["instrument/detector/image_key"] = frames, keys
        entry["sample/rotation_angle"] = angles
        entry["data/data"] = h5py.SoftLink("/entry0000/instrument/detector/data")
    printed, messages = run(f"scan.nx{name} {TO_X}")
    assert (printed["angles"], messages) == ("entry0000/sample/rotation_angle", "")
    assert_close(np.load("x.npy"), EXPECTED, 1e-4)


@pytest.mark.parametrize("source", ["whole", "renamed", "unwritten"])
def test_a_virtual_dataset(run, source):
    with h5py.File("part.h5", "w") as file:
        written = None if source == "unwritten" else VIEWS
        file.create_dataset("other" if source == "renamed" else "part", VIEWS.shape, "f4", written)
    layout = h5py.VirtualLayout(VIEWS.shape, "f4")
    layout[:] = h5py.VirtualSource("part.h5", "part", VIEWS.shape)
    with h5py.File("scan.h5", "w") as file:
        file.create_virtual_dataset("views", layout)
    if source == "whole":
        run(f"scan.h5 --angles 60 {TO_X}")
        assert_close(np.load("x.npy"), EXPECTED, 1e-5)
    else:
        assert "part.h5, which has no data" in run(f"scan.h5 --angles 60 {TO_X}", 1)[1]


@pytest.mark.slow
@pytest.mark.parametrize("has_plugin", [True, False])
def test_bitshuffle(run, has_plugin):
    """In a process of its own, since the filters stay registered."""
    plugin = pytest.importorskip("hdf5plugin")
    with h5py.File("scan.h5", "w") as file:
        file.create_dataset("views", data=VIEWS, **plugin.Bitshuffle())
    hiding = "" if has_plugin else "import sys; sys.modules['hdf5plugin'] = None; "
    program = f"{hiding}from wellposed._cli import main; main()"
    line = [sys.executable, "-c", program, "reconstruct", *f"scan.h5 --angles 60 {TO_X}".split()]
    messages = subprocess.run(line, capture_output=True, text=True).stderr
    if has_plugin:
        assert_close(np.load("x.npy"), EXPECTED, 1e-5)
    else:
        assert "filter bitshuffle; install hdf5plugin" in messages


@pytest.mark.parametrize("compression", [None, "zlib"])
def test_an_ome_series_over_two_files(run, compression):
    names = save_ome_in_two_files(VIEWS, compression=compression)
    np.testing.assert_array_equal(tifffile.imread(names[0]), VIEWS)
    run(f"{names[0]} --angles 60 {TO_X}")
    assert_close(np.load("x.npy"), EXPECTED, 1e-5)
    assert "is an input" in run(f"{names[0]} --angles 60 -o {names[1]}", 1)[1]
    assert main(["deblur", names[0], "--psf", "gaussian:1", "-o", names[1]]) == 1
    os.remove(names[1])
    assert "error" in run(f"{names[0]} --layout projections -o y.npy", 1)[1]


def save_ome_in_two_files(pages, **options):
    names, half = ["a.ome.tif", "b.ome.tif"], len(pages) // 2
    ids = [f"urn:uuid:{uuid.UUID(int=k + 1)}" for k in range(2)]
    parts = "".join(
        f'<TiffData FirstZ="{k * half}" IFD="0" PlaneCount="{half}">'
        f'<UUID FileName="{names[k]}">{ids[k]}</UUID></TiffData>'
        for k in range(2)
    )
    for k in range(2):
        description = (
            '<?xml version="1.0" encoding="UTF-8"?>'
            f'<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" UUID="{ids[k]}">'
            '<Image ID="Image:0"><Pixels ID="Pixels:0" DimensionOrder="XYZCT" Type="float" '
            f'SizeX="{pages.shape[2]}" SizeY="{pages.shape[1]}" SizeZ="{len(pages)}" SizeC="1" '
            f'SizeT="1"><Channel ID="Channel:0:0" SamplesPerPixel="1"/>{parts}'
            "</Pixels></Image></OME>"
        )
        own = pages[k * half : (k + 1) * half]
        tifffile.imwrite(names[k], own, description=description, metadata=None, **options)
    return names


def test_a_tiff_that_is_not_one_stack(run):
    for part in np.split(VIEWS, 2):
        tifffile.imwrite("two.tif", part, append=True)
    assert "2 series" in run(f"two.tif --layout projections {TO_X}", 1)[1]
    tifffile.imwrite("four.tif", VIEWS.reshape(2, 30, 11, 64), compression="zlib")
    assert "a scan has three" in run(f"four.tif --layout projections {TO_X}", 1)[1]
    for page in VIEWS:
        tifffile.imwrite("pages.tif", page, append=True)
    run(f"pages.tif --angles 60 {TO_X}")
    assert_close(np.load("x.npy"), EXPECTED, 1e-5)


def test_an_offset_detector_gives_the_whole_field(run):
    np.save("b.npy", disc_sinogram(128, np.arange(360), 80, 15.5))
    printed, messages = run("b.npy --angles 0:360 --center auto -o x.npy")
    assert (printed["center"], messages) == (pytest.approx(15.5, abs=0.1), "")
    assert np.load("x.npy").sum() == pytest.approx(disc_image(128).sum(), 0.02)
    run("b.npy --angles 0:360 --center 15.5 -o x.npy")
    assert error(np.load("x.npy"), disc_image(128)) < 0.1
