"""What a ministry's reader sees: the first screen, the words, the figures and the workbook."""

import html
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

from estimation import estimate_hiv, fit_survey, forecast_mortality
from estimation.messages import Message, advise, significant
from estimation.reporting.charts import draw
from estimation.reporting.concerns import for_reader
from estimation.reporting.numbers import people, value_text
from estimation.reporting.report import report_of
from estimation.reporting.words import Words
from estimation.results.checks import Check
from estimation.results.stored_text import without_exponents, without_options
from estimation.tables.groups import Group
from tests.support import CASES, ML, one, table


def text_of(page):
    return html.unescape(re.sub(r"<[^>]+>", " ", page.partition("<body>")[2]))


def districts(names, s=-0.05):
    ages, rng = np.arange(2.5, 30, 5), np.random.default_rng(1)
    summed = 0.01 * -np.expm1(-s * ages) / s
    return pd.concat(
        table(
            district=name,
            year=2020,
            age=ages,
            tested=800,
            positive=rng.binomial(800, -np.expm1(-summed * factor)),
        )
        for name, factor in zip(names, np.geomspace(0.7, 1.4, len(names)), strict=True)
    )


@pytest.fixture(scope="module")
def saved(okinawa, tmp_path_factory):
    return okinawa.save(tmp_path_factory.mktemp("okinawa")).parent


def test_the_first_screen_names_the_data_and_what_they_are_carried_to(saved):
    first = (saved / "report.html").read_text().partition("<h2>")[0]
    assert "<img" in first
    for said in ("Okinawa", "1968", "People tested", "trend hold for all of Japan"):
        assert said in text_of(first)


def test_the_readers_part_has_no_flags_method_codes_or_c(saved):
    reader, _, analyst = (saved / "report.html").read_text().partition("For the analyst")
    assert not re.search(
        r"--[a-z]|maximum-likelihood|least-squares|\bbayes\b|R-hat", text_of(reader)
    )
    assert "Maximum likelihood" in reader and ">c<" not in reader and ">c<" in analyst


def test_every_figure_has_its_title_and_the_datas_name_in_an_svg(okinawa, saved):
    charts = report_of(okinawa).charts
    assert {"methods", "prior_and_posterior", "predictive_check", "infected_by_age"} <= {
        c.name for c in charts
    }
    for chart in charts:
        written = " ".join(
            " ".join(ElementTree.parse(saved / f"{chart.name}.svg").getroot().itertext()).split()
        )
        assert chart.title in written and "Okinawa" in written


def test_many_groups_lead_with_the_overall_risk_and_each_gets_a_panel():
    result = fit_survey(districts(range(1, 9), s=0.05), by=["district"], methods=[ML])
    report = report_of(result)
    assert (
        report.answer[0].startswith("In all 8 groups together") and "rising by" in report.answer[0]
    )
    assert one(result, "overall_risk").estimate == approx(0.01, rel=0.15)
    assert report.main.name == "groups"
    (ranking,) = (part.blocks[0] for part in report.for_reader if part.title == "The estimates")
    assert ranking.rows[0][0] in ("District 8", "District 7")
    assert not any(re.search(r"(?<!\d)-\d|=", text) for row in ranking.rows for text in row)
    drawn = {text.get_text() for text in result.figures()["panels_1"].axes[0].texts}
    assert {f"District {number}" for number in range(1, 9)} <= drawn


def test_a_forecast_is_drawn_from_its_line_through_the_fitted_years():
    rates = 50 * 0.9 ** np.arange(8) * np.exp(0.01 * np.cos(np.arange(8)))
    result = forecast_mortality(
        table(year=range(2000, 2008), rate=rates), to=2012, backtest=False, draws=400
    )
    lines = {line.get_label(): line for line in result.figures()["forecast"].axes[0].lines}
    for method in ("log-linear", "bayes"):
        assert list(lines[method].get_xdata()) == list(range(2000, 2013))
        assert lines[method].get_ydata()[:8] == approx(rates, rel=0.02)


