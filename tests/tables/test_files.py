"""Each form of a file gives the clean file's result, or an error that names what settles it."""

import datetime
import io

import openpyxl
import pandas as pd
import pyreadstat
import pytest
import xlwt
from pytest import approx

from estimation import InputError, estimate_hiv, fit_survey, forecast_mortality, inspect_table
from estimation.tables import source, table, text
from tests.support import ML, checks, external, one, rows
from tests.support import SURVEY_CSV as CLEAN

FRAME = pd.read_csv(io.StringIO(CLEAN))
BODY = CLEAN.partition("\n")[2]
JAPANESE = "年,年齢,被検者数,陽性者数\n" + BODY.replace("-", "～").replace("1968", "昭和43年")


@pytest.fixture
def write(tmp_path):
    def write(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


def slope(data, **options):
    return one(fit_survey(data, methods=[ML], **options), "s").estimate


def with_column(name, cells, base=CLEAN):
    return "".join(
        f"{line},{cell}\n" for line, cell in zip(base.split(), [name, *cells], strict=True)
    )


S = slope(FRAME)
FORMS = {
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "aligned with spaces": CLEAN.replace(",", "    "),
    "markdown": FRAME.to_csv(sep="|", index=False).replace("\n", "|\n|").join(["|", "---|"]),
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "shift_jis": JAPANESE.encode("cp932"),
    "windows-1252": with_column("Région", ["Côte"] * 4).replace("-", "–").encode("cp1252"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "thousands": CLEAN.replace("1200", '"1,200"').replace("1500", "1 500"),
    "thousands with points": CLEAN.replace(",", ";").replace("1200", "1.200"),
    "full-width digits": CLEAN.translate(str.maketrans("0123456789", "０１２３４５６７８９")),
    "title and notes": f"Table 1. Survey, 1968\n\n{CLEAN}\nSource: Ministry, 1969\n* provisional\n",
    "empty rows and columns": "".join(f",{line},,\n,,,,,,\n" for line in CLEAN.split()),
    "row names": FRAME.set_axis(range(1, 5)).to_csv(),
    "row names without a header cell": FRAME.set_axis(range(1, 5)).to_csv(index_label=False),
    "merged year": CLEAN.replace("\n1968,", "\n,").replace("\n,", "\n1968,", 1),
    "total last": CLEAN + "1968,All ages,5200,460\n",
    "total first": CLEAN.replace("\n", "\n1968,総数,5200,460\n", 1),
    "other headers": "YEAR,Age group (years),No. tested*,No. positive¹\n" + BODY,
    "a row of units": CLEAN.replace("\n", "\n,(years),persons,persons\n", 1),
    "serosv": "year,age,tot,pos\n" + BODY,
    "percentage beside counts": with_column("% positive", [1.7, 4.3, 10.6, 20.5]),
    "dates for bands": CLEAN.replace("5-9", "5-Sep").replace("10-14", "Oct-14"),
    "months": CLEAN.replace("age", "age (months)")
    .replace(",0-4", ",0-59")
    .replace("5-9", "60-119")
    .replace("10-14", "120-179")
    .replace("15-19", "180-239"),
    "wide": "year,measure,0-4,5-9,10-14,15-19\n1968,tested,1200,1500,1400,1100\n"
    "1968,positive,20,65,149,226\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_text_forms(write, form):
    result = fit_survey(write(FORMS[form]), methods=[ML])
    assert one(result, "s").estimate == approx(S) and not checks(result, "input")


def _xls(frame, path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet1")
    for row, values in enumerate([list(frame), *frame.to_numpy().tolist()]):
        for column, value in enumerate(values):
            sheet.write(row, column, value)
    book.save(path)


WRITERS = {
    "xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "ods": lambda frame, path: frame.to_excel(path, index=False),
    "xls": _xls,
    "dta": lambda frame, path: frame.to_stata(path, write_index=False),
    "parquet": lambda frame, path: frame.to_parquet(path),
    "sav": lambda frame, path: pyreadstat.write_sav(frame, str(path)),
    "xpt": lambda frame, path: pyreadstat.write_xport(frame, str(path), file_format_version=5),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_binary_forms(tmp_path, kind):
    path = tmp_path / f"table.{kind}"
    WRITERS[kind](FRAME, path)
    assert slope(path) == approx(S)
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(InputError, match="table"):
        slope(path)


@pytest.mark.external
def test_real_sas_and_spss_files_agree():
    options = {
        "year": 2012,
        "age": 40,
        "columns": {"positive": "LBXTBIN"},
        "codes": "1:2",
        "methods": [ML],
    }
    sas, spss = (
        fit_survey(external(f"nhanes_2011_igra.{kind}"), **options) for kind in ("xpt", "sav")
    )
    igra = pd.read_csv(external("nhanes_2011_persons.csv")).LBXTBIN
    for result in (sas, spss):
        assert one(result, "observed_prevalence", age=None).estimate == approx(
            (igra == 1).sum() / (igra < 3).sum()
        )


def test_a_workbook_with_sheets_merged_cells_dates_and_percent_format(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active.append(["Read me first"])
    sheet = book.create_sheet("1968")
    ages = ["0-4", datetime.date(2024, 5, 9), datetime.date(2014, 10, 1), "15-19"]
    sheet.append(["year", "age", "prevalence"])
    for age, share in zip(ages, FRAME.positive / FRAME.tested, strict=True):
        sheet.append([1968, age, share])
        sheet.cell(sheet.max_row, 3).number_format = "0.0%"
    sheet.merge_cells("A2:A5")
    book.save(path)
    expected = slope(FRAME[["year", "age"]].assign(prevalence=FRAME.positive / FRAME.tested))
    assert slope(path) == approx(expected)
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match='"sheet": NAME'):
        slope(path)
    assert slope(path, reading={"sheet": "1968"}) == approx(expected)


def test_percentages_are_read_when_marked_and_never_guessed(write):
    clean = slope(write("age,prevalence\n0-4,0.02\n5-9,0.045\n10-14,0.11\n"), year=1968)
    for content in (
        "age;prevalence\n0-4;2 %\n5-9;4,5 %\n10-14;11 %\n",
        "age,prevalence (%)\n0-4,2\n5-9,4.5\n10-14,11\n",
    ):
        assert slope(write(content), year=1968) == approx(clean)
    bare = write("age,prevalence\n0-4,2\n5-9,4.5\n10-14,11\n")
    with pytest.raises(InputError, match='"units": "percent"'):
        slope(bare, year=1968)
    assert slope(bare, year=1968, reading={"units": "percent"}) == approx(clean)
    with pytest.raises(InputError, match="percentage or a proportion"):
        slope(write("age,prevalence (%)\n0-4,0.2\n5-9,0.45\n"), year=1968)


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        (CLEAN + "1968,Total,6000,460\n", "rows sum to 5,200"),
        (with_column("% positive", [1.7, 4.3, 16.0, 20.5]), "the counts give 10.64%"),
        (CLEAN + "1968,20-24,…,…\n", "count missing: row 6"),
        (CLEAN + "1968,不詳,10,1\n", "age missing: row 6"),
    ],
)
def test_doubts_are_warnings(write, content, doubt):
    result = fit_survey(write(content), methods=[ML])
    assert one(result, "s").estimate == approx(S)
    assert doubt in checks(result, "input", "warn")[0].message


def test_a_dash_is_zero_on_the_record_or_missing_on_request(write):
    dashed = write(CLEAN.replace("1200,20", "1200,-"))
    result = fit_survey(dashed, methods=[ML])
    assert "read as zero" in checks(result, "input", "warn")[0].message
    assert one(result, "s").estimate == approx(slope(FRAME.replace(20, 0)))
    assert slope(dashed, reading={"dash": "missing"}) == approx(slope(FRAME[1:]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            CLEAN.replace("1500,65", "50,65"),
            r"row 3, column 'positive': '65' is more positives than the 50",
        ),
        (CLEAN.replace(",65", ",-65"), r"row 3, column 'positive': '-65' is negative"),
        (CLEAN.replace(",65", ",6S"), r"row 3, column 'positive': '6S' is not a number"),
        (CLEAN.replace(",226", ",two"), r"row 5, column 'positive'"),
        (CLEAN.replace(",65", ",6.5"), "not a whole number"),
        (CLEAN.replace("5-9", "4-9"), r"row 3, column 'age': '4-9' overlaps the band 0-4"),
        (CLEAN.replace("1500", "1,500"), "row 3.*past the last header"),
        (CLEAN.replace("1968,5-9", ",5-9"), "row 3.*no year"),
        (CLEAN.replace("5-9", "Mar-87"), "a spreadsheet converted"),
        (CLEAN.replace("year", "when"), r"'when' \(1968\).*\"year\": NAME"),
        (CLEAN.replace("age", "who"), r"'who' \(0-4; 5-9.*\"age\": NAME"),
        (with_column("n", [1] * 4).replace("tested", "examined"), '"tested": "examined"'),
        (CLEAN.replace("0-4", '"0-4'), "quotation mark"),
        ("year,age,tested,positive\n", "no rows"),
        ("", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", "a picture"),
    ],
)
def test_bad_files_name_the_place_and_the_remedy(write, content, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        slope(write(content))


def forecast(data, **options):
    result = forecast_mortality(data, to=2005, methods=["log-linear"], backtest=False, **options)
    return rows(result, "rate", year=2005).estimate.tolist()


def test_mortality_tables_wide_with_totals_and_in_other_units(write):
    clean = forecast(write("year,rate\n2000,40\n2001,35.5\n2002,33\n"))
    assert forecast(write("year;rate per 1,000\n2000;0,4\n2001;0,355\n2002;0,33\n")) == approx(
        clean
    )
    assert forecast(
        write("year,deaths,population (thousands)\n2000,400,1000\n2001,355,1000\n2002,330,1000\n")
    ) == approx(clean)
    wide = write("sex,2000,2001,2002\nmale,40,35.5,33\nBoth sexes,30,28,25\n")
    with pytest.raises(InputError, match='"values"'):
        forecast(wide)
    both_sexes = forecast(write("year,rate\n2000,30\n2001,28\n2002,25\n", "both.csv"))
    assert forecast(wide, reading={"values": "rate"}) == approx(both_sexes)
    crossed = write(",0-49,50+\n2000,40,40\n2001,35.5,35.5\n2002,33,33\n")
    assert forecast(crossed, reading={"values": "rate"}, country="Japan") == approx(clean)


def test_a_mark_that_could_go_either_way_is_not_guessed(write):
    path = write("year;rate\n2000;1.250\n2001;1.120\n2002;1.030\n")
    with pytest.raises(InputError, match='"decimal"'):
        forecast(path)
    small, large = (forecast(path, reading={"decimal": mark})[0] for mark in ".,")
    assert large == approx(1000 * small)


def test_hiv_reports_with_years_across_the_top(write):
    path = write(",2000,2001,2002,2003,2004\nHIV,1990,2001,1985,2010,2020\nAIDS,5,6,4,7,5\n")
    assert one(estimate_hiv(path, methods=["tanaka"]), "detected", year=2004).estimate == 10_006


def test_the_record_says_what_was_read_and_left_out(write):
    record = inspect_table(
        write(("調査\n" + JAPANESE + "昭和43年,総数,5200,460\n注：暫定\n").encode("cp932"))
    ).settings["input"]
    assert (record["kind"], record["encoding"], record["header_row"]) == ("survey", "cp932", 2)
    assert record["columns"]["tested"] == "被検者数"
    assert {entry["reason"]: entry["rows"] for entry in record["left_out"]} == {
        "title above the header": ["1"],
        "total of other rows": ["7"],
        "note below the table": ["8"],
    }


@pytest.mark.parametrize(
    ("module", "limit"), [(source, "MAX_BYTES"), (text, "MAX_ROWS"), (table, "MAX_GROUPS")]
)
def test_limits_refuse_clearly(write, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises(InputError, match="limit"):
        slope(write(CLEAN), by=["age"])


def test_spellings_of_one_group_are_one_group():
    data = FRAME.assign(sex=["male", "MALE", "male.", "ｍａｌｅ"])
    assert slope(data, by=["sex"]) == approx(S)


def test_one_letter_in_another_encoding_is_named(write):
    mixed = with_column("région", ["Côte"] * 4).encode().replace("ô".encode(), b"\xf4", 1)
    with pytest.raises(InputError, match="row 2: a letter is in another encoding"):
        slope(write(mixed))


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ("rate (per 10⁵)", 1),
        ("rate per 10^5", 1),
        ("rate (per 100 thousand)", 1),
        ("deaths per 100000", 1),
        ("rate_per_100k", 1),
        ("死亡率（人口10万対）", 1),
        ("rate (per 1 million)", 0.1),
        ("Death rate (‰)", 100),
        ("死亡率(人口千人当たり)", 100),
    ],
)
def test_the_units_of_a_rate(header, factor):
    rates = pd.DataFrame({"year": [2000, 2001, 2002], header: 5.0})
    assert forecast(rates) == approx([5 * factor])


@pytest.mark.parametrize(
    "header", ["population (x1000)", "Population ('000)", "人口（千人）", "pop in thousands"]
)
def test_the_units_of_a_population(header):
    assert forecast(
        pd.DataFrame({"year": [2000, 2001, 2002], "deaths": 50, header: 1000})
    ) == approx([5])


def test_an_era_named_once(write):
    assert forecast(write("年次,死亡率\n平成12年,8\n13,4\n14,2\n")) == approx([0.25])


@pytest.mark.parametrize(
    "data",
    [
        FRAME.assign(negative=FRAME.tested - FRAME.positive).drop(columns="tested"),
        FRAME.assign(positive=[f"{count} (4.2)" for count in FRAME.positive]),
        FRAME.assign(**{"positive per 1000": 1000 * FRAME.positive / FRAME.tested}).drop(
            columns="positive"
        ),
        FRAME.assign(age=["0-", "5-", "10-", "15-19"]),
    ],
)
def test_other_ways_to_write_a_survey(data):
    assert slope(data) == approx(S)


def test_a_code_or_a_unit_is_a_warning_and_an_unmarked_total_is_left_out(write):
    sexes = [
        FRAME.assign(sex="M"),
        FRAME.assign(sex="F"),
        FRAME.assign(sex="T", tested=2 * FRAME.tested, positive=2 * FRAME.positive),
    ]
    coded = pd.DataFrame({"year": 2000, "age": [5, 9, 99] * 20, "positive": [0, 1, 0, 1] * 15})
    assert "code for unknown" in checks(fit_survey(coded, methods=[ML]), "input", "warn")[0].message
    once = fit_survey(pd.concat(sexes), methods=[ML])
    assert once.tables["survey"].tested.sum() == 2 * FRAME.tested.sum()
    titled = inspect_table(write("Population in thousands\nyear,deaths,population\n2000,8,9\n"))
    assert "names units" in checks(titled, "input", "warn")[0].message


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (FRAME.assign(read=FRAME.tested - 10), '"tested": "read"'),
        (FRAME.assign(weight=30, height=120), "body weight"),
    ],
)
def test_more_doubts_that_are_never_guessed(data, cause):
    with pytest.raises(InputError, match=cause):
        slope(data)
