"""One group's answer where no annual risk describes it, with the causes that fit."""

import pandas as pd

from estimation.reporting.numbers import estimate_text, key_figure, phrase
from estimation.reporting.page import KeyFigure
from estimation.reporting.view import Row
from estimation.survey.choice import kinds
from estimation.survey.page.leading import Lead
from estimation.survey.page.risk_sentences import Statement, when_outbreak, with_level

_NO_RISK = "no annual risk describes that"


def statement(lead: Lead) -> Statement:
    if lead.kind == kinds.JUMP:
        return _jump(lead)
    if lead.kind == kinds.STEP:
        return _step(lead)
    if lead.view.one("plateau_prevalence", lead.group) is None:
        return _fall(lead)
    return _plateau(lead)


def _shares(lead: Lead, key: str) -> list[Row]:
    """Those that are given by `key`: by year, or by age from the youngest."""
    shares = lead.view.rows("survey_prevalence", lead.group).dropna(subset=key)
    return list(shares.itertuples())


def _by_age(shares: list[Row]) -> list[KeyFigure]:
    return [key_figure(f"Positive at ages {share.age}", share) for share in shares]


def _by_year(shares: list[Row]) -> list[KeyFigure]:
    return [key_figure(f"Positive in {share.year:g}", share) for share in shares]


def _fall(lead: Lead) -> Statement:
    youngest, oldest = _shares(lead, "age")
    clause = (
        f"prevalence falls with age, from {estimate_text(youngest)} at ages {youngest.age} to "
        f"{estimate_text(oldest)} at {oldest.age}, so it gives no annual risk: positives and "
        "negatives may be swapped, or the young vaccinated"
    )
    return Statement(clause, _by_age([youngest, oldest]), _forced_curve(lead))


def _jump(lead: Lead) -> Statement:
    jump = lead.view.table("jump", lead.group).iloc[0]
    shares = [share for share in _shares(lead, "year") if share.year in (jump.earlier, jump.later)]
    before, after = shares
    verb = "jumped" if jump.rose else "dropped"
    clause = (
        f"prevalence {verb} from {estimate_text(before)} in {before.year:g} to "
        f"{estimate_text(after)} in {after.year:g}"
    )
    attack_rate = _attack_rate(lead)
    if attack_rate is not None:
        clause += f", as it would if an outbreak between the surveys infected {phrase(attack_rate)}"
    elif not jump.rose:
        clause += ", as it would if reactions waned or the test changed"
    figures = [*_by_year(shares), *_figures_of_causes(lead)]
    return Statement(f"{clause}; {_NO_RISK}", figures)


def _step(lead: Lead) -> Statement:
    shares = _shares(lead, "age")
    young = shares[0]
    old = shares[-1]
    clause = (
        f"prevalence steps up from {estimate_text(young)} at ages {young.age} to "
        f"{estimate_text(old)} at {old.age}, as it would if most infection came before the young "
        f"were born; {_NO_RISK}"
    )
    return Statement(clause, [*_by_age(shares), *_figures_of_causes(lead)], _causes(lead))


def _plateau(lead: Lead) -> Statement:
    view = lead.view
    plateau = view.one("plateau_prevalence", lead.group)
    surveys = _shares(lead, "year")
    if pd.isna(plateau.age):
        shape = "is flat in age"
        figures = _by_year(surveys[-2:]) or [key_figure("Positive", plateau)]
    else:
        shape = f"levels off from age {plateau.age:g}"
        figures = [key_figure(f"Positive from age {plateau.age:g}", plateau)]
    level = with_level(view, plateau)
    if pd.isna(plateau.age) and len(surveys) > 1:
        first = surveys[0]
        last = surveys[-1]
        level = (
            f"{estimate_text(first)} in {first.year:g} and {estimate_text(last)} in {last.year:g}"
        )
    clause = (
        f"prevalence {shape}, at {level}, so it shows no single annual risk: an outbreak, "
        "vaccination or waning could be the cause"
    )
    further = [*_causes(lead), *_forced_curve(lead)]
    return Statement(clause, [*figures, *_figures_of_causes(lead)], further)


def _attack_rate(lead: Lead) -> Row:
    """Only where the data chose: a curve that was named after the first is no explanation."""
    return lead.view.one("attack_rate", lead.group) if lead.kind else None


def _waning(lead: Lead, quantity: str) -> Row:
    return lead.view.one(quantity, lead.group, curve="waning") if lead.kind else None


def _figures_of_causes(lead: Lead) -> list[KeyFigure]:
    labels = {
        "Infected, if by one outbreak": _attack_rate(lead),
        "Force of infection, if reactions wane": _waning(lead, "hazard"),
        "Reactions lost a year, if they wane": _waning(lead, "reversion"),
    }
    return [key_figure(label, row) for label, row in labels.items() if row is not None]


def _causes(lead: Lead) -> list[str]:
    sentences = []
    attack_rate = _attack_rate(lead)
    if attack_rate is not None:
        date = lead.view.one("outbreak_year", lead.group)
        sentences.append(
            f"One outbreak fits, if it infected {phrase(attack_rate)} of those alive "
            f"{when_outbreak(date)}."
        )
    hazard = _waning(lead, "hazard")
    if hazard is not None:
        sentences.append(
            f"Waning fits, with a force of infection of {phrase(hazard)} a year, and reactions "
            f"lost at a rate of {phrase(_waning(lead, 'reversion'))} a year."
        )
    return sentences


def _forced_curve(lead: Lead) -> list[str]:
    if lead.risk is None:
        return []
    return [f"The figures below force the {lead.curve} curve on them, and should not be quoted."]
