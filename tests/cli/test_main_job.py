import json

import numpy as np
import pytest

from bayespop.cli import main


@pytest.fixture
def file(tmp_path):
    rng = np.random.default_rng(0)
    path = tmp_path / "<i>a&b [red].npy"
    np.save(path, rng.random((5, 12, 200)) < rng.beta(1, 8, (5, 1, 200)))
    return str(path)


def test_compare_writes_everything_and_repeats_exactly(file, tmp_path, capsys):
    arguments = ["compare", file, "--axes", "trial,unit,time", "--dt", "20ms", "--seed", "3"]
    arguments += ["--models", "binomial,beta-binomial", "--out", str(tmp_path / "new/out")]
    out, written = tmp_path / "new/out", []
    for _ in range(2):
        assert main(arguments) == 0
        written.append((out / "results.json").read_text())
    assert written[0] == written[1]
    assert sorted(path.name for path in out.iterdir()) == [
        *("beta-binomial.nc", "binomial.nc", "fit.svg", "posterior-and-prior.svg", "ranking.svg"),
        *("raster.svg", "rates.svg", "report.html", "results.json"),
    ]
    results = json.loads(written[0], parse_constant=pytest.fail)
    assert (results["format"], results["data"]["n_units"], results["data"]["n_bins"]) == (
        1,
        12,
        1000,
    )
    best = results["models"][0]
    assert (best["name"], best["elpd_diff"], best["diff_se"]) == ("beta-binomial", 0, 0)
    assert best["parameters"]["alpha"]["lower"] < best["parameters"]["alpha"]["upper"]
    printed, page = capsys.readouterr().out, (out / "report.html").read_text()
    assert "independent bins (a weight of" in printed and "<i>a&b [red].npy" in printed
    assert "<i>" not in page and "&lt;i&gt;a&amp;b" in page


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "--axes"),
        (["--axes", "trial,unit,time", "--dt", "20"], "with its unit"),
        (["--axes", "trial,unit,time", "--models", "ising"], "Choose from"),
        (["--axes", "trial,unit,time", "--weight", "0"], "--weight"),
        (["--no-such-flag"], "--no-such-flag"),
    ],
)
def test_bad_input_gets_one_message_and_no_output(file, tmp_path, capsys, flags, message):
    assert main(["compare", file, "--out", str(tmp_path / "out"), *flags]) == 2
    printed = capsys.readouterr()
    assert message in printed.err and "Traceback" not in printed.err and not printed.out
    assert len(list(tmp_path.iterdir())) == 1


def test_an_output_path_that_is_a_file_is_refused(file, capsys):
    assert main(["compare", file, "--axes", "trial,unit,time", "--out", file]) == 2
    assert "is a file" in capsys.readouterr().err


def test_a_name_cannot_steer_the_terminal(tmp_path, capsys):
    np.save(file := tmp_path / "a\x1b[2J.npy", np.random.default_rng(0).random((500, 8)) < 0.2)
    assert main(["compare", str(file), "--models", "binomial", "--out", str(tmp_path)]) == 0
    assert "a\\x1b[2J.npy" in capsys.readouterr().out
