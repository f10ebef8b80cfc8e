"""The kinds of value, and the options, that several analyses share."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from os import PathLike
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, TypeAlias

from annotated_types import Interval

from estimation.limits import FIRST_YEAR, LAST_YEAR
from estimation.options.declaration import Option

if TYPE_CHECKING:
    from pandas import DataFrame

    from estimation.tables.source import Source

    TableLike: TypeAlias = str | PathLike[str] | DataFrame | Source
else:

    class TableLike:
        """A path or a DataFrame. Naming pandas here would import it."""


Year = Annotated[int, Interval(ge=FIRST_YEAR, le=LAST_YEAR)]
Share = Annotated[float, Interval(gt=0, lt=1)]
Fraction = Annotated[float, Interval(ge=0, le=1)]
Positive = Annotated[float, Interval(gt=0)]
ReadingLike: TypeAlias = Mapping[str, Any] | str | PathLike[str]
Span: TypeAlias = str | Sequence[float | None]  # "0:29" or (0, 29); an end may be left open

# The options whose value is a table. In an analysis file, they are paths from its own folder.
FILE_OPTIONS = {"data", "population", "standard", "age_weights", "serosurvey"}
SECOND_TABLES = ("population", "standard", "age_weights")  # each has a reading of its own
STANDARDS = {  # the standard populations that can be named, as a report calls them
    "who": "the WHO world standard (Ahmad et al. 2001)",
    "segi": "Segi's world standard (Segi 1960; Doll et al. 1966)",
    "europe-2013": "the European standard of 2013 (Eurostat)",
    "us-2000": "the US standard of 2000 (Anderson and Rosenberg 1998)",
}
_NUMBER = re.compile(r"[0-9]+(?:,[0-9]{3})*(?:\.[0-9]+)?(?:e[0-9]+)?")
PANDEMIC = "2020:2022"  # the years of COVID-19

# The headings under which the help, and the page, list options.
OUTPUT = "Output"
FILE = "Reading the file"
BAYES = "Bayesian fit"
FUTURE = "Eradication"


def in_place_of_file(option: str, value: object) -> str | float | None:
    """Return a standard's name, or a population's one number, if that was given for a table."""
    if option == "standard" and isinstance(value, str) and value.lower() in STANDARDS:
        return value.lower()
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    is_typed_number = isinstance(value, str) and _NUMBER.fullmatch(value)
    if option == "population" and (is_number or is_typed_number):
        return float(str(value).replace(",", ""))
    return None


def method_option(methods: tuple[str, ...]) -> Option:
    text = "A method to run; otherwise all that the data allow."
    return Option(text, "METHOD", flag="--method", choices=methods)


def span_option(text: str, example: str, panel: str | None = None) -> Option:
    pair = f"({example.replace(':', ', ')})"
    return Option(text, "FIRST:LAST", panel, example=example, python=pair, joiner=":")


@dataclass(frozen=True, kw_only=True)
class Options:
    """What every analysis takes. A command's own class has its help as its docstring."""

    command: ClassVar[str]
    function: ClassVar[str]
    common: ClassVar[tuple[str, ...]] = ()  # what a form shows first, after what is required
    without_flags: ClassVar[tuple[str, ...]] = ()  # what the command line has no use for

    level: Annotated[
        float, Interval(ge=0.1, le=0.999), Option("The level of every interval.", "P", OUTPUT)
    ] = 0.95
    seed: Annotated[
        int, Interval(ge=0, lt=2**63), Option("The seed of every random draw.", "N", OUTPUT)
    ] = 1
    title: Annotated[
        str | None,
        Option("The report's title; otherwise its subject, place and years.", "TEXT", OUTPUT),
    ] = None


@dataclass(frozen=True, kw_only=True)
class Random(Options):
    draws: Annotated[
        int, Interval(ge=40, le=200_000), Option("The number of random draws.", "N", BAYES)
    ] = 4000


