import re
from pathlib import Path

import pytest
from pytest import approx

from estimation import InputError, load_result, reproduce, run_analysis
from estimation.analyses.files import bundled_studies
from tests.support import ROOT, SURVEY_CSV, checks, one

HEAD = 'format_version = 1\ncommand = "survey"\ndata = "table.csv"\nmethods = ["styblo"]\n'


@pytest.fixture
def analysis(tmp_path):
    (tmp_path / "table.csv").write_text(SURVEY_CSV)

    def write(text, encoding="utf-8"):
        (tmp_path / "my.toml").write_bytes(text.encode(encoding))
        return tmp_path / "my.toml"

    return write


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_paths_are_relative_to_the_file_in_any_encoding(analysis, encoding):
    result = run_analysis(analysis(f"# Région\r\n{HEAD}seed = 5\n", encoding), level=0.9)
    assert (result.settings["seed"], result.settings["level"]) == (5, 0.9)
    assert one(result, "s").estimate < 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEAD + "sead = 3", "unknown key 'sead'. Did you mean 'seed'"),
        (HEAD + 'curve = ["constant"]', "Did you mean 'curves'"),
        (HEAD + "[variants.other]\nyeer = 1", "Did you mean 'year'"),
        (HEAD + "[reading]\nshet = 'a'", "Did you mean 'sheet'"),
        (HEAD + "[[published]]\nlabl = 'a'", "Did you mean 'label'"),
        (HEAD.replace("command", "comand"), "Did you mean 'command'"),
        (HEAD.replace("survey", "servey"), "Did you mean 'survey'"),
        (HEAD.replace("format_version = 1", ""), "format_version = 2"),
        (HEAD.replace("= 1", "= 3"), "upgrade"),
        (HEAD.replace('data = "table.csv"', ""), "'data' is missing"),
        (HEAD + 'level = "high"', "level"),
        (HEAD + "seed = ", "not valid TOML"),
    ],
)
def test_mistakes_are_named(analysis, text, cause):
    with pytest.raises(InputError, match=f"my.toml.*{cause}"):
        run_analysis(analysis(text))


def test_a_changed_input_is_noticed(analysis, tmp_path):
    run_analysis(analysis(HEAD)).save(tmp_path / "out")
    (tmp_path / "table.csv").write_text(SURVEY_CSV.replace(",65", ",66"))
    assert "has changed" in checks(run_analysis(tmp_path / "out/analysis.toml"), "input")[0].message


def test_verdicts_follow_the_files_tolerances(analysis):
    s = one(run_analysis(analysis(HEAD)), "s").estimate
    figure = '[[published]]\nlabel = "s"\nquantity = "s"\nmethod = "styblo"\n'
    figure += "reproduced = 0.01\nclose = 0.1\n"
    text = HEAD + "".join(f"{figure}value = {s + gap}\n" for gap in (0.005, 0.05, 0.5))
    verdicts = run_analysis(analysis(text)).tables["published"].verdict
    assert verdicts.tolist() == ["reproduced", "close", "not reproducible"]


@pytest.mark.parametrize("study", bundled_studies())
def test_a_template_comes_with_its_data_and_never_overwrites_an_edit(estimate, study):
    assert estimate("template", study, "mine").exit_code == 0
    path = Path("mine", f"{study}.toml")
    assert all(
        Path("mine", name).exists()
        for name in re.findall(r'(?m)^\w+ = "([^"]+\.csv)"', path.read_text())
    )
    assert "../" not in path.read_text()
    path.write_text("edited")
    assert estimate("template", study, "mine").exit_code == 2 and path.read_text() == "edited"


@pytest.mark.slow
def test_the_papers_are_reproduced_and_the_reports_are_not_stale():
    result = reproduce()
    assert result.ok and set(result.estimates.study) == set(bundled_studies())
    figures = result.estimates
    assert (figures.reason[figures.verdict != "reproduced"].str.len() > 20).all()
    assert not figures.reason.str.contains("no stated reason").any()
    stored = load_result(ROOT / "reports" / "reproduction.json").estimates
    assert stored[["label", "verdict"]].equals(figures[["label", "verdict"]]), "run: make reports"
    fixed = figures.method != "bayes"
    for column in ("published", "estimate"):
        assert stored[column][fixed].tolist() == approx(
            figures[column][fixed].tolist(), rel=1e-4, nan_ok=True
        )
    assert (
        repr(load_result(ROOT / "reports" / "reproduction.json")).split("\n")[0]
        in (ROOT / "reports/README.md").read_text()
    )