def test_in_the_workbook_text_stays_text_and_numbers_are_numbers(tmp_path):
    survey = districts(["north"]).assign(age=["0-4", "5-9", "10-14", "15-19", "20-24", "25-29"])
    result = fit_survey(survey.rename(columns={"district": "=1+1"}), by=["=1+1"], methods=[ML])
    book = openpyxl.load_workbook(result.save(tmp_path).with_name("tables.xlsx"))
    assert {"summary", "estimates", "checks", *result.tables} <= set(book.sheetnames)
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)
    assert [cell.value for cell in book["survey"][3][:3]] == ["=1+1=north", 2020, "5-9"]
    read = pd.read_excel(tmp_path / "tables.xlsx", "estimates")
    assert read.estimate.tolist() == approx(result.estimates.estimate.tolist(), nan_ok=True)


@pytest.mark.parametrize(
    ("cells", "name"),
    [
        ({"sex": "female"}, "Female"),
        ({"district": "7"}, "District 7"),
        ({"bcg": "no", "sex": "male"}, "Bcg: no, Male"),
        ({"iso3": "PER"}, "Peru"),
        ({"site": "de la Paz, north"}, "de la Paz, north"),
        ({"arm": "BCG, dose=2"}, "BCG, dose=2"),
        ({"site": "Villa tanaka"}, "Villa tanaka"),
    ],
)
def test_a_group_is_named_in_words(cells, name):
    group = Group(cells)
    words = Words([group])
    assert (
        words.plain(f"For {group}, bayes read 'bayes'.")
        == f"For {name}, the Bayesian method read 'bayes'."
    )
    assert words.plain(words.name(group)) == name


def test_a_group_whose_label_starts_anothers_keeps_its_own_charts():
    reports = pd.read_csv(CASES / "hiv" / "groups.csv").query("route == 'MSM'")
    men = reports.assign(route="Sex, men", hiv=2 * reports.hiv)
    both = pd.concat([reports.assign(route="Sex"), men])
    result = estimate_hiv(both, by=["route"], methods=["tanaka"])
    charts = {chart.title: chart for chart in report_of(result).charts}
    for route, rows in both.groupby("route"):
        chart = charts[f"Yearly HIV diagnoses before AIDS: reported, fitted and forecast ({route})"]
        lines = {line.get_label(): line for line in draw(chart).axes[0].lines}
        assert list(lines["reported"].get_ydata()) == list(rows.hiv)


def test_a_notice_follows_the_headline(okinawa):
    failed = replace(okinawa, checks=(*okinawa.checks, Check("fit", "fail", "Broken.", "styblo")))
    assert failed.to_dict()["summary"][:2] == [
        okinawa.to_dict()["summary"][0],
        "A check failed (fit): do not use the numbers that it names.",
    ]


def test_numbers_are_written_as_people_write_them():
    assert [significant(n) for n in (1234.5, 2.5e-5, -0.0)] == ["1,200", "0.000025", "0"]
    assert without_exponents("1e+02 times, 2.5e-05, '1e+02'") == "100 times, 0.000025, '1e+02'"
    assert [people(n) for n in (71.4, -0.2, 123_456, 21_234_567)] == [
        "71",
        "0",
        "123,000",
        "21.2 million",
    ]
    assert (value_text("undiagnosed", 71.4), value_text("s", -1e-5)) == ("71", "0.000")


def test_one_warning_of_a_kind_names_its_groups_and_gives_no_flags():
    groups = [Group({"sex": "female"}), Group({"sex": "male"})]
    remedy = "Try " + advise("--curve", "age") + "."
    warnings = [
        Check("fit", "warn", Message(f"It fits badly, p = 0.00{n}.", remedy), group=group)
        for n, group in enumerate(groups, 1)
    ]
    about_a_method = Check("loo", "warn", Message("Pareto k", concerns="method"))
    (concern,) = for_reader([*warnings, about_a_method], Words(groups), 2)
    assert (concern.title, concern.text) == (
        "The fit (Female; Male)",
        "For Female: It fits badly, p = 0.001.",
    )
    assert (
        without_options("A dash was read as zero; --dash missing changes that.")
        == "A dash was read as zero."
    )
