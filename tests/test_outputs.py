"""What the command line does to the files that it writes."""

import os
import stat
import subprocess
import sys

import numpy as np
import pytest

from wellposed._cli import main

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's signals and limits")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("b.npy", np.zeros((60, 64)))


def in_a_process(preparation):
    program = f"import sys; from wellposed._cli import main; {preparation}; sys.exit(main())"
    line = [sys.executable, "-B", "-c", program, "reconstruct", "b.npy", "-o", "x.tif"]
    return subprocess.run(line, capture_output=True, text=True, timeout=300)


def test_the_mode_of_an_existing_output_is_respected(tmp_path, capsys):
    (output := tmp_path / "x.npy").write_text("precious")
    output.chmod(0o400)
    assert main(["reconstruct", "b.npy", "-o", "x.npy"]) == 1
    assert "write-protected" in capsys.readouterr().err
    assert output.read_text() == "precious"
    output.chmod(0o600)
    assert main(["reconstruct", "b.npy", "-o", "x.npy"]) == 0
    assert stat.S_IMODE(output.stat().st_mode) == 0o600


@pytest.mark.slow
def test_sigterm_while_writing_leaves_nothing():
    ended = in_a_process("import os, signal; os.fsync = lambda _: signal.raise_signal(15)")
    assert (ended.returncode, os.listdir()) == (143, ["b.npy"])


@pytest.mark.slow
def test_a_failed_write_gives_its_cause():
    ended = in_a_process("import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (9999, 9999))")
    assert (ended.returncode, os.listdir()) == (1, ["b.npy"])
    assert "x.tif could not be written" in ended.stderr
    assert "size" in ended.stderr or "too large" in ended.stderr
