"""The title, the rounding, the key figures, and what stands above the fold."""

from dataclasses import replace
from types import SimpleNamespace

import pytest
from matplotlib.figure import Figure

from estimation import assess_vaccination, fit_risks, load_result, run_analysis
from estimation.messages import Message
from estimation.reporting.by_group import page_by_group
from estimation.reporting.line_labels import label_lines
from estimation.reporting.numbers import key_figure, phrase
from estimation.reporting.page import KeyFigure, Page
from estimation.reporting.report import report_of
from estimation.reporting.view import View
from estimation.results.checks import Check
from tests.support import table


def row(quantity, estimate, lower, upper):
    return SimpleNamespace(quantity=quantity, estimate=estimate, lower=lower, upper=upper)


@pytest.fixture(scope="module")
def risks():
    return fit_risks("example:made_up_risks", country="Thailand", draws=1000)


@pytest.mark.parametrize(
    ("values", "text"),
    [
        (("undiagnosed", 96_203, 80_785, 113_400), "96,000 (81,000 to 113,000)"),
        (("undiagnosed", 71.4, 52.2, 98.7), "71 (52 to 99)"),
        (("undiagnosed", 123, 3.2, 2_512), "120 (3 to 2,510)"),
        (("undiagnosed", 1.2, 0.2, 4.4), "1 (0 to 4)"),
        (("infected", 1_230_000, 812_000, 1_910_000), "1.2 million (0.8 to 1.9 million)"),
        (
            ("infected", 21_204_000, 21_190_000, 21_230_000),
            "21.20 million (21.19 to 21.23 million)",
        ),
        (("risk", 0.0123, 0.00951, 0.0154), "1.2% (1.0 to 1.5%)"),
        (("risk", 0.004, 0.00003, 0.021), "0.40% (0.003 to 2.10%)"),
        (("prevalence", 0.352, 0.201, 0.503), "35% (20 to 50%)"),
        (("prevalence", 0.95, 0.8, 0.997), "95.0% (80.0 to 99.7%)"),
        (("rate", 152.3, 41.2, 531.9), "150 (40 to 530)"),
    ],
)
def test_an_estimate_and_its_limits_are_rounded_alike(values, text):
    assert phrase(row(*values)) == text


def test_a_trend_that_may_go_either_way_is_given_no_direction():
    assert key_figure("Trend", row("annual_decline", 0.02, -0.01, 0.05)).value == "unclear"
    assert key_figure("Trend", row("annual_decline", 0.02, 0.01, 0.03)).value == "falling 2.0%"


def test_the_title_names_the_place_and_the_years(okinawa):
    assert okinawa.to_dict()["title"].endswith("Okinawa, 1968")


def test_a_users_title_survives_saving_and_repeating(tmp_path):
    title = "Rubella <b>2030</b>"
    report = assess_vaccination(r0=7, life_expectancy=80, title=title).save(tmp_path)
    assert "<h1>Rubella &lt;b&gt;2030&lt;/b&gt;</h1>" in report.read_text(encoding="utf-8")
    for again in (load_result(tmp_path), run_analysis(tmp_path / "analysis.toml")):
        assert again.to_dict()["title"] == title


def test_the_headline_comes_before_a_notice_and_the_other_scenarios_move_down(risks):
    printed = risks.to_dict()
    assert printed["summary"][0].startswith("The annual risk of infection in 2015")
    assert printed["summary"][1] == "These data are simulated."
    assert len(printed["key_figures"]) == 4
    assert all(figure["interval"] for figure in printed["key_figures"])
    assert "eradication" in " ".join(printed["details"]).lower()
    assert printed["details"][0] in " ".join(repr(risks).split())


def test_only_warnings_that_could_change_the_answer_stand_above_the_fold(risks):
    warnings = (
        Check("fit", "warn", "It bends."),
        Check("convergence", "warn", "It is slow.", "least-squares"),
        Check("loo", "warn", Message("It is rough.", concerns="method"), "bayes"),
    )
    result = replace(risks, checks=warnings)
    assert [concern.text for concern in report_of(result).concerns] == ["It bends."]
    terminal = " ".join(repr(result).split())
    assert "It bends." in terminal and "It is slow." not in terminal
    assert "convergence (least-squares), loo (bayes)" in terminal
    of_the_answer = replace(risks, checks=(replace(warnings[1], method="bayes"),))
    assert len(report_of(of_the_answer).concerns) == 1


def test_groups_lead_with_their_comparison_and_nothing_is_lost():
    given = table(
        place=["north"] * 3 + ["south"] * 3,
        year=[1990, 2000, 2010] * 2,
        risk=[0.02, 0.011, 0.005, 0.04, 0.021, 0.01],
    )
    view = View(fit_risks(given, by=["place"], methods=["least-squares"], draws=200))

    def page(one_group):
        risk = one_group.one("risk", year=2010).estimate
        figure = KeyFigure("Risk", f"{risk:.1%}", estimate=risk)
        return Page("", [f"It is {figure.value}.", "Take care."], [], key_figures=[figure])

    joined = page_by_group(view, view.groups, page)
    assert joined.answer == ["Risk: 1.0% for South, and 0.5% for North."]
    assert joined.details == ["North: It is 0.5%.", "South: It is 1.0%.", "Take care."]


def test_lines_are_named_at_their_ends_and_apart():
    axes = Figure().add_subplot()
    for name, end in {"upper": 0.501, "lower": 0.5}.items():
        axes.plot([0, 10], [0, end], label=name)
    axes.plot([0, 4], [1, 1], label="ends early")
    axes.plot([0, 10], [1, 0], "o", label="points")
    entries = list(zip(*axes.get_legend_handles_labels(), strict=True))
    assert [name for _, name in label_lines(axes, entries, height=3)] == ["ends early", "points"]
    heights = {text.get_text(): text.get_position()[1] for text in axes.texts}
    assert 0.45 < heights["lower"] < heights["upper"] - 0.05 < 0.5
