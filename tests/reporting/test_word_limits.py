"""Every example and real file gets an answer that can be read in ten seconds."""

import re
import shlex

import pytest

from estimation.bundled import EXAMPLES
from tests.advice import follow
from tests.support import external

WITHOUT_A_FILE = [
    "eradication --risk 0.04 --decline 1947:0.1 --country Japan --draws 400",
    "vaccination --r0 7 --life-expectancy 80",
    "vaccination --r0 7:1 --life-expectancy 80 --girls 14:0.9",
    "plan --risk 0.01 --decline 0.05 --ages 6:14 --clusters 8 --cluster-size 100 --runs 20",
]
BAYES = "--method bayes --draws 400 --no-backtest"
# The others in that folder hold expected values, trials or counts without a population.
REAL_FILES = [
    "survey belgium_hepatitis_a.dat --year 1993",
    "survey bulgaria_hepatitis_a.csv --year 1964",
    "survey chikungunya_2015.csv",
    "survey chikungunya_2015.RData --curve outbreak",
    "survey colombia_chagas.csv",
    "survey congo_trachoma.csv --year 2018",
    "survey dengue_indonesia.csv --year 2014",
    "survey dengue_sites.csv --year 2000",
    "survey england_ev68.csv --cutoff 16",
    "survey flanders_varicella.dat --year 2000",
    "survey kwazulu_natal_induration.csv --year 2013 --age 6-8",
    "survey netherlands_tb.dat --column positive=PPD",
    "survey netherlands_tuberculin.csv --country Netherlands",
    "survey netherlands_tuberculin.csv --by sex",
    "survey nhanes_2011_persons.csv --year 2012 --column induration=TBDRUIND",
    "survey nhanes_2011_persons.csv --year 2012 --column induration=TBDRUIND --by RIDRETH3",
    "survey uk_rubella.dat --year 1987",
    "survey vietnam_chikungunya.csv --cutoff 9 --column value=Y",
    "risk houben_dodd_points.csv --country Tanzania",
    "risk houben_dodd_points.csv --where iso3=IND,CHN,PRK,COD --country-column iso3 --draws 400",
    "risk published_risks.csv --draws 400",
    "risk risks_with_reversion.Rdata --where iso3=PHL,PRK",
    "risk who_tb_prevalence.csv --country India",
    f"incidence who_tb_burden.csv --country Kenya --end-tb {BAYES}",
    f"mortality who_tb_burden.csv --country Kenya --end-tb {BAYES}",
    f"incidence who_tb_burden.csv --where iso3=KEN,PRK,COD,IND,LAO --end-tb {BAYES}",
    "mortality who_tb_burden.csv --where iso3=PRK,COD",
    "incidence denmark_lung.rda --column cases=D --column population=Y --column age=A5 "
    "--column year=P5 --sum",
    "incidence denmark_testis.csv",
    "incidence norway_colon.csv",
    "incidence who_vaccine_preventable.xls --sheet Measles --country Japan",
    "mortality estat_causes.csv --where year>=2000 --workers 1",
    "mortality hmd_spain_rates.txt.xz --where sex=Total --fit 2005:2019",
    "mortality japan_mortality_by_cause.csv --where year>=2000 --workers 1",
    f"mortality japan_tb_mortality_annual.csv --by sex {BAYES}",
    "mortality nchs_leading_causes.csv.xz --where State=Alabama --where 'Cause Name=Stroke'",
    "mortality wonder_age_adjusted.txt",
    f"mortality wonder_epilepsy.txt --where State=Alabama {BAYES}",
    "hiv australia_2016_hiv.xlsx --draws 40",
    "hiv australia_hiv.csv --draws 40",
    "hiv ecdc_test_2.zip --draws 40",
    "hiv netherlands_hiv.csv --draws 40",
    "hiv new_york_hiv.csv.xz --draws 40",
    "hiv nsw_hiv.xlsx --draws 40",
]


def assert_is_short(printed):
    summary = printed["summary"]
    assert len(summary[0].split()) <= 35, summary[0]
    assert len(" ".join(summary).split()) <= 100, summary
    assert len(printed["key_figures"]) <= 4
    assert not re.search(r"\de[-+]\d|\bnan\b|\w=\w", " ".join(summary)), summary


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example(name):
    example = EXAMPLES[name]
    options = [word for flag, value in example.flags for word in (f"--{flag}", value)]
    if example.command == "hiv":
        options += ["--method", "maximum-likelihood"]
    elif example.command in ("mortality", "incidence"):
        options += ["--method", "bayes", "--no-backtest"]
    (end,) = follow(example.command, f"example:{name}", *options, "--draws", 400)
    assert_is_short(end.printed)
    assert len(end.printed["key_figures"]) >= 3


@pytest.mark.parametrize("line", WITHOUT_A_FILE)
def test_an_analysis_without_a_file(line):
    (end,) = follow(*line.split())
    assert_is_short(end.printed)
    assert len(end.printed["key_figures"]) >= 3


@pytest.mark.slow
@pytest.mark.external
@pytest.mark.parametrize("line", REAL_FILES)
def test_a_real_file(line):
    command, name, *options = shlex.split(line)
    answered = [
        end for end in follow(command, external(name), *options) if "summary" in end.printed
    ]
    assert answered
    for end in answered:
        assert_is_short(end.printed)
