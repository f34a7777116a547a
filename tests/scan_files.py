"""A small scan, and the command that reconstructs it."""

import json
import os

import numpy as np
import tifffile

import wellposed as wp
from scans import beam, disc_sinogram
from wellposed._cli import main

ANGLES = np.arange(0, 180, 3.0)
SINOGRAM = disc_sinogram(64, ANGLES, 64, 30.2) / 50
#: Of shape (slices, angles, rays).
STACK = SINOGRAM * np.linspace(0.5, 1.5, 11)[:, None, None]
EXPECTED = np.moveaxis(wp.fbp(beam(64, ANGLES, 64, center=30.2), np.moveaxis(STACK, 0, 2)).x, 2, 0)


def reconstructing(folder, monkeypatch, capsys):
    """A function that returns what the command prints as JSON, and its messages."""
    monkeypatch.chdir(folder)
    np.savetxt("angles.txt", ANGLES)

    def run(line, status=0):
        assert main(["reconstruct", *line.split(), "--json"]) == status
        output, messages = capsys.readouterr()
        return json.loads(output or "{}"), messages

    return run


def save_folder(name, pages, **options):
    os.mkdir(name)
    for i, page in enumerate(pages):
        tifffile.imwrite(f"{name}/view{i}.tif", page, **options)
