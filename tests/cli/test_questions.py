"""Questions at a terminal, and without one."""

import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

TABLE = """Oed,Prawf,Nifer,year
0-4,20,1200,1968
5-9,65,1500,1968
10-14,149,1400,1968
hynaf,226,1100,1968
"""
COMMAND = ["survey", "t.csv", "--method", "styblo"]


@pytest.fixture
def at_a_terminal(estimate):
    """Type these lines at the command. Returns its status, its output, and what it asked."""
    pty = pytest.importorskip("pty", reason="Windows has no pseudo-terminals")
    Path("t.csv").write_text(TABLE)

    def run(*lines, words=COMMAND):
        ours, its = pty.openpty()
        os.write(ours, "".join(f"{line}\n" for line in lines).encode())
        command = [sys.executable, "-m", "estimation", *words]
        with subprocess.Popen(command, stdin=its, stderr=its, stdout=subprocess.PIPE) as process:
            os.close(its)
            with open(ours, "rb", buffering=0) as terminal:  # noqa: PTH123
                asked = b"".join(iter(lambda: _read(terminal), b""))
            printed = process.stdout.read()
        return process.returncode, printed.decode(), asked.decode()

    return run


def _read(terminal):
    try:
        return terminal.read(4096)
    except OSError:  # which is how Linux ends a terminal's output
        return b""


def test_questions_are_asked_in_turn_and_the_command_repeats_the_run(at_a_terminal, estimate):
    results, age, band = ["1", "2", "3"], ["ten", "2", "1"], ["1", "15-19"]
    status, printed, asked = at_a_terminal(*results, *age, *band, "")
    assert status == 0, asked
    assert "Prawf: 20, 65, 149, 226" in asked and "'hynaf' is not an age" in asked
    assert "All 5,200 people in the file were used." in printed
    command = printed.partition("To repeat this without questions:")[2]
    again = estimate(*shlex.split(command)[1:])
    assert (
        again.exit_code == 0
        and again.stdout.split() == printed.split()[: len(again.stdout.split())]
    )


def test_an_empty_answer_stops(at_a_terminal):
    status, printed, asked = at_a_terminal("")
    assert (status, printed) == (2, "") and "Error: t.csv" in asked


def test_json_never_waits_and_gives_every_open_question(at_a_terminal):
    status, printed, asked = at_a_terminal(words=[*COMMAND, "--json"])
    questions = json.loads(printed)["questions"]
    assert status == 2 and "Type a number" not in asked
    assert len(questions) == 2 and all(question["choices"] for question in questions)
