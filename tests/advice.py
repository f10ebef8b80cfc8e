"""Follow our own advice as a user would, down every branch, to its end."""

import json
from dataclasses import dataclass

from typer.testing import CliRunner

from estimation.cli import app

# The quickest method of each command, since it is the reading that is on trial.
QUICK = {
    "survey": ["--method", "maximum-likelihood"],
    "risk": ["--method", "least-squares"],
    "mortality": ["--to", "2030", "--method", "log-linear", "--no-backtest"],
    "incidence": ["--to", "2030", "--method", "log-linear", "--no-backtest"],
    "hiv": ["--method", "maximum-likelihood"],
}
MOST_STEPS = 3


@dataclass(frozen=True)
class End:
    """Where some pieces of advice led: to a result, or to a refusal that advises nothing."""

    steps: list[list[str]]
    status: int
    printed: dict

    def value(self, quantity, **keys):
        rows = [row for row in self.printed["estimates"] if row["quantity"] == quantity]
        rows = [row for row in rows if all(row.get(key) == keys[key] for key in keys)]
        return rows[-1]["estimate"]


def run(command, file, *options):
    """The exit status, and what --json printed. A traceback is raised."""
    words = [command, str(file), *map(str, options), "--json"]
    if "--method" not in words:
        words += QUICK.get(command, [])
    ran = CliRunner().invoke(app, words, catch_exceptions=False)
    return ran.exit_code, json.loads(ran.stdout)


def advice_of(status, printed):
    """Of a refusal, or of the checks that failed."""
    if status == 2:
        return printed["advice"]
    failed = [check for check in printed["checks"] if check["status"] == "fail"]
    return list({tuple(words): words for check in failed for words in check["advice"]}.values())


def follow(command, file, *options, steps=()):
    status, printed = run(command, file, *options, *(word for step in steps for word in step))
    advice = advice_of(status, printed)
    if not advice:
        return [End(list(steps), status, printed)]
    assert len(steps) < MOST_STEPS, f"{file}: still advising after {steps}"
    assert not any(step in steps for step in advice), f"{file}: advice loops at {advice}"
    return [end for step in advice for end in follow(command, file, *options, steps=(*steps, step))]