@dataclass(frozen=True, kw_only=True)
class Bayesian(Random):
    priors: Annotated[
        Mapping[str, float | Sequence[float]] | None,
        Option(
            "Change a prior: a normal one's mean and SD, or a half-normal one's scale.",
            "NAME=MEAN:SD",
            BAYES,
            "--prior",
            example="s=-0.1:0.05",
            python='{"s": (-0.1, 0.05), "scatter": HalfNormal(0.5)}',
        ),
    ] = None
    sampler: Annotated[
        Literal["auto", "nuts", "pymc"],
        Option(
            "auto uses NUTS only where importance sampling cannot be trusted. "
            "pymc is slower, and calls pymc.sample.",
            "NAME",
            BAYES,
        ),
    ] = "auto"


@dataclass(frozen=True, kw_only=True)
class WithShocks:
    shocks: Annotated[
        Sequence[str | int | Sequence[int]],
        Option(
            "Years that may depart from the trend, of the rate or of HIV testing, without "
            "bending it.",
            "FIRST:LAST",
            flag="--shock",
            python="[(2020, 2022), 2009]",
        ),
    ] = (PANDEMIC,)
    no_shock: Annotated[bool, Option("Let every year bend the trend, whether odd or not.")] = False


@dataclass(frozen=True, kw_only=True)
class SecondTableFlags:
    """The flags that change the reading of a table which is not a command's main one."""

    file: Annotated[
        str | None,
        Option("A saved reading. Other options overrule it.", "FILE", FILE, "--reading"),
    ] = None
    for_table: Annotated[
        Sequence[str],
        Option(
            "An option for reading a second table: the population, standard or age-weights.",
            "TABLE:OPTION=VALUE",
            FILE,
            "--for",
            example="population:header-row=3",
        ),
    ] = ()


@dataclass(frozen=True, kw_only=True)
class ReadingFlags(SecondTableFlags):
    """The flags that change the reading of a table. In Python they are keys of `reading`."""

    sheet: Annotated[
        str | None, Option("A workbook's sheet, or a table in a zip or R file.", "NAME", FILE)
    ] = None
    encoding: Annotated[
        str | None, Option("The text's encoding.", "NAME", FILE, example="cp932")
    ] = None
    separator: Annotated[
        str | None, Option("The sign between the cells of a text file, or tab.", "SIGN", FILE)
    ] = None
    header_row: Annotated[
        int | None, Option("The number of the row of headers, or 0 if there is none.", "N", FILE)
    ] = None
    shape: Annotated[
        Literal["long", "across"] | None,
        Option("Whether years, ages or groups run across the top.", "SHAPE", FILE),
    ] = None
    values: Annotated[str | None, Option("What the cells of a wide table hold.", "ROLE", FILE)] = (
        None
    )
    rows_are: Annotated[
        Literal["people", "counts"] | None,
        Option("Whether a row is one person, or holds counts or rates.", "KIND", FILE),
    ] = None
    ignore: Annotated[
        Sequence[str], Option("Read the table as if it lacked this column.", "COLUMN", FILE)
    ] = ()
    total: Annotated[
        Sequence[str],
        Option(
            "A value that stands for all the others of its column together.",
            "COLUMN=VALUE",
            FILE,
            example="Region=Wales",
        ),
    ] = ()
    no_total: Annotated[
        Sequence[str],
        Option("A column that has no total. COLUMN=VALUE says so of one value.", "COLUMN", FILE),
    ] = ()
    recode: Annotated[
        Sequence[str],
        Option(
            "Read one value as another. An empty NEW means unknown.",
            "COLUMN:OLD=NEW",
            FILE,
            example="age:999=",
        ),
    ] = ()
    fill_down: Annotated[
        Sequence[str],
        Option("A column whose empty cells repeat the value above them.", "COLUMN", FILE),
    ] = ()
    absent: Annotated[
        Literal["zero", "unknown"] | None,
        Option("What a year, age or week without a row means.", "MEANING", FILE),
    ] = None
    decimal: Annotated[Literal[".", ","] | None, Option("The decimal mark.", "MARK", FILE)] = None
    units: Annotated[
        Literal["percent", "proportion"] | None, Option("The units of prevalence.", "UNITS", FILE)
    ] = None
    dash: Annotated[
        Literal["zero", "missing"] | None,
        Option("What - means in a count or a rate.", "MEANING", FILE),
    ] = None
    bands: Annotated[
        Literal["as-written", "lower-ends", "shared-ends"] | None,
        Option("How ages are written: as 5-9, as 5, or as 5-10, for the same band.", "STYLE", FILE),
    ] = None
    dates: Annotated[
        Literal["day-first", "month-first", "month-year", "serial"] | None,
        Option("How dates are written: 30/06/15, 06/30/15, Jun-15 or 42185.", "STYLE", FILE),
    ] = None


