"""Work that is shared between cores gives what one core would."""

import json
import os
import subprocess
import sys

import pytest

from estimation import fit_survey
from estimation.inference import cores
from tests.support import SURVEY_CSV


@pytest.fixture
def forking(monkeypatch):
    monkeypatch.setattr(cores, "_most", 1)  # so that it is put back
    cores.allow_forks()
    if not cores.can_fork():
        pytest.skip("this needs Linux and two cores, and ESTIMATE_NO_FORK unset")


def test_results_come_back_in_order_from_several_processes(forking):
    found = cores.shared_out(lambda number: (number**2, os.getpid()), range(20))
    assert [square for square, _ in found] == [number**2 for number in range(20)]
    assert len({process for _, process in found}) > 1


def test_one_worker_is_this_process_alone(forking):
    cores.allow_forks(1)
    assert set(cores.shared_out(lambda _: os.getpid(), range(4))) == {os.getpid()}


def test_forking_can_be_turned_off(monkeypatch):
    monkeypatch.setattr(cores, "_most", 1)
    monkeypatch.setenv("ESTIMATE_NO_FORK", "1")
    cores.allow_forks()
    assert set(cores.shared_out(lambda _: os.getpid(), range(4))) == {os.getpid()}


def test_a_helpers_error_is_raised(forking):
    with pytest.raises(ZeroDivisionError):
        cores.shared_out(lambda number: 1 / number, [1, 0])


def test_the_command_and_the_function_agree(tmp_path):
    header, *lines = SURVEY_CSV.splitlines()
    path = tmp_path / "sites.csv"
    path.write_text(
        "\n".join([f"{header},site", *(f"{line},{site}" for site in "ab" for line in lines)])
    )
    printed = subprocess.check_output(
        [sys.executable, "-m", "estimation", "survey", path, "--by", "site", "--json"]
    )
    assert json.loads(printed)["estimates"] == fit_survey(path, by=["site"]).to_dict()["estimates"]
