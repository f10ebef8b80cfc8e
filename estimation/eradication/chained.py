"""Ohmori's declines, starting from the risk that another analysis has fitted."""

from collections.abc import Sequence
from dataclasses import replace

from estimation.eradication.declines import in_words
from estimation.eradication.fitted import Projection
from estimation.eradication.reading import METHOD, Decline
from estimation.eradication.scenarios import Outlook
from estimation.errors import InputError
from estimation.reporting.pages import page_of
from estimation.reporting.view import View
from estimation.results.findings import Findings
from estimation.results.record import Record

_ABOUT_ITS_OWN_FUTURE = ("eradication", "unobserved_past")


def add_chained(
    findings: Findings, source: Record, declines: Sequence[Decline], outlook: Outlook
) -> None:
    view = View(source)
    if view.command not in ("survey", "risk"):
        raise InputError(
            f"A result of {view.command} has no annual risk of infection.",
            "Give the result of fit_survey or of fit_risks, or a number.",
        )
    groups = [entry["label"] for entry in source.settings.get("groups", [])] or [""]
    if len(groups) > 1:
        raise InputError(
            f"That result has {len(groups)} groups, each with a risk of its own.",
            "Fit one group with where=, and give that result.",
        )
    fit, back_to = view.subjects_module("prediction").to_project(view, groups[0])
    if fit.curve._kind.is_outbreak:
        raise InputError("One outbreak is no trend to carry to eradication.", "Fit another curve.")
    first = declines[0].year
    flat_before = view.options.get("flat_before")
    outlook = replace(outlook, mid_year=view.command == "risk")
    project = Projection({"": outlook}, flat_before, back_to, declines=declines)
    project(replace(fit, method=METHOD), True, findings)

    findings.assume(
        f"Up to {first}, the annual risk follows the {fit.curve.name} curve, as fitted by "
        f'{fit.method} in "{page_of(view).title}", with its uncertainty. It then falls by '
        f"{in_words(declines)}.",
        fit.curve.describe(),
    )
    if source.settings.get("input", {}).get("simulated"):
        findings.check("input", "warn", "The risk was fitted to simulated data.")
    if first < int(fit.curve.window.last):
        findings.check(
            "eradication",
            "warn",
            f"The decline after {first} replaces the fitted risk up to {fit.curve.window.last:g}, "
            "so the share infected no longer agrees with the data.",
        )
    for check in source.checks:
        bears_on_it = check.method in (None, fit.method) and check.message.concerns == "answer"
        if check.status != "pass" and bears_on_it and check.name not in _ABOUT_ITS_OWN_FUTURE:
            message = check.message.after("In the fit of the risk: ")
            findings.record(replace(check, message=message, method=None, curve=None))
