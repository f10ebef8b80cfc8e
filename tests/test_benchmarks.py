"""The speed benchmark's bookkeeping. No time is asserted."""

import os
import sys

import pytest

from benchmarks import speed

pytestmark = pytest.mark.skipif(not hasattr(os, "wait4"), reason="the benchmark needs wait4")


def ending_with(status):
    return [sys.executable, "-c", f"raise SystemExit({status})"]


def test_a_row_says_when_it_timed_a_fit_whose_check_failed():
    sound = speed.warm(ending_with(0), repeats=2)
    failed = speed.warm(ending_with(3), repeats=2)
    assert "failed" not in speed.row("A fit", sound, sound)
    assert "a check failed" in speed.row("A fit", failed)
    assert "a check failed in the comparison" in speed.row("A fit", sound, failed)


def test_a_command_that_broke_down_is_not_timed():
    with pytest.raises(SystemExit, match="exited with 1"):
        speed.once(ending_with(1))
