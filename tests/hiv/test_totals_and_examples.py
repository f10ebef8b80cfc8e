"""Totals over groups count nobody twice, and the bundled table is read as any other is."""

import shutil

import pytest
from pytest import approx

from estimation import estimate_hiv
from estimation.bundled import example_path
from tests.support import CASES, checks, one

JAPAN = "example:japan_hiv_aids"


@pytest.mark.parametrize("by", [["sex", "route"], ["route", "sex"]])
def test_nested_totals_give_one_total_in_either_order_of_the_columns(by):
    """The file's Total rows, which also hold those of unknown sex, give 4,222."""
    file = CASES / "tables" / "hiv_nested_totals.csv"
    result = estimate_hiv(file, by=by, methods=["tanaka"], counts="exclusive")
    assert one(result, "undiagnosed", "tanaka", group="").estimate == approx(4222, abs=1)


def test_the_example_declares_its_counts_and_a_copy_of_its_bytes_does_not(tmp_path):
    example = estimate_hiv(JAPAN, methods=["tanaka"])
    assert example.settings["options"]["counts"] == "exclusive"
    assert not checks(example, "counts")

    copy = estimate_hiv(shutil.copy(example_path(JAPAN), tmp_path), methods=["tanaka"])
    (warning,) = checks(copy, "counts", "warn")
    assert warning.message.advice == [["--counts", "exclusive"], ["--counts", "inclusive"]]
    assert copy.estimates.equals(example.estimates)
