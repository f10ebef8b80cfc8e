"""Tables of deaths as agencies publish them. The right answers are those they were made from."""

import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import nbinom

from estimation import InputError, estimate_hiv, forecast_mortality, inspect_table
from estimation.inference.arrays import NUMPY
from estimation.inference.distributions import CensoredCounts, noise_variance
from tests.support import CASES, checks, covers, external, first_sentence, one, rows, table

DEATHS = CASES / "mortality"
YEARS = np.arange(2005, 2020)


def line(data, **options):
    data = DEATHS / data if isinstance(data, str) else data
    return forecast_mortality(data, to=2030, methods=["log-linear"], backtest=False, **options)


def rate(result, group=""):
    found = rows(result, "rate", year=2030, age=None, group=group)
    return (found if len(found) else rows(result, "standardised_rate", year=2030)).estimate.item()


def doubts(result):
    return " ".join(check.message for check in checks(result, "input", "warn"))


def saved(tmp_path, text, name="deaths.csv"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path / name


def falling(header, first, above=""):
    return (
        above + f"year,{header}\n" + "".join(f"{y},{first * 0.98 ** (y - 2005)}\n" for y in YEARS)
    )


@pytest.mark.parametrize(
    "file, options, group, layout, expected",
    [
        ("wonder_partial_year.txt", {}, "", "CDC WONDER", 403),
        ("hmd_mx.txt", {"columns": {"rate": "Total"}}, "", "Human Mortality", 625),
        ("hmd_deaths.txt", {"population": DEATHS / "hmd_exposures.txt"}, "sex=Male", "Human", 680),
        ("gbd.csv", {}, "", "IHME", 3.74),
        ("both_dropped.csv", {"by": ["sex"]}, "sex=Both", "", 30.3),
    ],
)
def test_a_layout_gives_its_rate_per_100000(file, options, group, layout, expected):
    result = line(file, **options)
    assert rate(result, group) == approx(expected, rel=0.02)
    assert layout in result.settings["input"].get("layout", "")


@pytest.mark.parametrize(
    "file, layout, groups",
    [
        ("wonder_not_applicable.txt", "CDC WONDER", 1),
        ("who_portal.csv", "WHO", 1),
        ("worldbank_per1000.csv", "World Bank", 2),
        ("eurostat.tsv", "Eurostat", 2),
        ("estat_blocks.csv", "e-Stat", 4),
    ],
)
def test_a_layout_is_named_and_its_series_are_told_apart(file, layout, groups):
    result = line(file)
    assert layout in result.settings["input"]["layout"]
    assert rows(result, "rate").group.nunique() == groups


@pytest.mark.parametrize(
    "file, words",
    [
        ("wonder_partial_year.txt", "only part of a year"),
        ("dash_rate.csv", "a dash was read as missing"),
        ("eurostat.tsv", "a break in the series"),
        ("gbd.csv", "smoothed model estimates"),
    ],
)
def test_what_qualifies_a_row_reaches_the_user(file, words):
    assert words in doubts(line(file))


@pytest.mark.parametrize(
    "text, options",
    [
        (falling("rate", 500), {}),
        (falling("Deaths per 1000", 5), {}),
        (falling("rate", 5, "Deaths per 1000 people\n"), {}),
        (falling("rate", 0.005), {"per": 1}),
        (falling("crude death rate", 5), {"per": 1000}),
        (falling("rate,unit", 50).replace("\n", ",per 10000\n").replace(",per 10000", "", 1), {}),
    ],
)
def test_a_denominator_is_taken_from_wherever_it_is_stated(tmp_path, text, options):
    assert rate(line(saved(tmp_path, text), **options)) == approx(500 * 0.98**25)


@pytest.mark.parametrize("header, first", [("rate", 0.005), ("crude death rate", 9)])
def test_an_implausible_rate_of_no_stated_denominator_is_asked_about(tmp_path, header, first):
    with pytest.raises(InputError, match="per=1000"):
        line(saved(tmp_path, falling(header, first)))


def test_the_world_banks_rates_are_per_1000():
    observed = line("worldbank_per1000.csv", where={"Country Name": "Aland"}).tables["observed"]
    assert observed.rate.iloc[-1] == approx(800.6)


def test_a_percentage_is_no_rate(tmp_path):
    with pytest.raises(InputError, match="percentage"):
        line(saved(tmp_path, falling("share (%)", 5)), columns={"rate": "share (%)"})


def test_a_censored_count_has_the_chance_of_its_range():
    least, most = np.array([0, 1, 12, 0]), np.array([9, 9, 12, 4])
    log_mean, noise = np.log([[6.0, 0.01, 15, 300]]), np.array([[0.2]])
    size = 1 / noise_variance(0.2)
    counts = nbinom(size, size / (size + np.exp(log_mean)))
    found = CensoredCounts(log_mean, noise, least, most).log_density(most, NUMPY)
    assert found == approx(np.log(counts.cdf(most) - counts.cdf(least - 1)))


@pytest.mark.parametrize("absent", [False, True])
def test_suppressed_counts_are_censored_and_the_lines_decline_them(tmp_path, absent):
    lines = (DEATHS / "wonder_suppressed.txt").read_text().splitlines(keepends=True)
    if absent:
        lines = [text for text in lines if "Suppressed" not in text]
        lines.append('"---"\n"Dataset: Underlying Cause of Death, 2005-2019"\n')
    result = forecast_mortality(
        saved(tmp_path, "".join(lines)), to=2030, backtest=False, damping=False
    )
    change = one(result, "annual_change", "bayes")
    assert covers(change, -0.122) and change.estimate < -0.095
    assert "counts are suppressed" in result.settings["notes"][0]
    assert rows(result, "rate", "log-linear").empty and len(result.tables["suppressed"]) >= 5


def test_one_unusable_group_does_not_stop_the_others():
    result = line("one_short_group.csv", by=["State"])
    assert set(rows(result, "rate").group) == {"State=A"} and result.ok
    assert [check.group for check in checks(result, "input", "warn")] == ["State=B"]
    with pytest.raises(InputError, match="at least 3"):
        line("one_short_group.csv", where={"State": "B"})


def test_deaths_take_their_denominator_from_a_country():
    deaths = pd.read_csv(DEATHS / "deaths_only.csv")
    observed = line("deaths_only.csv", country="Sweden").tables["observed"]
    people = 1e5 * deaths.deaths / observed.rate
    assert people[deaths.year == 2015].item() == approx(9.8e6, rel=0.01)
    assert first_sentence(line("deaths_only.csv")).startswith("The number of deaths")
    with pytest.raises(InputError, match="of region 'North'"):
        line(deaths.assign(region="North"), country="Sweden", by=["region"])


def test_rates_by_age_need_no_population():
    by_age = pd.concat(
        table(year=YEARS, age=age, rate=first * 0.97 ** (YEARS - 2005))
        for age, first in (("60-64", 100), ("65-69", 200))
    )
    options = {"to": 2030, "methods": ["age-specific"], "backtest": False}
    result = forecast_mortality(by_age, **options)
    assert one(result, "rate", year=2030, age="65-69").estimate == approx(200 * 0.97**25)
    standard = (100 * 3.72 + 200 * 2.96) / (3.72 + 2.96)  # the WHO standard's shares
    assert one(result, "standardised_rate", year=2030).estimate == approx(standard * 0.97**25, 0.01)
    assert rows(result, "rate", age=None).empty and "age-standardised" in first_sentence(result)
    held = forecast_mortality(by_age.assign(population=1e5), **options)
    assert one(held, "rate", year=2030, age=None).estimate == approx(150 * 0.97**25)
    assert "at 2019's mix of ages" in " ".join(held.to_dict()["summary"])


@pytest.mark.parametrize(
    "where, years",
    [
        (["year>=2015"], range(2015, 2020)),
        (["year=2006:2009"], range(2006, 2010)),
        (["year<2009", "year!=2006"], [2005, 2007, 2008]),
        ({"year": [2005, 2010, 2015]}, [2005, 2010, 2015]),
    ],
)
def test_where_takes_ranges_and_comparisons(where, years):
    result = line(table(year=YEARS, rate=np.linspace(20, 10, 15)), where=where)
    assert result.tables["observed"].year.tolist() == list(years)


def test_a_listed_value_that_no_row_has_is_refused():
    data = table(year=YEARS, rate=np.linspace(20, 10, 15))
    with pytest.raises(InputError, match="no row has year=2091"):
        line(data, where={"year": [2005, 2010, 2015, 2091]})
    assert line(data, where={"year": [2005, 2010, 2015, 2019]}).settings["input"]["rows_used"] == 4


def zipped(content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("citation.txt", "Please cite us.")
        archive.writestr("deaths.csv", content)
    return buffer.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, lzma.compress, zipped])
