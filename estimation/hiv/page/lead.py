"""The sentences and key figures that open the HIV report."""

from dataclasses import dataclass
from functools import partial

from estimation.reporting.numbers import chance_text, key_figure, phrase
from estimation.reporting.page import KeyFigure
from estimation.reporting.view import View

_HOW = {
    "bayes": "Bayesian",
    "maximum-likelihood": "maximum likelihood",
    "tanaka-bayes": "Bayesian",
    "tanaka": "as published",
}
# By the check that warned, with the gravest first.
_PROVISOS = {
    "sudden_fall": ", if the last years are fully reported",
    "identification": ", but these data cannot confirm that number",
}
_MOST_KEY_FIGURES = 4


@dataclass(frozen=True)
class Lead:
    answer: list[str]
    key_figures: list[KeyFigure]
    details: list[str]


def of_back_calculation(view: View, year: int, method: str) -> Lead:
    latest = partial(view.one, method=method, year=year)
    undiagnosed = phrase(latest("undiagnosed"), f"{view.level} interval ")
    answer = [
        f"At the end of {year}, an estimated {undiagnosed} people had HIV without knowing "
        f"it{_proviso(view)}."
    ]
    if _assumes_exclusive(view):
        answer = [
            f"If the HIV and AIDS counts have nobody in common, as in Japan, {undiagnosed} people "
            f"had undiagnosed HIV in {year}.",
            "Most countries count late diagnoses in both, and then this number is far too high.",
        ]
    labels = {"undiagnosed": f"People undiagnosed at the end of {year}"}
    if latest("living") is not None:
        answer.append(
            f"Of {phrase(latest('living'))} people living with HIV, "
            f"{phrase(latest('living_diagnosed_share'))} were diagnosed."
        )
        chance = chance_text(latest("probability_first_95").estimate)
        answer.append(f"The chance that UNAIDS's target of 95% was reached is {chance}.")
        labels["living"] = "People living with HIV"
        labels["living_diagnosed_share"] = "Share of them who are diagnosed"
    else:
        for reason in view.table("withheld").get("reason", [])[:1]:
            answer.append(f"The number living with HIV is withheld: {reason}")
        labels["diagnosed_share"] = "Share diagnosed, of all ever infected"
    answer.append(
        f"New infections in {year} were about {phrase(latest('new_infections'))}, but the last "
        "years' infections are barely informed by the data."
    )
    labels["new_infections"] = f"New infections in {year}"
    labels["time_to_diagnosis"] = "Mean years from infection to diagnosis"
    return Lead(answer, _key_figures(view, year, method, labels), _basis(view, method))


def _basis(view: View, method: str) -> list[str]:
    staged = not view.rows("undiagnosed_by_stage").empty
    if view.rows("time_to_diagnosis").empty:
        details = [f"These figures add up each group's back-calculation ({_HOW[method]})."]
    elif staged:
        details = [f"These figures are from back-calculation by CD4 stage ({_HOW[method]})."]
    else:
        details = [f"These figures are from back-calculation ({_HOW[method]})."]
    if method != "bayes":
        details.append(
            "Their intervals take the course of untreated infection as known, and so leave out the "
            "doubt about it."
        )
    return details


def of_sums(view: View, year: int, method: str) -> Lead:
    latest = partial(view.one, method=method, year=year)
    answer = [
        f"Tanaka's sums give {phrase(latest('infected'))} people infected in {year}, "
        f"{phrase(latest('undiagnosed'))} of them undiagnosed{_proviso(view)}.",
        "That total leaves out AIDS cases and those diagnosed over "
        f"{view.options['window']} years before.",
    ]
    labels = {
        "undiagnosed": f"People undiagnosed at the end of {year}",
        "infected": "People infected, by Tanaka's sums",
        "detected": f"Diagnosed by a test within {view.options['window']} years",
        "detected_share": "Their share of those infected",
    }
    details = [f"Tanaka's sums ({_HOW[method]}) rest on a forecast of the reports after {year}."]
    return Lead(answer, _key_figures(view, year, method, labels), details)


def _key_figures(view: View, year: int, method: str, labels: dict[str, str]) -> list[KeyFigure]:
    """A total over groups lacks some of the quantities."""
    figures = []
    for quantity, label in labels.items():
        row = view.one(quantity, method=method, year=year)
        if row is not None:
            figures.append(key_figure(label, row))
    return figures[:_MOST_KEY_FIGURES]


def of_aids_alone(view: View, year: int, method: str) -> Lead:
    latest = partial(view.one, method=method, year=year)
    infected = phrase(latest("infected_without_aids"), f"{view.level} interval ")
    answer = [
        f"At the end of {year}, an estimated {infected} people had HIV, but not yet AIDS.",
        "AIDS cases alone cannot show how many of them had been diagnosed.",
        "The last five years' infections are barely informed by the data.",
    ]
    labels = {"infected_without_aids": f"People with HIV but not AIDS, at the end of {year}"}
    details = [f"These figures are from back-calculation ({_HOW[method]})."]
    return Lead(answer, _key_figures(view, year, method, labels), details)


def _assumes_exclusive(view: View) -> bool:
    return any(check.name == "counts" for check in view.result.checks)


def _proviso(view: View) -> str:
    if _assumes_exclusive(view):
        return ", if the HIV and AIDS counts have nobody in common"
    # A warning with a method, such as that about the living, leaves the undiagnosed as they are.
    warned = {check.name for check in view.checks("", "warn") if check.method is None}
    for name, proviso in _PROVISOS.items():
        if name in warned:
            return proviso
    return ""
