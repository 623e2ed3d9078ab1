import functools
import hashlib
import http.server
import threading

import pytest

import reservelab as rl
from reservelab.datasets import _noronha

FILES = {
    "pu.csv": "id,xloc,yloc,cost,locked_in,locked_out\n1,0,0,1,0,0\n2,1,0,2,0,0\n3,0,1,3,0,0\n309,1,1,4,0,0\n",
    "puvspr.csv": "species,pu,amount\n7,2,5\n7,309,1\n",
    "spec.csv": "id,name,amount,weight\n7,kelp,0.5,1\n",
}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "files").mkdir()
    for name, text in FILES.items():
        (tmp_path / "files" / name).write_text(text, newline="")
    return tmp_path / "files"


@pytest.fixture
def server(folder, tmp_path, monkeypatch):
    """Stands in for the authors' repository, on loopback."""
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as running:
        threading.Thread(target=running.serve_forever, daemon=True).start()
        monkeypatch.setattr(_noronha, "URL", f"http://127.0.0.1:{running.server_port}/")
        monkeypatch.setattr(
            _noronha, "CHECKSUMS", {name: hashlib.sha256(text.encode()).hexdigest() for name, text in FILES.items()}
        )
        monkeypatch.setenv("RESERVELAB_CACHE", str(tmp_path / "cache"))
        yield running
        running.shutdown()


def go_offline(server):
    server.shutdown()
    server.server_close()


def test_a_download_is_cached(server):
    area = rl.datasets.noronha()
    assert area.data["amount"].sel(feature="kelp", unit=[1, 2, 309]).values.tolist() == [0, 5, 1]
    assert area.data["locked_out"].values.tolist() == [False, False, False, True]
    go_offline(server)
    assert rl.datasets.noronha().data.equals(area.data)


def test_offline_says_what_to_fetch(server):
    go_offline(server)
    with pytest.raises(rl.InputError, match=r"Fetch pu\.csv, puvspr\.csv, spec\.csv from http.*source=folder"):
        rl.datasets.noronha()


def test_a_changed_file_is_refused(server, folder):
    (folder / "pu.csv").write_text("other")
    with pytest.raises(rl.InputError, match="checksum"):
        rl.datasets.noronha()


@pytest.mark.parametrize(("line", "message"), [("7,2,9", "repeats"), ("7,99,1", "lack"), ("7,1,", "missing")])
def test_bad_rows_are_refused(folder, line, message):
    (folder / "puvspr.csv").write_text(FILES["puvspr.csv"] + line)
    with pytest.raises(rl.InputError, match=message):
        rl.datasets.noronha(folder)


def test_the_authors_files(reference):
    for name, checksum in _noronha.CHECKSUMS.items():
        assert hashlib.sha256((reference / "noronha" / name).read_bytes()).hexdigest() == checksum
    area = rl.datasets.noronha(reference / "noronha")
    assert area.data["unit"].values.tolist() == list(range(1, 757))
    assert (area.to_grid()["cost"].shape, int(area.data["locked_out"].sum())) == ((21, 36), 18)
