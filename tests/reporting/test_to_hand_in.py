"""The Word file, the methods section, and the workbook's formats."""

import io
import re
import subprocess
import sys
import zipfile

import docx
import openpyxl
import pandas as pd
import pytest
from PIL import Image

from estimation import estimate_hiv, fit_risks, fit_survey, forecast_mortality, simulate_survey
from estimation.reporting.bibliography import REFERENCES
from estimation.reporting.folder import files_of
from estimation.reporting.report import report_of
from estimation.reporting.word import report_docx
from tests.support import ML, ROOT, SURVEY_CSV, one

SURVEY = pd.read_csv(io.StringIO(SURVEY_CSV))
HOSTILE = '<w:fldSimple w:instr="DDE"/>&amp;{ DATE }\x1b東京'


@pytest.fixture(scope="module")
def risks():
    return fit_risks("example:made_up_risks", draws=1000)


@pytest.fixture(scope="module")
def files(risks):
    return files_of(risks, ROOT)


def clustered_people():
    return simulate_survey(risk=0.02, decline=0.05, ages=(6, 14), people=800, clusters=8)


def methods_of(result):
    return " ".join(report_of(result).methods.paragraphs.values())


def test_the_word_file_has_the_brief_then_real_tables_and_the_methods(risks, files):
    document = docx.Document(io.BytesIO(files["report.docx"]))
    texts = [paragraph.text for paragraph in document.paragraphs]
    printed = risks.to_dict()
    assert (texts[0], texts[2]) == (printed["title"], printed["summary"][0])
    values = [cell.text for cell in document.tables[0].rows[1].cells]
    assert values == [figure["value"] for figure in printed["key_figures"]]
    first_columns = [[cell.text for cell in table.columns[0].cells] for table in document.tables]
    assert ["Method", "Least squares", "Bayesian"] in first_columns

    headings = [each.text for each in document.paragraphs if each.style.name == "Heading 1"]
    contents = [each.text for each in document.paragraphs if each.style.name == "Contents"]
    assert [entry.strip() for entry in contents] == headings
    assert any(heading.endswith(". Methods") for heading in headings)
    assert any(text.endswith(REFERENCES["houben"]) for text in texts)
    assert 'w:instr="PAGE"' in document.sections[0].footer.paragraphs[0]._p.xml


def test_the_word_files_figures_have_300_dots_an_inch(risks, files):
    document = docx.Document(io.BytesIO(files["report.docx"]))
    assert len(document.inline_shapes) == len(report_of(risks).readers_charts) > 0
    for shape in document.inline_shapes:
        part = document.part.related_parts[
            shape._inline.graphic.graphicData.pic.blipFill.blip.embed
        ]
        assert Image.open(io.BytesIO(part.blob)).width / shape.width.inches >= 300
    assert not [name for name in files if name.endswith(".print")]


def test_users_text_stays_text_in_the_word_file_and_the_file_repeats(files):
    data = pd.concat(SURVEY[:1].assign(site=name) for name in (HOSTILE, "plain"))
    report = report_of(fit_survey(data, by=["site"], methods=[ML], title=HOSTILE * 9))
    pictures = dict.fromkeys((chart.name for chart in report.charts), files["risk.png"])
    written = report_docx(report, pictures)
    document = docx.Document(io.BytesIO(written))
    shown = HOSTILE.replace("\x1b", "?")
    assert document.paragraphs[0].text == shown * 9
    cells = [cell.text for table in document.tables for row in table.rows for cell in row.cells]
    assert any(shown in text for text in cells)
    fields = document.element.xpath("//w:fldSimple/@w:instr")
    assert all(field.startswith("PAGEREF section_") for field in fields)
    dates = {part.date_time for part in zipfile.ZipFile(io.BytesIO(written)).infolist()}
    assert dates == {(1980, 1, 1, 0, 0, 0)} and written == report_docx(report, pictures)


def test_the_word_library_is_loaded_only_to_write():
    code = "import sys, estimation.reporting.folder; sys.exit('docx' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=False).returncode == 0


def test_the_methods_tell_of_what_this_run_fitted_and_nothing_else():
    likelihood = methods_of(fit_survey(SURVEY, methods=[ML], curves=["constant"]))
    assert "5,200 people" in likelihood and "constant over time and age" in likelihood
    assert not re.search("Bayesian|Normal\\(|R-hat|eradication|least squares", likelihood)

    own = {"priors": {"s": (-0.1, 0.05)}, "sensitivity": 0.9, "seed": 7, "draws": 800}
    bayes = methods_of(fit_survey(SURVEY, methods=["bayes"], **own))
    for said in ("s ~ Normal(mean -0.1, SD 0.05)", "sensitivity (0.9)", "seed was 7", "800 draws"):
        assert said in bayes
    assert "importance sampling" in bayes and "No-U-Turn" not in bayes


@pytest.mark.parametrize(
    ("analyse", "cited", "not_cited"),
    [
        (
            lambda: estimate_hiv("example:japan_hiv_aids", methods=["tanaka"]),
            "tanaka",
            "brookmeyer",
        ),
        (
            lambda: forecast_mortality(
                "example:japan_tb_mortality_by_sex", to=1990, by=["sex"], methods=["log-linear"]
            ),
            "yanagawa",
            "harvey",
        ),
        (lambda: fit_survey(clustered_people(), methods=[ML]), "mori", "williams"),
        (lambda: fit_risks("example:made_up_risks", draws=200), "houben", "ohmori"),
    ],
)
def test_the_references_are_those_cited_in_the_order_cited(analyse, cited, not_cited):
    result = analyse()
    references = report_of(result).methods.references
    assert REFERENCES[cited] in references and REFERENCES[not_cited] not in references
    brackets = " ".join(re.findall(r"\[([\d, ]+)\]", methods_of(result)))
    numbers = dict.fromkeys(map(int, re.findall(r"\d+", brackets)))
    assert list(numbers) == list(range(1, len(references) + 1))


def test_the_workbook_shows_a_risk_as_a_percentage_and_keeps_its_digits(risks, files):
    sheet = openpyxl.load_workbook(io.BytesIO(files["tables.xlsx"]))["estimates"]
    risk = one(risks, "risk", "bayes", year=2015)
    cells = sheet[int(risk.name) + 2]
    assert [cell.number_format for cell in cells[5:8]] == ["#,##0.000%"] * 3
    assert cells[3].number_format == "0"
    assert cells[5].value == pytest.approx(risk.estimate, rel=1e-12)
