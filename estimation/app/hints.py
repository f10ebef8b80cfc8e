"""The line under each field. An option that has none here shows its own help."""

from estimation.options.declaration import Declared

_OF_ANY_ANALYSIS = {
    "age_range": "Use only the bands wholly inside these ages. Like 0:29.",
    "at": "If empty, the last year of the data. It needs a country or a population table.",
    "complete": "For half of 2023's counts so far, write 2023:0.5. One year on each line.",
    "country_column": "The header of a column of countries, if it was not recognised.",
    "curves": "Tick several to compare them. The first that you tick leads the report.",
    "dash": "What a dash means in place of a count or a rate.",
    "encoding": "Only if names look wrong in the table above. Like cp932 or cp1252.",
    "level": "Like 0.9, or 90%.",
    "methods": "If none is ticked, all that the data allow are run.",
    "no_shock": "Let every year bend the trend, even those of COVID-19.",
    "population": "Your own table of years, ages and people, in place of a country's.",
    "recode": "For an age of 999 that means unknown, write age:999=. One on each line.",
    "sampler": "Automatic uses NUTS only where a quicker method cannot be trusted.",
    "sheet": "A workbook's sheet, or a table in a zip or R file.",
    "sum": "For a file of months, weeks, districts or single persons: count them by year.",
    "title": "If empty, the subject, place and years.",
    "values": "If years or ages run across the top: what the cells hold.",
    "where": "The menus above the table fill this in. One condition on each line.",
    "year": "Only if the table has no column of years.",
}
_OF_A_FORECAST = {
    "end_tb": "Say which of WHO's milestones were met, and the chance of the later ones.",
    "fit": "If empty, every year. For 2005 to 2019, write 2005:2019.",
    "targets": "For a fall of 80% by 2030, write 2030:0.8. One on each line.",
    "threshold": "Find the year in which the rate passes this, per 100,000.",
    "to": "If empty, the year of the last target, or else ten years on.",
}
_BY_ANALYSIS = {
    "survey": {
        "country": "To count the infected in a whole country. Leave it empty for a local survey.",
        "curves": "With Auto, the data choose. Untick it for another curve to lead the report.",
    },
    "risk": {
        "country": "To count the people infected, from this country's UN population.",
    },
    "mortality": _OF_A_FORECAST
    | {"country": "For the UN's population, if the table has deaths without one."},
    "incidence": _OF_A_FORECAST
    | {
        "country": "For the UN's population, if the table has cases without one.",
        "values": "If years or ages run across the top: what the cells hold, such as cases.",
    },
    "hiv": {
        "country": "Only if the table holds several countries.",
        "population": "Only if the table has rates: the number of people that they are of.",
        "counts": "Needed if the headers do not say whether HIV reports include people with AIDS.",
        "entry_sd": "The SD of the log odds of the first. 0.2 is about 5 points, and 0 is none.",
        "entry_shares": "Four shares of the newly infected. If empty, 0.58,0.23,0.16,0.03.",
        "living": "For 8,000 people diagnosed and alive at the end of 2008, write 2008:8000.",
        "through": "If empty, every year. Later reports are drawn against the forecast.",
        "shocks": "Years in which testing was disrupted. One span on each line.",
        "no_shock": "Let every year bend the trend in testing, even those of COVID-19.",
    },
    "eradication": {
        "at": "The year for which to give the number of people infected.",
        "country": "Its UN population gives the mix of ages.",
        "declines": "For 10% a year after 1947, write 1947:0.10. One on each line.",
        "risk": "The risk before the first decline. Like 0.04, or 4%.",
    },
    "vaccination": {
        "boys": "For 90% of boys at age 1, write 1:0.9.",
        "childbearing": "For ages 20 to 39, write 20:39.",
        "country": "Only if the serosurvey holds several countries.",
        "girls": "For 90% of girls at age 14, write 14:0.9.",
        "r0": "Like 7, or 7:1.5 with its SD. Leave it empty if you give a serosurvey.",
    },
    "plan": {
        "ages": "For children aged 6 to 14, write 6:14. For a single age, write 7.",
        "curve": "Automatic takes the average, unless the survey would show the trend.",
        "decline": "To plan for a trend: the yearly fall that you expect. Like 0.05, or 5%.",
        "design_effect": "If you know it, in place of the variation between clusters. Like 2.",
        "precision": "For an interval within a quarter of the risk either way, write 0.25.",
        "risk": "The annual risk that you expect. Like 0.01, or 1%.",
    },
}


def hint_of(command: str, declared: Declared) -> str:
    hints = _OF_ANY_ANALYSIS | _BY_ANALYSIS[command]
    if declared.name in hints:
        return hints[declared.name]
    return _help_and_pattern(declared)


def _help_and_pattern(declared: Declared) -> str:
    option = declared.option
    is_typed = not (declared.choices or option.table or declared.typed_as is bool)
    pattern = option.metavar or ""
    sentences = [option.help]
    if option.example:
        sentences.append(f"Like {option.example}.")
    elif is_typed and (":" in pattern or "," in pattern):
        sentences.append(f"Write {pattern.lower()}.")
    if is_typed and declared.repeats:
        sentences.append("One on each line.")
    return " ".join(sentences)
