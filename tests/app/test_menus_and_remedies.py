"""What the page offers from a file, and what it keeps when the file changes."""

import io
import re
import zipfile
from urllib.parse import urljoin

import openpyxl
import pytest

from estimation.analyses.arguments import checked
from estimation.app import menus
from estimation.app.blank_tables import COLUMNS, blank_table
from estimation.app.entries import Entries, examples_of
from estimation.app.manual import guide_address, part_of_manual
from estimation.app.preview import preview_of
from estimation.app.problems import remedies_of
from estimation.app.run import Run
from estimation.commands import ANALYSES
from estimation.messages import Message, advise, blank, command
from estimation.options.declaration import declarations
from estimation.tables.source import Source
from tests.support import SURVEY_CSV

OWN = Source("own.csv", SURVEY_CSV.encode())
YEARS = range(2005, 2015)


def deaths(header, *groups):
    lines = [f"{header},year,deaths,population"]
    lines += [f"{group},{year},{year - 1900},90000" for group in groups for year in YEARS]
    return Source("deaths.csv", "\n".join(lines).encode())


def entries_with(analysis, source):
    entries = Entries(analysis)
    entries.give_file(entries.main_table, source)
    return entries


def preview(entries):
    flags = entries.flags(for_preview=True)
    return preview_of(entries.command, entries.files[entries.main_table], entries.arguments(flags))


@pytest.mark.parametrize("analysis", COLUMNS)
def test_nothing_of_an_example_stays_with_a_users_file(analysis):
    for example in examples_of(analysis):
        entries = Entries.of_example(analysis, example)
        entries.give_file(entries.main_table, OWN)
        assert entries == entries_with(analysis, OWN)


def test_what_the_user_typed_over_an_example_stays():
    entries = Entries.of_example("mortality", "japan_tb_mortality_by_age")
    entries.values["to"] = "2035"
    assert entries.give_file("data", OWN) == ["by", "country"]
    assert entries.values == {"to": "2035"}


def test_a_remedy_stays_with_a_corrected_file_and_goes_with_another():
    entries = entries_with("mortality", OWN)
    entries.apply("--per", "1000")
    assert entries.give_file("data", Source(OWN.name, OWN.raw.replace(b",65", b",66"))) == []
    assert entries.flags()["per"] == 1000
    assert entries.give_file("data", Source("other.csv", b"year,rate\n2000,1")) == ["per"]
    assert "per" not in entries.flags()


def test_a_reading_belongs_to_its_table_and_returns_with_it():
    entries = entries_with("mortality", OWN)
    entries.give_file("population", Source("india.csv", b"year,population\n2000,9"))
    for option in ("--age-unit months", "--complete 2014:0.5", "--country India", "--where a=b"):
        entries.apply(*option.split())
    entries.choose_role("age", "by")
    before = entries.flags()
    other = Source(OWN.name, deaths("sex", "male").raw)  # as every pasted table has one name
    entries.give_file("data", other)
    assert entries.flags() == {"data": other}
    entries.give_file("data", OWN)
    assert entries.flags() == before


def test_a_role_that_is_taken_from_a_column_does_not_return():
    entries = entries_with("survey", OWN)
    entries.choose_role("age", "", shown="age")
    assert "age" not in preview(entries).roles


def test_of_two_columns_of_results_only_the_one_that_is_read_shows_as_used():
    people = "year,age,positive,induration\n" + "2000,5,0,14\n2000,9,1,3\n2000,,1,3\n" * 20
    entries = entries_with("survey", Source("people.csv", people.encode()))
    shown = preview(entries)
    assert "induration" not in shown.roles and (shown.count_used, shown.count) == (40, 60)
    entries.choose_role("induration", "induration")
    assert "positive" not in preview(entries).roles


