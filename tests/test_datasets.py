import hashlib
import threading
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

import bayespop as bp
from bayespop import datasets

CONTENT = b"unit,time\n1,0.5\n2,0.75\n"


@pytest.fixture(autouse=True)
def server(tmp_path, monkeypatch):
    """A loopback server in place of the real host, with one small data set."""
    served = tmp_path / "host/owner/commit"
    served.mkdir(parents=True)
    (served / "a+b.csv").write_bytes(CONTENT)
    requests = []

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            requests.append(self.path)

    with HTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path / "host")) as host:
        threading.Thread(target=host.serve_forever, args=(0.01,)).start()
        tiny = replace(
            datasets._DATASETS["human-mtl"],
            file="folder/a+b.csv",
            folder="owner/commit",
            sha256=hashlib.sha256(CONTENT).hexdigest(),
        )
        monkeypatch.setitem(datasets._DATASETS, "tiny", tiny)
        monkeypatch.setattr(datasets, "_HOST", f"http://127.0.0.1:{host.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("BAYESPOP_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("BAYESPOP_DATA", str(tmp_path / "own"))
        host.requests, host.file = requests, served / "a+b.csv"
        yield host
        host.shutdown()


def test_a_data_set_is_downloaded_once_and_credited(server):
    spikes = datasets.load("tiny")
    assert spikes.times.tolist() == [0.5, 0.75]
    assert "DANDI:000207. Licence: CC-BY-4.0" in spikes.provenance.notes[0]
    assert datasets.load("tiny", start=0.6).n_spikes == 1
    assert len(server.requests) == 1


def test_a_damaged_cache_is_replaced():
    datasets.fetch("tiny").write_bytes(b"damaged")
    assert datasets.fetch("tiny").read_bytes() == CONTENT


def test_a_wrong_download_is_not_kept(server, tmp_path):
    server.file.write_bytes(b"something else")
    with pytest.raises(bp.InputError, match="wrong hash"):
        datasets.fetch("tiny")
    assert not list((tmp_path / "cache/folder").iterdir())


def test_offline_it_says_which_file_to_put_where(server, tmp_path):
    server.shutdown()
    server.server_close()
    with pytest.raises(
        bp.InputError, match=r"a%2Bb\.csv.*folder/a\+b\.csv.*BAYESPOP_DATA"
    ) as error:
        datasets.fetch("tiny")
    assert str(tmp_path / "cache") in str(error.value)


def test_the_own_folder_comes_first_and_is_checked(server, tmp_path):
    (path := tmp_path / "own/folder/a+b.csv").parent.mkdir(parents=True)
    path.write_bytes(CONTENT)
    assert datasets.fetch("tiny") == path
    path.write_bytes(CONTENT[:-2])
    with pytest.raises(bp.InputError, match="hash differs"):
        datasets.fetch("tiny")
    assert not server.requests


def test_an_unknown_name_lists_the_known():
    with pytest.raises(bp.InputError, match="retina, human-mtl"):
        datasets.load("retinas")


@pytest.mark.parametrize(
    ("name", "size", "expected"),
    [
        ("retina", "n_bins", 283_041),
        ("human-mtl", "n_spikes", 214_278),
        ("linear-track", "n_spikes", 28_829),
        ("v1-gratings", "n_units", 112),
        ("natural-scenes", "n_units", 437),
        ("spines", "n_weights", 1961),
    ],
)
def test_the_real_data_sets(recordings, monkeypatch, name, size, expected):
    monkeypatch.setenv("BAYESPOP_DATA", str(recordings))
    data = datasets.load(name)
    assert type(data).__name__ == datasets.available().loc[name, "kind"]
    assert data.describe()[size] == expected
