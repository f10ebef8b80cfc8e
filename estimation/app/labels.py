"""The page's words for analyses, options and roles."""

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
    "columns": "Roles of the columns",
    "complete": "Share reported of a part year",
    "country": "Country",
    "country_column": "Column of countries",
    "counts": "What the counts mean",
    "curve": "What to estimate",
    "dash": "Meaning of a dash",
    "decimal": "Decimal mark",
    "end_tb": "End TB milestones",
    "entry_sd": "Uncertainty of those shares",
    "entry_shares": "Shares entering each CD4 stage",
    "fit": "Years to fit",
    "for_table": "Reading of a second table",
    "girls": "Girls vaccinated",
    "level": "Level of the intervals",
    "living": "Living with a diagnosis",
    "long_tails": "Allow for epidemics and disasters",
    "no_shock": "No disrupted years",
    "per": "Rates are per",
    "population": "Population table",
    "r0": "R0",
    "repeat_after": "Years to a second survey",
    "risk": "Annual risk",
    "shocks": "Disrupted years",
    "standard": "Standard population",
    "sum": "Add up the rows",
    "total": "Mark as a total",
    "no_total": "Not a total",
    "absent": "Meaning of an absent row",
    "rows_are": "What a row is",
    "recode": "Read one value as another",
    "ignore": "Ignored column",
    "fill_down": "Column to fill down",
    "through": "Last year to fit",
    "title": "Title of the report",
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
    "id": "Identifier",
    "log_sd": "SD of the log risk",
    "kind": "Kind of source",
    "hiv_share": "Share with HIV",
    "hiv": "HIV reports",
    "aids": "AIDS reports",
    "living_diagnosed": "Living with a diagnosis",
    "cd4": "CD4 count at diagnosis",
    **{f"cd4_{stage}": f"CD4 stage {stage}" for stage in range(1, 5)},
}
_ACRONYMS = {"hiv": "HIV", "aids": "AIDS", "sd": "SD"}
_CHOICES = {
    ".": "Point",
    ",": "Comma",
    "nuts": "NUTS",
    "pymc": "NUTS by PyMC",
    "exclusive": "Exclusive (each person once, as HIV or AIDS)",
    "inclusive": "Inclusive (all diagnoses of each)",
}
_AIMS_OF_A_PLAN = {"constant": "The average risk", "exponential": "The risk at the end of a trend"}
TABLE = "table"  # the place of an error that is about the file or its columns
MAIN_TABLES = ("data", "serosurvey")  # the options whose table is shown as it is read
# The options that list columns. In a column's menu they stand beside the roles.
LISTS_OF_COLUMNS = {"by": "Groups", "adjust": "Adjust for it"}
IN_MENUS = (*LISTS_OF_COLUMNS, "columns")  # the options that are set above that table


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
    if name == "curve":
        return _AIMS_OF_A_PLAN[choice]
    return _CHOICES.get(choice, capital(choice.replace("-", " ")))
