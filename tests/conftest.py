import os
from pathlib import Path

import numpy as np
import pytest
import scipy.io

pytest.register_assert_rewrite("helpers")


@pytest.fixture(scope="session")
def shared():
    """The folder with the reference results and the data sets."""
    folder = os.environ.get("WELLPOSED_SHARED")
    if not folder:
        pytest.skip("WELLPOSED_SHARED does not name the folder of reference results")
    return Path(folder)


@pytest.fixture(scope="session")
def reference(shared):
    """reference("solvers", "shaw") is the dictionary of that case's arrays."""

    def load(file, case=None):
        prefix = f"{case}/" if case else ""
        with np.load(shared / "reference" / f"{file}.npz") as archive:
            keys = [key for key in archive if key.startswith(prefix)]
            return {key.removeprefix(prefix): archive[key][()] for key in keys}

    return load


@pytest.fixture(scope="session")
def dataset(shared):
    return lambda name: scipy.io.loadmat(shared / "data" / f"{name}.mat", squeeze_me=True)


@pytest.fixture
def rng():
    return np.random.default_rng(20260)
