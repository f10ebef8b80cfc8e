"""Plain pymc.sample, the fall back to it, and a damaged cache."""

import pytest
from pytest import approx

from estimation import fit_survey
from estimation.inference import compiling
from tests.support import checks, one

OPTIONS = {"methods": ["bayes"], "curves": ["exponential"], "draws": 2000}


def assert_agrees_with_importance_sampling(result):
    ours, usual = (
        one(each, "s") for each in (result, fit_survey("example:okinawa_1968", **OPTIONS))
    )
    width = usual.upper - usual.lower
    assert ours.estimate == approx(usual.estimate, abs=0.1 * width)
    assert ours.upper - ours.lower == approx(width, rel=0.25)
    assert result.ok and result.settings["samplers"] == ["pymc"]
    assert "pymc.sample" in checks(result, "convergence")[0].message


@pytest.mark.slow
def test_the_sampler_pymc_gives_the_same_posterior(capfd):
    result = fit_survey("example:okinawa_1968", sampler="pymc", **OPTIONS)
    assert_agrees_with_importance_sampling(result)
    assert capfd.readouterr() == ("", "")


@pytest.mark.slow
def test_a_missing_internal_falls_back_with_a_note(monkeypatch):
    from nutpie import compiled_pyfunc

    monkeypatch.delattr(compiled_pyfunc, "from_pyfunc")
    result = fit_survey("example:okinawa_1968", sampler="nuts", **OPTIONS)
    assert_agrees_with_importance_sampling(result)
    assert any("from_pyfunc" in note for note in result.settings["notes"])


@pytest.mark.parametrize("is_the_cache", [True, False])
def test_a_cache_is_cleared_only_if_it_was_at_fault(is_the_cache, monkeypatch, tmp_path):
    folder = tmp_path / "numba"
    folder.mkdir()

    def machine_code(*arguments, cached):
        if cached or not is_the_cache:
            raise EOFError

    monkeypatch.setattr(compiling, "_compiled", {})
    monkeypatch.setattr(compiling, "_structure", lambda *graph: ())
    monkeypatch.setattr(compiling, "_cache_folder", lambda: folder)
    monkeypatch.setattr(compiling, "_machine_code", machine_code)
    if is_the_cache:
        compiling.with_gradient([], None, [])
    else:
        with pytest.raises(EOFError):
            compiling.with_gradient([], None, [])
    assert folder.exists() != is_the_cache
