"""What differs on Windows, macOS and managed computers, by simulation."""

import errno
import io
import json
import os
import shlex
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from estimation import InputError, messages
from estimation.cli import console
from estimation.inference import caches
from estimation.messages import Advice, Flag, StoredMessage, command_line, quoted
from estimation.reporting import safe_write
from tests.support import OKINAWA, SURVEY_CSV

WINDOWS = SimpleNamespace(platform="win32")
EARLIER = {"report.html": b"earlier page", "tables.xlsx": b"earlier tables"}
LATER = {"report.html": b"later page", "tables.xlsx": b"later tables"}
CACHE_SETTINGS = (
    "MPLCONFIGDIR",
    "NUMBA_CACHE_DIR",
    "PYTENSOR_FLAGS",
    "XDG_CACHE_HOME",
    "XDG_CONFIG_HOME",
)
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX")


@pytest.fixture
def on_windows(monkeypatch):
    monkeypatch.setattr(messages, "sys", WINDOWS)
    monkeypatch.setattr(safe_write, "sys", WINDOWS)
    monkeypatch.delenv("MSYSTEM", raising=False)
    monkeypatch.delenv("PROMPT", raising=False)


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        ("age=年齢", "age=年齢"),
        (r"C:\data\schools.csv", r"C:\data\schools.csv"),
        (r"C:\My data\schools.csv", r'"C:\My data\schools.csv"'),
        ("C:\\My data\\", '"C:\\My data\\\\"'),
        ("year>=1990", '"year>=1990"'),
        ("sex=male,female", '"sex=male,female"'),
        ("country=Côte d'Ivoire", '"country=Côte d\'Ivoire"'),
        ('size=5" disc', '"size=5"" disc"'),
        ("cost=US$ 'net'", "'cost=US$ ''net'''"),
        ("", '""'),
    ],
)
def test_words_are_quoted_for_cmd_and_powershell(on_windows, word, typed):
    assert quoted(word) == typed


def test_advice_follows_the_shell(on_windows, monkeypatch):
    advice = Advice((Flag("--by", "age group"),), ("survey", "my file.csv"))
    assert str(advice) == 'estimate survey "my file.csv" --by "age group"'
    monkeypatch.setenv("PROMPT", "$P$G")
    assert quoted("cost=US$") == '"cost=US$"'
    monkeypatch.setenv("MSYSTEM", "MINGW64")
    assert str(advice) == "estimate survey 'my file.csv' --by 'age group'"


@posix_only
def test_a_posix_shell_reads_back_the_same_words():
    words = ["year>=1990", "Côte d'Ivoire", "US$", "a\\b", "", "年齢"]
    assert shlex.split(command_line(words)) == words


def hold(monkeypatch, held, step):
    """Make a step fail for one file, as Windows does while Excel has it open."""
    real = getattr(Path, step)

    def refusing(path, *arguments, **options):
        if path == held:
            raise PermissionError(errno.EACCES, "Permission denied", str(path))
        return real(path, *arguments, **options)

    monkeypatch.setattr(Path, step, refusing)


@pytest.mark.parametrize("step", ["read_bytes", "replace"])
def test_a_result_that_is_open_in_excel_is_named_and_nothing_changes(tmp_path, monkeypatch, step):
    safe_write.write_all(tmp_path, EARLIER)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with monkeypatch.context() as patch:
        hold(patch, tmp_path / "tables.xlsx", step)
        with pytest.raises(InputError, match=r"tables\.xlsx: is open in another .* Close it"):
            safe_write.write_all(tmp_path, LATER)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_an_open_result_is_refused_before_the_fit(on_windows, estimate, monkeypatch):
    safe_write.write_all(Path("out"), EARLIER)
    safe_write.check_destination(Path("out"), LATER)
    hold(monkeypatch, Path("out", "tables.xlsx"), "open")
    run = estimate("survey", "absent.csv", "--out", "out")
    assert run.exit_code == 2 and "is open in another program" in run.stderr


def test_a_forbidden_folder_is_not_called_full(tmp_path, monkeypatch):
    hold(monkeypatch, tmp_path / "out", "mkdir")
    with pytest.raises(InputError, match="Give a folder that you may write in"):
        safe_write.write_all(tmp_path / "out", LATER)