def test_a_table_that_cannot_be_read_is_shown_and_its_header_can_be_chosen():
    entries = entries_with("mortality", Source("odd.csv", b"year,2000,2001\nLle,a,b\nx,1,2\n"))
    entries.values["shape"] = "across"
    shown = preview(entries)
    assert shown.questions and len(shown.rows) == 3 and "2" in shown.header_rows
    entries.values |= {"header_row": "2", "shape": "long"}
    assert preview(entries).columns == ["Lle", "a", "b"]


def test_a_total_is_marked_and_unmarked():
    entries = entries_with("mortality", deaths("place", "North", "South", "Wales"))
    assert "place=Wales" in preview(entries).possible_totals
    entries.mark_total("place=Wales", is_total=True)
    assert (preview(entries).totals, preview(entries).count_used) == (["place=Wales"], 10)
    entries.mark_total("place=Wales", is_total=False)
    assert preview(entries).totals == []


def test_a_list_of_people_shows_its_yearly_counts():
    listed = "year,sex\n" + "".join(f"{year},F\n" * (year - 2000) for year in YEARS)
    entries = entries_with("incidence", Source("list.csv", listed.encode()))
    entries.values |= {"sum": True, "country": "Japan"}
    assert preview(entries).yearly == {year: year - 2000 for year in YEARS}


def test_a_report_is_outdated_by_any_change_until_that_is_undone():
    entries = entries_with("survey", OWN)
    run = Run.of(entries, "token")
    assert run.outdated_by(entries) == ""
    assert "another analysis" in run.outdated_by(entries_with("risk", OWN))
    for typed in ("2030", "no year"):
        entries.values["at"] = typed
        assert "options have changed" in run.outdated_by(entries)
    entries.values["at"] = ""
    assert run.outdated_by(entries) == ""
    entries.give_file("data", Source(OWN.name, b"corrected"))
    assert "data have changed" in run.outdated_by(entries)


def test_countries_are_offered_by_name_and_only_the_chosen_ones_rows_are_shown():
    entries = entries_with("mortality", deaths("iso3", "UGA", "KEN"))
    entries.set_for_table("country", "Kenya")
    shown = preview(entries)
    assert list(shown.countries.values()) == ["Kenya", "Uganda"]
    assert {cells[0] for _, cells in shown.rows} == {"KEN"}
    assert (shown.count_used, shown.count) == (10, 20)
    entries.set_for_table("country", "Peru")
    assert list(preview(entries).countries) == ["Kenya", "Uganda"]


def test_conditions_from_the_menus_keep_the_rows_that_they_say():
    entries = entries_with("mortality", deaths("district", "East", "North", '"West, far"'))
    offered = preview(entries).values
    assert offered == {"district": ["East", "North", "West, far"], "year": list(map(str, YEARS))}

    def rows_after(*choice):
        entries.values["where"] = "\n".join(menus.with_condition(entries.listed("where"), *choice))
        return preview(entries).count_used

    assert rows_after("district", "=", "West, far") == 10
    entries.choose_role("district", "by")
    assert rows_after("district", "=", "East") == 10
    assert rows_after("district", "=", "North") == 20
    assert rows_after("year", ">=", "2010") == 10
    assert rows_after("year", ">=", "2008") == 14
    assert rows_after("district", "!=", "East") == 7


def test_a_filter_on_a_wide_table_shows_the_rows_that_it_keeps():
    wide = "year,0-39,40+\n" + "".join(f"{year},5.5,20.5\n" for year in YEARS)
    entries = entries_with("mortality", Source("wide.csv", wide.encode()))
    entries.values |= {"values": "rate", "where": "age=40+"}
    shown = preview(entries)
    assert shown.left_out == set()
    assert shown.rows and all("40+" in cells for _, cells in shown.rows)