def test_a_compressed_table_is_read_whatever_its_name(tmp_path, pack):
    (tmp_path / "download").write_bytes(pack(falling("rate", 500).encode()))
    assert rate(line(tmp_path / "download")) == approx(500 * 0.98**25)


def test_missing_roles_are_named_with_a_command_that_works(estimate, tmp_path):
    table(Jahr=YEARS, Tote=np.arange(90, 75, -1), Einwohner=50_000).to_csv(
        tmp_path / "de.csv", index=False
    )
    table(Jahr=YEARS, Tote=np.arange(90, 75, -1)).to_csv(tmp_path / "short.csv", index=False)
    refused = estimate("mortality", "de.csv", "--to", 2030)
    assert refused.exit_code == 2 and "no rate, or count of deaths" in refused.output
    words = refused.output.partition("as in: estimate")[2].split()
    assert words[3::2] == ["deaths=Tote"]
    more = estimate(*words, "--to", 2030).output.partition("as in: estimate")[2].split()[2:]
    assert more == ["--column", "population=Einwohner"]
    assert estimate(*words, *more, "--to", 2030, "--method", "log-linear").exit_code == 0
    shown = inspect_table(tmp_path / "short.csv").tables["first_rows"]
    assert shown.Tote.iloc[0] == "90"


