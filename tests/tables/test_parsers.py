import math
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from estimation.tables.ages import Band, parse_age
from estimation.tables.cells import CellError
from estimation.tables.headers import role_of
from estimation.tables.numbers import parse_number
from estimation.tables.years import parse_year

PIECES = [*"0123456789.,-+/ <>[]()~%e歳年月５", "to", "19", "昭和", "months", "sep", "inf", "999"]
TEXT = st.text(max_size=12) | st.lists(st.sampled_from(PIECES), max_size=9).map("".join)


@given(TEXT | st.floats())
def test_any_cell_gives_a_value_or_our_own_error(cell):
    with suppress(CellError):
        assert math.isfinite(parse_number(cell))
    with suppress(CellError):
        band = parse_age(cell)
        assert 0 <= band.lower <= band.upper
    with suppress(CellError):
        assert 1700 <= parse_year(cell).point <= 2200


@given(st.floats(0, 1e9), st.sampled_from([",.", ".,", " ,", "'."]))
def test_formatted_numbers_come_back(value, marks):
    text = f"{value:,.2f}".translate(str.maketrans(",.", marks))
    assert parse_number(text, marks[1]) == approx(round(value, 2))


@given(st.integers(0, 100), st.integers(1, 20))
def test_band_labels_come_back(lower, width):
    assert parse_age(Band(lower, lower + width).label) == Band(lower, lower + width)


@given(
    st.dates().filter(lambda date: 1700 <= date.year < 2200)
    | st.dates().map(lambda d: d.replace(year=2000))
)
def test_a_date_lies_in_its_year(date):
    assert date.year <= parse_year(date.isoformat()).point < date.year + 1


@pytest.mark.parametrize(
    ("texts", "lower", "upper"),
    [
        (
            [
                "5-9",
                "05-09",
                "5 – 9",
                "5 to 9 years",
                "5〜9歳",
                "５～９",
                "[5,10)",
                "(4,9]",
                "5-<10",
                "Age 5-9*",
            ],
            5,
            10,
        ),
        (["<1", "under 1", "0", "0-11 months", "1歳未満"], 0, 1),
        (["65+", "65歳以上", "65 and over", ">=65", "≥65", ">64", "[65,Inf)"], 65, math.inf),
        (["6-11 months", "6〜11か月"], 0.5, 1),
        (["6.5", "6,5"], 6.5, 6.5),
    ],
)
def test_ages(texts, lower, upper):
    assert {parse_age(text) for text in texts} == {Band(lower, upper)}


@pytest.mark.parametrize(
    ("texts", "point"),
    [
        (
            ["1968", "１９６８", "1968年", "昭和43年", "S43", "1968-01-01", "1 Jan 1968", "1968.0"],
            1968,
        ),
        (["1968/69", "1968-1969", "1968-07-02"], 1968.5),
        (["平成元年", "H1"], 1989),
        (["令和2年度"], 2020),
    ],
)
def test_years(texts, point):
    assert {parse_year(text).point for text in texts} == {point}


@pytest.mark.parametrize(
    ("parser", "text"),
    [
        (parse_year, "68"),
        (parse_year, "01/02/1968"),
        (parse_age, "9-5"),
        (parse_age, "-3"),
        (parse_number, "1,23,4"),
        (parse_number, "inf"),
    ],
)
def test_doubtful_cells_are_refused(parser, text):
    with pytest.raises(CellError):
        parser(text)


def test_a_footnote_is_not_a_digit():
    assert parse_number("123¹") == 123


@pytest.mark.parametrize(
    ("role", "headers"),
    [
        ("tested", ["No. tested", "n", "TOT", "被検者数", "n_sample", "Number examined*"]),
        ("positive", ["pos", "陽性者数", "No. positive", "n_seropositive", "Positive (n)"]),
        ("prevalence", ["% positive", "Positive (%)", "陽性率", "Seroprevalence"]),
        ("age", ["Age (years)", "AGE GROUP", "年齢階級", "age_group", "Age¹"]),
        ("rate", ["Death rate per 100,000", "死亡率（人口10万対）"]),
        (None, ["weight (kg)", "hiv_all", "notes"]),
    ],
)
def test_headers(role, headers):
    assert {role_of(header) for header in headers} == {role}
