"""The methods of one run, as a journal would have them, written from its record alone.

A subject's `write_up` module has `data(view)` and `model(view, cite)`, which each give sentences.
The first sentence of the model must stand alone, since a brief has no other.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from estimation.reporting import about
from estimation.reporting.bibliography import Citations
from estimation.reporting.page import Page
from estimation.reporting.reading import who_was_counted
from estimation.reporting.view import View
from estimation.reporting.words import listing

_LIBRARIES = {"numpy": "NumPy", "scipy": "SciPy", "statsmodels": "statsmodels"}
_FOR_NUTS = {"pymc": "PyMC", "nutpie": "nutpie"}
_MOST_DIAGNOSTICS = 2  # fits whose figures are quoted; the table of checks has them all
# What each check looks at. One that is not here goes by its name.
_CHECKED = {
    "age_and_time": "the confounding of age with time",
    "backtest": "forecasts from earlier years",
    "falling_tail": "a fall in prevalence at the oldest ages",
    "fit": "goodness of fit",
    "growth": "the assumed growth of reports",
    "identification": "identifiability",
    "influential_row": "influential rows",
    "input": "the reading of the file",
    "methods_agree": "agreement between methods",
    "mixed_rows": "heterogeneity between rows",
    "narrow_intervals": "the width of the regression intervals",
    "plateau": "a plateau in prevalence",
    "plausible": "agreement with a crude estimate",
    "posterior_predictive": "posterior predictive fit",
    "prior_sensitivity": "sensitivity to priors twice as wide",
    "shape": "the pattern of prevalence",
    "shock": "the effect of shock years",
    "simulation": "the share of simulated surveys without an estimate",
    "sources_agree": "agreement between sources",
    "unobserved_past": "dependence on the years before the data",
}


@dataclass(frozen=True)
class WriteUp:
    """`paragraphs` are by topic, and cite the `references` by number."""

    in_brief: str
    paragraphs: Mapping[str, str]
    references: Sequence[str]


def write_up(view: View, page: Page) -> WriteUp:
    subject = view.subjects_module("write_up")
    cite = Citations()
    data = subject.data(view)
    by_topic = {"Data": [*data, *_reading(view, cite)]}
    model = subject.model(view, cite)
    by_topic["Model"] = [*model, *_leading(view, page)]
    by_topic["Priors"] = _priors(view)
    by_topic["Computation"] = _computation(view, cite)
    by_topic["Checks"] = _checks(view)
    by_topic["Software"] = _software(view)
    paragraphs = {topic: " ".join(sentences) for topic, sentences in by_topic.items() if sentences}
    return WriteUp(" ".join([*data[:1], *model[:1]]), paragraphs, cite.references)


def _reading(view: View, cite: Citations) -> list[str]:
    facts = dict(about.facts(view))
    record = view.result.settings.get("input", {})
    sentences = []
    if about.source_name(view):
        sentences.append(f"Source: {about.source_name(view)}.")
    if record.get("simulated"):
        sentences.append("The data are simulated.")
    if "Rows used" in facts:
        sentences.append(f"Rows were restricted to those where {facts['Rows used']}.")
    if "accounting" in record:
        sentences.append(who_was_counted(record))
    elif record:
        left_out = [f"{entry['count']:,} ({entry['reason']})" for entry in record["left_out"]]
        used = f"Of the table's rows, we used {record['rows_used']:,}"
        if left_out:
            used += f" and left out {listing(left_out)}"
        sentences.append(f"{used}.")
    if view.options.get("population"):
        sentences.append("The population was supplied by the analyst.")
    elif any("World Population Prospects" in text for text in view.result.assumptions):
        sentences.append(f"Populations are the UN's medium variant {cite('population')}.")
    return sentences


def _leading(view: View, page: Page) -> list[str]:
    sentences = []
    if len(view.groups) > 1:
        columns = dict.fromkeys(name for group in view.groups for name in view.group(group).cells)
        sentences.append(f"Results are given by {listing(list(columns))}.")
    if len(view.methods_run) > 1 and set(page.methods) == {"bayes"}:
        sentences.append("The main result is the Bayesian one.")
    return sentences


def _priors(view: View) -> list[str]:
    stated = []
    for name, text in view.result.settings.get("priors", {}).items():
        distribution, _, meaning = text.partition(": ")
        stated.append(f"{name} ~ {distribution}, {meaning}".removesuffix(", "))
    return [f"{'; '.join(stated)}."] if stated else []


def _computation(view: View, cite: Citations) -> list[str]:
    samplers = view.result.settings.get("samplers", [])
    routes = []
    if "importance" in samplers:
        routes.append(
            "importance sampling from a mixture of Student's t distributions, accepted only with "
            f"a Pareto k under 0.7 {cite('pareto_k')}"
        )
    if {"nuts", "pymc"} & set(samplers):
        routes.append(f"the No-U-Turn sampler {cite('nuts')}")
    sentences = []
    if routes:
        sentences += [
            f"Posteriors were drawn by {', or by '.join(routes)}, with four chains and a setting "
            f"of {view.options['draws']:,} draws.",
            f"Convergence was judged by R-hat and the bulk effective sample size {cite('rhat')}.",
            *_diagnostics(view),
            "Bayesian estimates are posterior medians, with equal-tailed credible intervals.",
        ]
    if view.result.estimates.lower.notna().any():
        sentences.append(f"All intervals are at the {view.level} level.")
        sentences.append(f"The random seed was {view.result.settings['seed']}.")
    return sentences


def _diagnostics(view: View) -> list[str]:
    fits = [check for check in view.result.checks if check.name == "convergence"]
    fits = [check for check in fits if "bayes" in str(check.method)]
    if len(fits) <= _MOST_DIAGNOSTICS:
        return [check.message.for_reader for check in fits]
    passed = sum(check.status == "pass" for check in fits)
    return [f"Of {len(fits):,} Bayesian fits, {passed:,} passed."]


def _checks(view: View) -> list[str]:
    """Each kind of check once, under the worst verdict that it gave."""
    verdicts = {
        "fail": "Checks failed for",
        "warn": "Checks gave a warning for",
        "pass": "Checks found no problem with",
    }
    named = {"applicability"}  # which says that a method was not run, and checks nothing
    sentences = []
    for status, verdict in verdicts.items():
        names = dict.fromkeys(check.name for check in view.result.checks if check.status == status)
        new = [name for name in names if name not in named]
        named.update(new)
        if new:
            sentences.append(f"{verdict} {_checked(new)}.")
    return sentences


def _checked(names: Iterable[str]) -> str:
    return listing([_CHECKED.get(name, name.replace("_", " ")) for name in names])


def _software(view: View) -> list[str]:
    versions = view.result.versions
    libraries = dict(_LIBRARIES)
    if "nuts" in view.result.settings.get("samplers", []):
        libraries |= _FOR_NUTS
    if "pymc" in view.result.settings.get("samplers", []):
        libraries["pymc"] = "PyMC"
    used = [f"{name} {versions[key]}" for key, name in libraries.items() if key in versions]
    return [
        f"The analysis used epi-estimation {versions['epi-estimation']} on Python "
        f"{versions['python']}, with {listing(used)}."
    ]