def reading_option(flags: type) -> Option:
    return Option(
        "How to read the table: the path of a saved reading, or a mapping with the keys of one.",
        python='"reading.toml" or {"sheet": "1968", "total": ["Region=Wales"]}',
        parts=flags,
    )


@dataclass(frozen=True, kw_only=True)
class ReadsTable:
    by: Annotated[Sequence[str], Option("Analyse each group of this column.", "COL")] = ()
    where: Annotated[
        Sequence[str] | Mapping[str, Any],
        Option(
            "Keep only the rows with these values (A,B), in this range (5:14), or that compare so "
            "(<, <=, >, >=). != leaves rows out. COL= keeps the empty cells, which no other "
            "condition keeps. row!=17 leaves out the file's row 17.",
            "COL=VALUE",
            example="bcg=no",
            python='{"bcg": "no"} or ["year>=2000"]',
        ),
    ] = ()
    country: Annotated[
        str | None, Option("Keep this country's rows: a name or ISO code.", "NAME")
    ] = None
    columns: Annotated[
        Mapping[str, str] | None,
        Option(
            "Say which column has a role.",
            "ROLE=NAME",
            FILE,
            "--column",
            example="age=RIDAGEYR",
            python='{"age": "RIDAGEYR"}',
        ),
    ] = None
    reading: Annotated[ReadingLike | None, reading_option(ReadingFlags)] = None


@dataclass(frozen=True)
class OfTable(ReadsTable):
    data: Annotated[
        TableLike,
        Option(
            "A CSV, workbook, R, Stata, SPSS, SAS or Parquet file, which may be compressed; - "
            "for standard input; or example:NAME.",
            "FILE",
            table=True,
        ),
    ]


@dataclass(frozen=True, kw_only=True)
class Summing:
    """For a table that is not yet yearly."""

    sum: Annotated[
        bool,
        Option(
            "Add up the rows that share a year, an age and a group: months, weeks, strata or "
            "persons. A row without a count is one person."
        ),
    ] = False
    complete: Annotated[
        Sequence[str | Sequence[float]] | Mapping[int, float],
        Option(
            "The share of a year's counts that the file has so far.",
            "YEAR:SHARE",
            example="2023:0.5",
            python="{2023: 0.5}",
        ),
    ] = ()


@dataclass(frozen=True, kw_only=True)
class OfRates:
    per: Annotated[
        Positive | None,
        Option(
            "The denominator of the file's rates, where it does not say. Results are per 100,000.",
            "N",
            FILE,
            example="1000",
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class InParallel:
    workers: Annotated[
        Annotated[int, Interval(ge=1, le=1024)] | None,
        Option(
            "The most processes that work at once; otherwise one for each core.",
            "N",
            OUTPUT,
            recorded=False,
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class WithPopulation:
    country: Annotated[
        str | None,
        Option(
            "Use this country's UN population, and its rows if the file has several: "
            "a name or ISO code.",
            "NAME",
        ),
    ] = None
    population: Annotated[
        TableLike | float | None,
        Option(
            "Use your own population table. For a trend, one number will do.", "FILE", table=True
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class ByCountry(WithPopulation):
    country_column: Annotated[
        str | None, Option("Each country in this column is a group, with its UN population.", "COL")
    ] = None