def test_files_are_staged_with_the_permissions_of_an_ordinary_folder(tmp_path, monkeypatch):
    modes = set()
    real = Path.write_bytes

    def recording(path, content):
        modes.add(path.parent.stat().st_mode)
        return real(path, content)

    monkeypatch.setattr(Path, "write_bytes", recording)
    safe_write.write_all(tmp_path / "out", LATER)
    (tmp_path / "ordinary").mkdir()
    assert modes == {(tmp_path / "ordinary").stat().st_mode}


@pytest.mark.parametrize(
    ("encoding", "printed"),
    [("cp1252", "Côte – >=5 \\u6c96\\u7e04"), ("cp932", "Cote - >=5 沖縄")],
)
def test_a_letter_that_the_console_lacks_gets_a_stand_in(monkeypatch, encoding, printed):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setattr(sys, "stderr", stream)
    console.print_any_letter()
    print("Côte – ≥5 沖縄", end="", flush=True)
    assert stream.buffer.getvalue().decode(encoding) == printed


def run_with(environment, folder, *words):
    inherited = {name: value for name, value in os.environ.items() if name not in CACHE_SETTINGS}
    inherited["PYTHONPATH"] = str(Path(messages.__file__).parent.parent)
    command = [sys.executable, "-m", "estimation", *words]
    return subprocess.run(command, cwd=folder, env=inherited | environment, capture_output=True)


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["cp1252", "cp932"])
def test_an_old_console_gets_an_answer(tmp_path, encoding):
    header, *lines = SURVEY_CSV.splitlines()
    rows = [f"{line},{site}" for site in ("沖縄", "Côte") for line in lines]
    (tmp_path / "sites.csv").write_text("\n".join([f"{header},site", *rows]), encoding="utf-8")
    survey = ("survey", "sites.csv", "--by", "site", "--method", "maximum-likelihood")
    for words in (survey, ("template", "minami", "沖縄 Côte")):
        run = run_with({"PYTHONIOENCODING": encoding}, tmp_path, *words)
        assert (run.returncode, run.stderr) == (0, b"")
        assert "Côte" in run.stdout.decode(encoding).replace("Cote", "Côte")


@pytest.mark.slow
@posix_only
def test_an_unwritable_home_and_no_compiler_give_an_answer_and_no_warning(tmp_path):
    (tmp_path / "file").touch()  # not even root can write beneath a file
    bare = {"HOME": str(tmp_path / "file" / "home"), "PATH": "", "TMPDIR": str(tmp_path)}
    nuts = ("--curve", "constant", "--method", "bayes", "--sampler", "nuts", "--draws", "1000")
    run = run_with(bare, tmp_path, "survey", OKINAWA, *nuts, "--out", "out")
    assert (run.returncode, run.stderr.decode()) == (0, "")
    assert json.loads((tmp_path / "out/result.json").read_text())["settings"]["samplers"] == [
        "nuts"
    ]
    assert list(tmp_path.glob("epi-estimation-*/pytensor/numba/estimation_*"))


@posix_only
def test_caches_are_not_kept_where_others_can_write(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    lasting = caches._private_folder()
    assert caches._private_folder() == lasting
    lasting.chmod(0o777)
    assert caches._private_folder() != lasting


def test_an_analysis_files_error_keeps_its_advice(estimate):
    keys = 'command = "mortality"\ndata = "example:japan_tb_mortality_by_sex"\nto = 1990\n'
    Path("deaths.toml").write_text(f"format_version = 1\n{keys}")
    printed = json.loads(estimate("run", "deaths.toml", "--json").stdout)
    assert ["--by", "sex"] in printed["advice"]
    assert printed["error"].startswith("deaths.toml: ") and 'by = ["sex"]' in printed["error"]


def test_a_stored_message_keeps_its_wordings_behind_an_opening():
    stored = StoredMessage("Mixed. Give --by sex.", "Mixed.", [["--by", "sex"]], "method")
    message = stored.after("Kenya: ")
    assert (message, message.for_reader) == ("Kenya: Mixed. Give --by sex.", "Kenya: Mixed.")
    assert (message.advice, message.concerns) == ([["--by", "sex"]], "method")
