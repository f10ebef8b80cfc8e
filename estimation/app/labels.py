"""The page's words for analyses, options, roles and errors. It never shows a flag."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from estimation.commands import ANALYSES
from estimation.messages import Advice, Aside, Command, Flag, Mention, Message, Text
from estimation.options.declaration import flags_of
from estimation.reporting.words import METHOD_NAMES, capital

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
_ACRONYMS = {"hiv": "HIV", "aids": "AIDS", "sd": "SD"}
_CHOICES = {".": "Point", ",": "Comma", "nuts": "NUTS"}
TABLE = "table"  # the place of an error that is about the file or its columns
MAIN_TABLES = ("data", "serosurvey")  # the options whose table is shown as it is read
IN_MENUS = ("by", "columns")  # the options that are set in the menus above that table
_MENUS = "Choose each column's role in the menus above the table"


def option_label(name: str) -> str:
    if name in _OPTIONS:
        return _OPTIONS[name]
    words = [_ACRONYMS.get(word, word) for word in name.split("_")]
    return capital(" ".join(words))


def role_label(role: str) -> str:
    return _ROLES.get(role, capital(role.replace("_", " ")))


def choice_label(name: str, choice: str) -> str:
    if name == "methods":
        return METHOD_NAMES[choice]
    return _CHOICES.get(choice, capital(choice.replace("-", " ")))


def in_page_words(text: str, command: str) -> str:
    """A message in which each option is called by its field's label."""
    message = Message.of(text)
    names = _names_by_flag(command)
    finding = _worded(message.finding, names)
    if _asks_for_roles(message.remedy):
        remedy = _use_the_menus(message.remedy, names)
    else:
        remedy = _worded(message.remedy, names)
    return str(message.changed(finding=finding, remedy=remedy))


def _names_by_flag(command: str) -> dict[str, str]:
    names = {}
    for declared in flags_of(ANALYSES[command]):
        names[declared.flag] = declared.name
        if declared.default is True:
            names[declared.negative_flag] = declared.name
    return names


def _opening(text: Text) -> str | Mention:
    """The first of its parts that is not empty."""
    return next((part for part in text.parts if part), "")


def _worded(text: Text, names: Mapping[str, str]) -> str:
    words = text.worded(partial(_mention, names))
    if isinstance(_opening(text), str):
        return words
    return capital(words)


def _mention(names: Mapping[str, str], mention: Mention) -> str:
    if isinstance(mention, Command):
        if mention.name in TITLES:
            return f"the analysis “{TITLES[mention.name]}”"
        return str(mention)
    if isinstance(mention, Aside):
        return f" ({_field(mention.flag, names)})"
    if isinstance(mention, Advice):
        return " and ".join(dict.fromkeys(_field(flag, names) for flag in mention.flags))
    return _field(mention, names)


def _field(flag: Flag, names: Mapping[str, str]) -> str:
    """Where on the page this option is set, and to what."""
    # An option that this analysis lacks has no declared name here.
    name = names.get(flag.name, flag.name.removeprefix("--").replace("-", "_"))
    value = None if flag.blank else flag.value
    if name == "columns":
        return _role_menu(flag)
    if name == "by":
        column = f"column {value}" if value else "a column"
        return f"“Groups” in the menu above {column}"
    if value:
        return f"“{option_label(name)}” ({value})"
    return f"“{option_label(name)}”"


def _role_menu(flag: Flag) -> str:
    if flag.value is None:
        return "the menu above the column"
    role, _, column = flag.value.partition("=")
    if not column:
        return "“Not used” in the menu above the column"
    place = "its column" if flag.blank else f"column {column}"
    return f"“{role_label(role)}” in the menu above {place}"


def _asks_for_roles(remedy: Text) -> bool:
    """Whether it is a whole command to copy, or has several columns for the user to name."""
    if any(isinstance(part, Advice) and part.command for part in remedy.parts):
        return True
    return sum(flag.name == "--column" and flag.blank for flag in remedy.flags) > 1


def _use_the_menus(remedy: Text, names: Mapping[str, str]) -> str:
    fields = [_field(flag, names) for flag in remedy.flags if flag.name != "--column"]
    if fields:
        return f"{_MENUS}, or fill in {' and '.join(fields)}."
    return f"{_MENUS}."


@dataclass(frozen=True)
class Problem:
    """`place` is an option's name, `TABLE`, or "" for the analysis as a whole."""

    place: str
    text: str


def problem_of(message: Message, command: str, files: Mapping[str, str]) -> Problem:
    """`files` has the name of the file that was given for each option."""
    place = _option_at_fault(message, _names_by_flag(command), files)
    if place in (*MAIN_TABLES, *IN_MENUS):
        place = TABLE
    return Problem(place, in_page_words(message, command))


def _option_at_fault(message: Message, names: Mapping[str, str], files: Mapping[str, str]) -> str:
    """The option that a message is about, or else the likeliest one to put it right."""
    if message.about is not None and message.about in names:
        return names[message.about]
    of_file = [option for option, file in files.items() if file == message.file]
    if of_file and message.rows:
        return of_file[0]
    named = [names[flag.name] for flag in message.flags if flag.name in names]
    if named and isinstance(_opening(message), Flag):
        return named[0]
    fields = []
    if "columns" not in named:
        fields = [name for name in named if name not in IN_MENUS]
    candidates = [*fields, *of_file, *named]
    return candidates[0] if candidates else ""
