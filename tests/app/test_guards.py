"""The page's server and its entries, without a browser."""

import http.client
import io
import socket
import zipfile
from urllib.parse import urlsplit

import pytest

from estimation import InputError
from estimation.app.entries import Entries
from estimation.app.hints import hint_of
from estimation.app.saved import reopened
from estimation.commands import ANALYSES
from estimation.reporting.folder import copy_name
from estimation.tables import source
from estimation.tables.source import Source
from tests.support import ROOT

SOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


def reply(app, path="/", method="GET", **headers):
    connection = http.client.HTTPConnection(urlsplit(app.address).netloc, timeout=60)
    connection.request(method, path, headers=headers)
    found = connection.getresponse()
    connection.close()
    return found


def test_it_answers_only_its_own_host_and_origin(app):
    own = app.address.rstrip("/")
    assert own.startswith("http://127.0.0.1:")
    assert reply(app).getheader("Content-Security-Policy").startswith("default-src 'self'")
    assert reply(app, "/static/app.js").status == 200
    assert reply(app, "/websocket/", Origin=own, **SOCKET).status == 101
    for foreign in (
        {"Host": "other.example"},
        {"Origin": "http://other.example"},
        {"Origin": "null"},
    ):
        assert reply(app, **foreign).status == 403
        assert reply(app, "/websocket/", **foreign, **SOCKET).status == 403
    for path in ("/visit/guess/upload/data", "/session/1/upload/1"):
        assert reply(app, path, "POST").status == 404
    assert reply(app, "/static/../serving.py").status == 404


def test_a_port_in_use_is_named(estimate):
    pytest.importorskip("shiny")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        run = estimate("app", "--no-browser", "--port", taken.getsockname()[1])
    assert run.exit_code == 2 and "cannot be used" in run.output


@pytest.mark.parametrize(
    ("name", "safe"),
    [
        ("../../a.csv", "a.csv"),
        ("C:\\x\\a b.xlsx", "a b.xlsx"),
        ("-", "table"),
        ("result.json", "input_result.json"),
    ],
)
def test_an_uploads_name_is_no_path(name, safe):
    assert copy_name(name) == safe


def test_the_readers_limit_holds_inside_a_saved_zip(monkeypatch):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("analysis.toml", 'format_version = 1\ncommand = "survey"\ndata = "a.csv"')
        archive.writestr("a.csv", "0" * 5000)
    assert reopened(Source("results.zip", packed.getvalue()))[0].files["data"].path is None
    monkeypatch.setattr(source, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="larger than the limit"):
        reopened(Source("results.zip", packed.getvalue()))


@pytest.mark.parametrize(
    "path", sorted((ROOT / "models").glob("*.toml")), ids=lambda path: path.stem
)
def test_each_papers_analysis_opens_as_entries(path):
    entries, notes = reopened(Source(path.name, path.read_bytes()))
    assert (entries.main_table == "data") == any("needs the table" in note for note in notes)
    assert entries.as_command(entries.flags(for_preview=True)).startswith(
        f"estimate {entries.command}"
    )


@pytest.mark.parametrize("command", ANALYSES)
def test_no_hint_shows_a_flag(command):
    for declared in Entries(command).fields:
        assert "--" not in hint_of(command, declared)
