"""A message is a value, which each front puts into its own words."""

import ast
import json
import pickle
import re

import pytest

from estimation import InputError, load_result
from estimation.commands import COMMANDS
from estimation.messages import Advice, Flag, Message, Text, advise, aside, blank, flag
from estimation.options.declaration import flags_of
from estimation.options.wording import as_arguments
from estimation.survey.options import SurveyOptions
from tests.support import ROOT

AN_OPTION = re.compile(r"(?<![\w-])--[a-z][a-z0-9-]*")
MENTIONS = ("flag", "blank", "advise", "aside", "Flag")
# Where options are declared or shown as the command line's own, and not named in a message.
DECLARING = ("options.py", "options/shared.py", "options/declaration.py", "cli/")
BY_THE_WAY = {"--json", "--out", "--help", "--version", "--port", "--no-browser", "--variant"}
MESSAGE = Message(
    "The ages may be months" + aside("--age-unit") + ".",
    "Give " + advise("--by", "age group") + ", or " + blank("--year", "YEAR") + ".",
    file="schools.csv",
    rows=[3, 4],
    column="age",
)


def test_one_message_has_a_wording_for_each_front():
    start = "schools.csv, row 3, column 'age': The ages may be months"
    assert f"{start} (--age-unit). Give --by 'age group', or --year YEAR." == MESSAGE
    assert as_arguments(MESSAGE, SurveyOptions) == (
        f'{start} (age_unit). Give by=["age group"], or year=YEAR.'
    )
    assert MESSAGE.for_reader == f"{start}."
    assert MESSAGE.advice == [["--by", "age group"]]


def test_advice_of_several_options_is_one_call_and_a_blank_cannot_be_run():
    columns = (Flag("--column", "age=Age"), Flag("--column", "tested=N"))
    whole = Message("No ages.", Text(Advice(columns, ("survey", "my file.csv"))))
    assert whole.endswith("estimate survey 'my file.csv' --column age=Age --column tested=N")
    call = 'fit_survey(..., columns={"age": "Age", "tested": "N"})'
    assert as_arguments(whole, SurveyOptions).endswith(call)
    assert whole.advice == [["--column", "age=Age", "--column", "tested=N"]]
    assert Message("No year.", Text(Advice((Flag("--year", "YEAR", blank=True),)))).advice == []


def test_a_users_own_words_are_never_taken_for_an_option():
    message = Message("No column '--year 5'.", "Leave out " + flag("--by") + ".")
    assert as_arguments(message, SurveyOptions) == "No column '--year 5'. Leave out by."


def test_an_error_keeps_its_parts_between_processes():
    copy = pickle.loads(pickle.dumps(InputError(MESSAGE)._reworded("in other words")))
    assert str(copy) == "in other words"
    assert (copy.message, copy.message.rows) == (MESSAGE, (3, 4))
    assert copy.message.advice == MESSAGE.advice


def test_with_json_an_error_prints_its_advice(estimate):
    run = estimate("mortality", "example:japan_tb_mortality_by_sex", "--to", 1990, "--json")
    assert run.exit_code == 2
    assert ["--by", "sex"] in json.loads(run.stdout)["advice"]


@pytest.mark.parametrize("version", ["version-1", "version-2"])
def test_a_stored_message_of_words_alone_is_read_at_the_door(version):
    checks = load_result(ROOT / "tests" / "stored" / version).checks
    assert checks and not any(AN_OPTION.search(check.message.for_reader) for check in checks)


def _sources():
    for path in sorted((ROOT / "estimation").rglob("*.py")):
        name = path.relative_to(ROOT / "estimation").as_posix()
        if not any(part in name for part in DECLARING):
            yield name, ast.parse(path.read_text(encoding="utf-8"))


def _called(node):
    return getattr(getattr(node, "func", None), "id", None)


def test_an_option_is_named_only_as_a_value_and_is_a_declared_one():
    declared = set(BY_THE_WAY)
    for options in COMMANDS.values():
        for option in flags_of(options):
            declared.add(option.flag)
            if option.default is True:
                declared.add(option.negative_flag)
    in_words = []
    for name, tree in _sources():
        docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        for node in ast.walk(tree):
            text = node.value if isinstance(node, ast.Constant) else None
            if not isinstance(text, str) or node in docstrings or text == "--no-":
                continue
            for option in AN_OPTION.findall(text):
                assert option in declared, name
                if option != text and option not in BY_THE_WAY:
                    in_words.append(f"{name}, line {node.lineno}")
    assert in_words == []


def test_no_f_string_forgets_an_option():
    forgotten = []
    for name, tree in _sources():
        for node in ast.walk(tree):
            if isinstance(node, ast.FormattedValue) and _called(node.value) in MENTIONS:
                forgotten.append(f"{name}, line {node.lineno}")
    assert forgotten == []
