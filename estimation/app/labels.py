"""The page's words for analyses, options, roles and errors. It never shows a flag."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from estimation.commands import ANALYSES
from estimation.options.declaration import Declared, flags_of
from estimation.reporting.words import METHOD_NAMES, capital

FLAG = re.compile(r"""(?<![\w/-])(--[a-z][a-z0-9-]*)(?: ('[^']*'|\S+?(?=[.,;:)]*(?:\s|$))))?""")
COMMAND = "as in: estimate "
PROSE = {"and", "or", "is", "are", "has", "had", "needs", "makes", "gives", "contradicts", "to"}
PROSE |= {"instead", "options", "replaces", "with", "that", "in", "for", "cannot", "role", "both"}
TITLES = {
    "survey": "Risk of infection, from a survey",
    "risk": "Risk of infection, from published risks",
    "mortality": "Forecast of deaths",
    "incidence": "Forecast of cases",
    "hiv": "People with HIV",
    "eradication": "Year of eradication",
    "vaccination": "Rubella vaccination",
    "plan": "Plan a survey",
}
NEEDS = {
    "survey": "Ages with the numbers tested and positive, or one row for each person.",
    "risk": "A year and an annual risk on each row, or the prevalence of disease.",
    "mortality": "Years with death rates, or with deaths and population. Ages are optional.",
    "incidence": "Years with rates of cases, or with cases and population. Ages are optional.",
    "hiv": "Years with the reports of HIV and of AIDS, or the ECDC tool's zip file.",
    "eradication": "No table is needed: give a risk of infection, its decline and a country.",
    "vaccination": "Give R0 below, or else a serosurvey from before any vaccination.",
    "plan": "No table is needed: describe the survey that you have in mind.",
}
# An option that is not here is labelled by its name.
_OPTIONS = {
    "age": "Everyone's age",
    "at": "Year to count the infected in",
    "backtest": "Back-test",
    "boys": "Boys vaccinated",
    "by": "Groups",
    "childbearing": "Ages of childbearing",
    "cluster_cv": "Variation between clusters",
    "complete": "Incomplete years",
    "counts": "What the counts mean",
    "dash": "Meaning of a dash",
    "decimal": "Decimal mark",
    "end_tb": "End TB milestones",
    "fit": "Years to fit",
    "girls": "Girls vaccinated",
    "level": "Level of the intervals",
    "per": "Rates are per",
    "population": "Population table",
    "r0": "R0",
    "risk": "Annual risk",
    "standard": "Standard population",
    "through": "Last year to fit",
    "to": "Forecast to the year",
    "values": "What a wide table holds",
    "where": "Rows to keep",
    "year": "Survey year",
}
_ROLES = {
    "age_min": "Youngest age",
    "age_max": "Oldest age",
    "tested": "Number tested",
    "positive": "Positive",
    "value": "Measured value",
    "count": "Number of people",
    "weight": "Sampling weight",
    "risk": "Annual risk",
    "lower": "Lower limit",
    "upper": "Upper limit",
    "log_sd": "SD of the log risk",
    "kind": "Kind of source",
    "hiv_share": "Share with HIV",
    "hiv": "HIV reports",
    "aids": "AIDS reports",
    **{f"cd4_{stage}": f"CD4 stage {stage}" for stage in range(1, 5)},
}
TABLE = "table"  # the place of an error that is about the file or its columns
_MENUS = "Choose each column's role in the menus above the table"


def option_label(name: str) -> str:
    spelt = re.sub(r"\b(hiv|aids|sd)\b", lambda word: word[0].upper(), name.replace("_", " "))
    return _OPTIONS.get(name, capital(spelt))


def role_label(role: str) -> str:
    return _ROLES.get(role, capital(role.replace("_", " ")))


def choice_label(name: str, choice: str) -> str:
    if name == "methods":
        return METHOD_NAMES[choice]
    return {".": "Point", ",": "Comma", "nuts": "NUTS"}.get(
        choice, capital(choice.replace("-", " "))
    )


def _by_flag(command: str) -> dict[str, Declared]:
    known = {declared.flag: declared for declared in flags_of(ANALYSES[command])}
    return known | {f"--no-{d.name}": d for d in known.values() if d.default is True}


def in_page_words(message: str, command: str) -> str:
    known = _by_flag(command)
    text, marked, typed = message.partition(COMMAND)
    if marked:  # it ends with advice, and then a command to copy
        flags = [flag for flag in re.findall(r"(?<= )--[a-z-]+", typed) if flag != "--column"]
        fields = [f"“{option_label(known[flag].name)}”" for flag in flags if flag in known]
        text = text.partition(" Its columns are ")[0]
        text += f" {_MENUS}{', or fill in ' * bool(fields)}{' and '.join(fields)}."

    def reword(match: re.Match[str]) -> str:
        declared, word = known.get(match[1]), match[2]
        if declared is None:
            return match[0]
        is_prose = word is not None and (
            word in PROSE or word.startswith("--") or declared.typed_as is bool
        )
        rest = f" {in_page_words(word, command)}" if is_prose else ""
        if declared.name == "columns":
            return f"the menu above the column{rest}"
        if declared.name == "by":
            return "“Groups” in the menu above " + (
                f"a column{rest}" if rest or not word or word.isupper() else f"column {word}"
            )
        is_value = word and not is_prose and not re.fullmatch(r"[A-Z:=,\[\]]+", word)
        return f"“{option_label(declared.name)}”" + (f" ({word})" if is_value else rest)

    text = re.sub(
        r"estimate (\w+)(?:, or \w+ in Python)?",
        lambda m: f"the analysis “{TITLES[m[1]]}”" if m[1] in TITLES else m[0],
        text,
    )
    return capital(FLAG.sub(reword, text)) if text.startswith("--") else FLAG.sub(reword, text)


@dataclass(frozen=True)
class Problem:
    """`place` is an option's name, `TABLE`, or "" for the analysis as a whole."""

    place: str
    text: str


def problem_of(
    message: str, command: str, entered: Mapping[str, object], files: Mapping[str, str]
) -> Problem:
    """Where an error belongs: at the entry that it quotes, the file that it starts with, or else
    the first option that it names."""
    named = [
        _by_flag(command)[m[1]].name for m in FLAG.finditer(message) if m[1] in _by_flag(command)
    ]
    quoted = [
        name
        for name, value in entered.items()
        if value and isinstance(value, str) and repr(value) in message
    ]
    of_file = [name for name, file in files.items() if message.startswith(file)]
    if "prior" in message.partition(".")[0] and entered.get("priors"):
        quoted.append("priors")
    lacking = [name for name in named if name not in ("columns", "by")]
    if of_file and ", row " in message.partition(":")[0]:
        place = of_file[0]
    elif message.startswith("--") and named:
        place = named[0]
    else:
        place = next(
            iter([*quoted, *[n for n in lacking if "columns" not in named], *of_file, *named]), ""
        )
    in_table = place in ("data", "serosurvey", "columns", "by")
    return Problem(TABLE if in_table else place, in_page_words(message, command))
