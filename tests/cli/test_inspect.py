import json
import subprocess
import sys

import numpy as np
import pytest

from bayespop.cli import main


@pytest.fixture
def spikes(tmp_path):
    path = tmp_path / "spikes.csv"
    path.write_text("unit,time,area\n[b]a,5,V1\nb,20,V1\nb,25,V1\nc\x7f,30,V2\n[b]a,900,V1\n")
    return str(path)


def test_json(spikes, capsys):
    options = "--time-unit ms --start -20ms --stop 0.06 --where area=V1 --where time<99 --bin 20ms"
    assert main(["inspect", spikes, "--json", *options.split()]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["n_units"], facts["n_spikes"], facts["n_bins"]) == (2, 3, 4)
    assert facts["histogram"] == [2, 2, 0]


@pytest.mark.parametrize(
    ("options", "shown"), [([], "5, from 0.005 to 0.9 s"), (["--bin", "0.1s"], "10 of 100 ms")]
)
def test_text_shows_what_was_understood(spikes, capsys, options, shown):
    assert main(["inspect", spikes, "--sample-rate", "1kHz", *options]) == 0
    out = capsys.readouterr().out
    assert shown in out
    assert "[b]a, b, c\\x7f" in out
    assert "time: time; unit: unit" in out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "--time-unit"),
        ("--time-unit s --bin 1ns", "limit"),
        ("--time-unit s --bin 20", "with its unit"),
        ("--time-unit s --start soon", "--start takes seconds"),
        ("--sample-rate 0", "positive"),
        ("--time-unit s --epochs absent.csv", "neither a file"),
    ],
)
def test_bad_input_is_one_message(spikes, capsys, options, message):
    assert main(["inspect", spikes, *options.split()]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


def test_a_raster_is_inspected_without_heavy_imports(tmp_path):
    np.save(path := tmp_path / "raster.npy", np.eye(200, 3, dtype=int))
    script = (
        "import sys; from bayespop.cli import main; status = main(sys.argv[1:]); "
        "sys.exit(status or sorted({'pymc', 'pandas', 'h5py'} & set(sys.modules)) or 0)"
    )
    command = ["inspect", path, "--dt", "10ms", "--bin", "20ms", "--json"]
    done = subprocess.run([sys.executable, "-c", script, *command], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert json.loads(done.stdout)["histogram"] == [98, 1, 1, 0]