def test_sheets_and_the_files_of_a_zip_are_offered():
    assert menus.sheets_in(Source("a.xlsx", blank_table("hiv"))) == ["Data", "How to fill it in"]
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name in ("a.csv", "more/b.csv", "__MACOSX/._a.csv"):
            archive.writestr(name, SURVEY_CSV)
    assert menus.sheets_in(Source("a.zip", packed.getvalue())) == ["a.csv", "more/b.csv"]
    assert menus.sheets_in(OWN) == menus.sheets_in(Source("a.xlsx", b"PK\x03\x04 damaged")) == []


@pytest.mark.parametrize(
    ("analysis", "source"),
    [
        ("mortality", deaths("sex", "male", "female")),
        (
            "survey",
            Source("a.csv", b"year,age,prevalence (%),tested\n2000,5,0.2,900\n2000,9,0.6,80"),
        ),
    ],
)
def test_a_button_settles_the_refusal_that_offers_it(analysis, source):
    (refusal,) = preview(entries_with(analysis, source)).questions
    buttons = [remedy for remedy in remedies_of(refusal, analysis) if remedy.action == "apply"]
    assert len(buttons) == len(refusal.advice) > 0
    for button in buttons:
        entries = entries_with(analysis, source)
        for flag, value in button.target:
            entries.apply(flag, value)
        assert preview(entries).questions == []


def test_each_kind_of_remedy_has_its_button():
    remedy = advise("--column", "age=Class") + blank("--year", "YEAR") + command("risk")
    buttons = remedies_of(Message("Odd.", remedy + advise("--end-tb")), "survey")
    assert [button.label for button in buttons] == [
        "Read “Class” as Age",
        "Go to “Survey year”",
        "Change to “Risk of infection, from published risks”",
    ]


def test_advice_is_entered_as_the_command_line_would_take_it():
    entries = entries_with("survey", OWN)
    entries.values["curves"] = declarations(ANALYSES["survey"])["curves"].default
    entries.apply("--adjust", "sex")
    entries.choose_role("w", "weight")
    entries.apply("--curve", "age")
    entries.apply("--column", "weight=")
    assert entries.apply("--population", "private.csv") is None
    assert entries.arguments(entries.flags()) == {
        "data": OWN,
        "curves": ["age"],
        "adjust": ["sex"],
        "columns": {"weight": ""},
    }


@pytest.mark.parametrize("analysis", ANALYSES)
def test_every_field_takes_its_own_example(analysis):
    entries = Entries(analysis)
    for field in entries.value_fields:
        if field.option.example:
            entries.values[field.name] = field.option.example.split(" or ")[0]
    flags = entries.flags(for_preview=True)
    assert flags.keys() == entries.values.keys()
    declared = declarations(ANALYSES[analysis])
    for name, value in entries.arguments(flags).items():
        assert checked(declared[name], value) is not None


@pytest.mark.parametrize("analysis", COLUMNS)
def test_a_blank_table_once_filled_in_needs_no_option(analysis):
    book = openpyxl.load_workbook(io.BytesIO(blank_table(analysis)))
    for step, year in enumerate(YEARS):
        made_up = {"year": year, "age": f"{5 * step}-{5 * step + 4}", "risk (%)": 1.5}
        made_up |= {"tested": 900, "population": 90000, "mean age": 8}
        book["Data"].append([made_up.get(header, 40 + step) for header in COLUMNS[analysis]])
    filled = io.BytesIO()
    book.save(filled)
    shown = preview(entries_with(analysis, Source("filled.xlsx", filled.getvalue())))
    assert shown.questions == []
    assert set(shown.roles) == set(COLUMNS[analysis])


@pytest.mark.parametrize("analysis", ANALYSES)
def test_each_guide_opens_with_its_pictures_and_links(analysis):
    assert (analysis in COLUMNS) == (Entries(analysis).main_table is not None)
    name = guide_address(analysis).removeprefix("manual/")
    page = part_of_manual(name)[0].decode()
    assert "<h1" in page
    for link in re.findall(r'(?:href|src)="([\w./]+\.(?:md|png))', page):
        assert part_of_manual(urljoin(name, link)) is not None
    assert part_of_manual("../README.md") is None