def test_hiv_runs_by_group_and_by_condition():
    path, options = CASES / "hiv" / "groups.csv", {"methods": ["tanaka"]}
    both = estimate_hiv(path, by=["route"], **options)
    alone = estimate_hiv(path, where={"route": "MSM"}, **options)
    assert one(both, "infected", year=2023, group="route=MSM").estimate == approx(
        one(alone, "infected", year=2023).estimate
    )
    assert first_sentence(both).startswith("All groups: ")


def test_hiv_leaves_out_a_half_year():
    result = estimate_hiv(CASES / "hiv" / "half_year.csv", methods=["tanaka"])
    assert result.settings["through"] == 2022 and "January to June" in doubts(result)


@pytest.mark.external
def test_estat_as_saved_gives_the_tidy_table():
    published = line(external("estat_causes.csv"), where=["year>=1947"], workers=1).tables[
        "observed"
    ]
    tidy = pd.read_csv(external("japan_mortality_by_cause.csv")).dropna(subset="rate")
    series = {tuple(own.rate.round(6)) for _, own in published.groupby("group")}
    for _, own in tidy.groupby(["cause", "sex"]):
        assert tuple(own.sort_values("year").rate.round(6)) in series


@pytest.mark.external
def test_wonder_as_exported_keeps_montana_from_stopping_the_other_states():
    where = {"State": ["Alabama", "Montana"]}
    result = forecast_mortality(
        external("wonder_epilepsy.txt"), to=2025, where=where, backtest=False
    )
    assert set(rows(result, "rate").group) == {"State=Alabama"}
    assert "State=Montana" in {check.group for check in checks(result, "input", "warn")}


@pytest.mark.external
def test_whos_file_needs_only_a_country():
    path = external("who_tb_burden.csv")
    observed = line(path, where={"iso3": "JPN"}).tables["observed"]
    theirs = pd.read_csv(path).query("iso3 == 'JPN'")
    assert observed.rate.tolist() == approx(theirs.e_mort_100k.tolist(), rel=0.05)
