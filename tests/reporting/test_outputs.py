import errno
import io
import json
import re
import warnings
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest
from pytest import approx

from estimation import InputError, fit_survey, load_result, run_analysis
from estimation.messages import Message, advise, aside
from estimation.reporting import charts
from estimation.reporting.page import Chart
from estimation.results.checks import Check
from tests.support import ML, OKINAWA, ROOT, SURVEY_CSV, one

FRAME = pd.read_csv(io.StringIO(SURVEY_CSV))


def snapshot(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def quick():
    return fit_survey(table_of_one_age(), methods=[ML])


def table_of_one_age():
    return FRAME[:1]


def test_the_folder_holds_the_contracts_files(okinawa, tmp_path):
    import arviz

    html = okinawa.save(tmp_path).read_text()
    assert html.index("1968 is 0.40%") < html.index("<img") < html.index("<table")
    assert not re.search(r"""(src|href)=["'](?!data:)""", html)
    assert all(text in html for text in ("-0.112", "2.060", "Assumptions", "seed = 1", "pymc"))
    assert html.count("<img") == len(list(tmp_path.glob("*.png"))) == 11
    assert len(pd.read_csv(tmp_path / "estimates.csv")) == len(okinawa.estimates)
    draws = arviz.from_netcdf(tmp_path / "posterior.nc").posterior
    assert float(draws["s"].median()) == approx(one(okinawa, "s", "bayes").estimate)
    assert draws.attrs["format_version"] == 3
    assert "s" in arviz.summary(okinawa.posterior).index


def test_the_level_reaches_every_table_and_figure(tmp_path):
    result = fit_survey(OKINAWA, level=0.8, country="Japan", methods=[ML])
    text = result.save(tmp_path).with_suffix(".md").read_text()
    assert "80%" in text and not re.search(r"95% (interval|band|region)", text)
    band = result.figures()["risk"].axes[0].collections[0].get_paths()[0].vertices
    assert band[:, 1].min() == approx(one(result, "risk", year=1968).lower)


def test_a_stored_result_reports_again_and_repeats(tmp_path):
    result = fit_survey(FRAME, seed=7)
    result.save(tmp_path / "first")
    loaded = load_result(tmp_path / "first")
    assert loaded.to_dict() == result.to_dict()
    loaded.save(tmp_path / "second")
    first, second = (snapshot(tmp_path / name) for name in ("first", "second"))
    assert first["report.html"] == second["report.html"] and "posterior.nc" in second
    for name in ("first", "second"):
        again = run_analysis(tmp_path / name / "analysis.toml")
        pd.testing.assert_frame_equal(again.estimates, result.estimates)


def test_a_checks_finding_advice_and_concerns_survive_saving_and_loading(quick, tmp_path):
    doubt = Message(
        "The ages may be months" + aside("--age-unit") + ".",
        "Give " + advise("--by", "age group") + ".",
        file="schools.csv",
        rows=[3],
    )
    of_a_method = Message("Its intervals are too narrow.", "Use another.", concerns="method")
    added = (Check("input", "warn", doubt), Check("narrow_intervals", "warn", of_a_method, ML))
    result = replace(quick, checks=(*quick.checks, *added))
    result.save(tmp_path / "first")
    loaded = load_result(tmp_path / "first")
    loaded.save(tmp_path / "second")

    first = snapshot(tmp_path / "first")
    second = snapshot(tmp_path / "second")
    for name in ("report.md", "report.html", "result.json"):
        assert first[name] == second[name]
    assert repr(loaded) == repr(result)
    checks = loaded.to_dict()["checks"][-2:]
    assert [(check["finding"], check["advice"], check["concerns"]) for check in checks] == [
        ("schools.csv, row 3: The ages may be months.", [["--by", "age group"]], "answer"),
        ("Its intervals are too narrow. Use another.", [], "method"),
    ]
    readers_part = second["report.md"].decode().partition("## For the analyst")[0]
    assert "The ages may be months." in readers_part
    assert "--by" not in readers_part and "too narrow" not in readers_part


def test_a_newer_or_damaged_result_is_refused(quick, tmp_path):
    path = tmp_path / "result.json"
    for content, cause in (
        (quick.to_dict() | {"format_version": 99}, "Upgrade"),
        ({"a": 1}, "not a whole result"),
    ):
        path.write_text(json.dumps(content))
        with pytest.raises(InputError, match=cause):
            load_result(path)


def test_users_text_stays_text(tmp_path):
    names = ["<script>[/bold]$x^$|\x1b[2J", "../東京"]
    data = pd.concat(FRAME.assign(**{"=cmd": name}) for name in names)
    data = pd.concat([data, FRAME.assign(**{"=cmd": "plain"})])
    result = fit_survey(data, by=["=cmd"], methods=[ML])
    folder = result.save(tmp_path / "out").parent
    assert "<script>" not in (folder / "report.html").read_text() + result._repr_html_()
    assert r"\<script\>\[/bold\]\$x^\$\|" in (folder / "report.md").read_text()
    assert "\x1b" not in repr(result) and "[/bold]" in repr(result)
    assert pd.read_csv(folder / "estimates.csv").group.dropna().str.startswith("'=").all()
    assert all(re.fullmatch(r"[\w.-]+", path.name, re.ASCII) for path in folder.iterdir())
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_japanese_labels_draw_as_letters():
    data = pd.concat(FRAME.assign(県=name) for name in ("沖縄", "東京", "大阪"))
    figure = fit_survey(data, by=["県"], methods=[ML]).figures()["groups"]
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # matplotlib warns of each glyph that it lacks
        figure.savefig(io.BytesIO())
    assert "沖縄" in [label.get_text() for label in figure.axes[0].get_yticklabels()]


def test_a_second_result_replaces_the_first_and_spares_other_files(quick, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    fit_survey(FRAME).save(tmp_path)
    quick.save(tmp_path)
    assert not (tmp_path / "posterior.nc").exists() and not (tmp_path / "risk.png").exists()
    assert (tmp_path / "notes.txt").read_text() == "mine"
    assert load_result(tmp_path).to_dict() == quick.to_dict()


@pytest.mark.parametrize("edited", [False, True])
def test_a_file_that_is_not_ours_is_never_overwritten(quick, tmp_path, edited):
    if edited:
        quick.save(tmp_path)
    (tmp_path / "report.html").write_text("mine")
    before = snapshot(tmp_path)
    with pytest.raises(InputError, match="will not be overwritten"):
        quick.save(tmp_path)
    assert snapshot(tmp_path) == before


def test_the_input_is_never_overwritten(tmp_path):
    FRAME.to_csv(tmp_path / "estimates.csv")
    with pytest.raises(InputError, match="an input"):
        fit_survey(tmp_path / "estimates.csv", methods=[ML]).save(tmp_path)


@pytest.mark.parametrize(
    ("step", "error", "raised"),
    [
        ("write_bytes", OSError(errno.ENOSPC, "No space left"), InputError),
        ("replace", KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_full_disk_or_an_interrupt_leaves_earlier_results_whole(
    quick, tmp_path, monkeypatch, step, error, raised
):
    quick.save(tmp_path)
    before, real, calls = snapshot(tmp_path), getattr(Path, step), []

    def failing(*args):
        calls.append(args)
        if len(calls) == 5:
            raise error
        return real(*args)

    other = fit_survey(FRAME[1:2], methods=[ML])
    monkeypatch.setattr(Path, step, failing)
    with pytest.raises(raised):
        other.save(tmp_path)
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize(
    "folder", sorted((ROOT / "tests" / "stored").glob("version-*")), ids=lambda f: f.name
)
def test_what_each_format_version_stored_opens_whole(folder, tmp_path):
    stored = json.loads((folder / "result.json").read_text())
    result = load_result(folder)
    assert result.to_dict()["estimates"] == stored["estimates"]
    assert float(result.posterior["posterior"]["s"].median()) == approx(
        one(result, "s", "bayes").estimate
    )
    assert result.save(tmp_path).exists()
    again = run_analysis(folder / "analysis.toml")
    assert one(again, "s", ML).estimate == approx(one(result, "s", ML).estimate)


def test_a_control_character_in_a_label_leaves_the_svg_whole():
    chart = Chart("line", "North\x07\x1b", "", lambda axes: axes.set_ylabel("a\x00b"))
    assert ElementTree.fromstring(charts.images(chart)["line.svg"]).tag.endswith("svg")
