import pytest
from hypothesis import settings
from typer.testing import CliRunner

from estimation import fit_survey
from estimation.cli import app
from tests.support import OKINAWA

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=300
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def okinawa():
    return fit_survey(OKINAWA, country="Japan")


@pytest.fixture
def estimate(tmp_path, monkeypatch):
    """Run the command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words, stdin=None):
        return CliRunner().invoke(app, list(map(str, words)), input=stdin, catch_exceptions=False)

    return run
