"""Real scans, with the models of bench/measured_scans.py."""

import json
from pathlib import Path

import numpy as np
import pytest
import tifffile

from helpers import error
from wellposed._cli import main


@pytest.fixture
def scans(shared, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "bench")
    return pytest.importorskip("measured_scans")


def test_one_command_from_the_tooths_raw_counts(shared, tmp_path, capsys):
    source, target = shared / "measured/ct_tooth.npz", tmp_path / "tooth.tif"
    options = {"--angles": "theta", "--flat": "white", "--dark": "dark"}
    given = [word for flag, name in options.items() for word in (flag, f"{source}:{name}")]
    given += ["--center", "auto", "--json", "-o", str(target)]
    assert main(["reconstruct", f"{source}:counts", *given]) == 0
    output, messages = capsys.readouterr()
    printed = json.loads(output)
    assert 295 < printed["center"] < 297
    assert (printed["reliable"], messages) == (True, "")
    assert tifffile.imread(target).shape == (640, 640)
    assert printed["residual_norm"] < 0.05 * np.sqrt(181 * 640)


@pytest.mark.slow
def test_total_variation_wins_on_few_views_of_the_tooth(scans):
    full, sparse = scans.sparse_tooth(160)
    errors = {name: error(x, full) for name, x in sparse.items()}
    assert errors["total variation"] < errors["gradient penalty"] < errors["fbp"]
