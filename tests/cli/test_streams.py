"""What a command prints to a file or a pipe, and how it ends on Ctrl-C."""

import builtins
import io
import os
import signal
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest

from bayespop.cli import main


@pytest.fixture
def compare(tmp_path):
    np.save(file := tmp_path / "θ.npy", np.random.default_rng(0).random((500, 20)) < 0.2)
    return ["compare", str(file), "--models", "binomial", "--out", str(tmp_path / "out")]


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [("utf-8", ["θ.npy", "…"]), ("cp1252", [r"\u03b8.npy", "…"]), ("ascii", ["11, ..."])],
)
def test_any_encoding_of_the_output_will_do(compare, monkeypatch, encoding, expected):
    monkeypatch.setattr(sys, "stdout", output := io.TextIOWrapper(io.BytesIO(), encoding))
    assert main(["inspect", compare[1]]) == main(["sparseness", "--help"]) == main(compare) == 0
    output.flush()
    assert all(text in output.buffer.getvalue().decode(encoding) for text in expected)


def test_progress_shows_where_there_is_no_terminal(compare, capsys):
    assert main(compare) == 0
    assert capsys.readouterr().err.splitlines() == ["Fitting binomial", "Writing the report"]


@pytest.mark.slow
def test_a_first_run_of_the_day_opens_with_no_warning(tmp_path):
    """ArviZ 0.23 warns at import unless its cache folder has today's date."""
    command = [sys.executable, "-m", "bayespop", "demo", "--models", "binomial", "--out", tmp_path]
    fresh = os.environ | {"XDG_CACHE_HOME": str(tmp_path / "cache")}
    ended = subprocess.run(command, env=fresh, capture_output=True, text=True, check=True)
    assert "Warning" not in ended.stderr


@pytest.mark.slow
def test_a_comparison_leaves_dask_and_jax_unloaded(compare):
    pytest.importorskip("dask")
    script = "import sys, bayespop.cli; print(bayespop.cli.main(), *sys.modules)"
    ended = subprocess.run([sys.executable, "-c", script, *compare], capture_output=True, text=True)
    status, *loaded = ended.stdout.splitlines()[-1].split()
    assert status == "0" and "xarray" in loaded and not {"dask", "jax._src"} & set(loaded)


def lets_it_through():
    signal.raise_signal(signal.SIGINT)


def blames_the_import():
    try:
        lets_it_through()
    except KeyboardInterrupt:
        raise ImportError("initialization failed") from None


def prints_it_and_goes_on():
    with suppress(KeyboardInterrupt):
        lets_it_through()
    print("Traceback", file=sys.stderr)


@pytest.mark.parametrize("library", [lets_it_through, blames_the_import, prints_it_and_goes_on])
@pytest.mark.parametrize("module", ["cyclopts", "bayespop.io"])
def test_ctrl_c_in_an_import_ends_quietly(compare, monkeypatch, capsys, tmp_path, module, library):
    real, pending = builtins.__import__, [library]

    def interrupted(name, *rest, **keywords):
        if name == module and pending:
            pending.pop()()
        return real(name, *rest, **keywords)

    monkeypatch.setattr(builtins, "__import__", interrupted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job has none
    try:
        assert main(compare) == 130
    finally:
        signal.signal(signal.SIGINT, before)
    assert capsys.readouterr() == ("", "bayespop: interrupted.\n")
    assert not (tmp_path / "out").exists()


def test_ctrl_c_in_the_very_first_import_ends_quietly():
    script = """
import sys

class Interrupt:
    def find_spec(self, name, *_):
        if name not in ("bayespop", "bayespop._version", "bayespop.cli"):
            raise KeyboardInterrupt

sys.meta_path.insert(0, Interrupt())
from bayespop.cli import main
sys.exit(main(["--help"]))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "bayespop: interrupted.\n")
