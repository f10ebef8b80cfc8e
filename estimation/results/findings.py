"""What a subject gathers as it works, and the `Record` that is made of it."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import cycle
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from estimation.errors import InputError, NotApplicable, NotIdentified
from estimation.inference import progress
from estimation.inference.estimate import Estimate
from estimation.inference.priors import Priors, describe
from estimation.messages import Message
from estimation.results import fit_tables
from estimation.results.checks import Check, Status, convergence
from estimation.results.draws import DRAWS, draws_of
from estimation.results.fits import Fitted, StoredFit
from estimation.results.quantities import QUANTITIES
from estimation.results.record import Record, estimates_frame
from estimation.tables.groups import Group

T = TypeVar("T")
U = TypeVar("U")
_MOST_NOTES_ASSUMED = 12  # notes that are repeated among the assumptions


@dataclass
class Findings:
    """Estimates, checks, tables and fits. What is added is labelled with `group`."""

    level: float
    group: str = ""
    rows: list[dict[str, Any]] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    tables: dict[str, list[pd.DataFrame]] = field(default_factory=dict)
    priors: dict[str, str] = field(default_factory=dict)
    draws: list[StoredFit] = field(default_factory=list)
    fits: list[Fitted] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # shown with the checks, but no cause for care
    own_quantities: set[str] = field(default_factory=set)  # of a user's own curve
    refused: list[Group] = field(default_factory=list)  # the groups that could not be read
    # What this group offers to a total over groups. Each value can be added to its like.
    summable: dict[Any, Any] = field(default_factory=dict)

    def add(
        self,
        quantity: str,
        method: str,
        estimate: Any,
        lower: Any = math.nan,
        upper: Any = math.nan,
        **keys: Any,
    ) -> None:
        """Add a row, or one for each element where the arguments are sequences."""
        if quantity not in QUANTITIES and quantity not in self.own_quantities:
            raise LookupError(f"{quantity} is not declared in results/quantities.py")
        columns = {"estimate": estimate, "lower": lower, "upper": upper, **keys}
        arrays = np.broadcast_arrays(*(np.atleast_1d(value) for value in columns.values()))
        fixed = {"quantity": quantity, "method": method, "group": str(self.group)}
        for row in zip(*(array.ravel().tolist() for array in arrays), strict=True):
            self.rows.append(fixed | dict(zip(columns, row, strict=True)))

    def report(
        self,
        quantity: str,
        method: str,
        estimate: Estimate[np.ndarray],
        whole: bool = False,
        **keys: Any,
    ) -> None:
        """Add an estimate with its interval, and keep the draws that gave that interval.

        With `whole`, each limit is one of the draws.
        """
        first = len(self.rows)
        lower, middle, upper = estimate.interval(self.level, whole)
        self.add(quantity, method, middle, lower, upper, **keys)
        for row, draws in zip(self.rows[first:], cycle(draws_of(estimate))):
            row[DRAWS] = draws

    def for_group(self, group: str) -> "Findings":
        """These same findings, adding under another group's label."""
        return replace(self, group=group)

    def check(self, name: str, status: Status, message: str, method: str | None = None) -> None:
        self.record(Check(name, status, message, method))

    def record(self, *checks: Check | None) -> None:
        for check in checks:
            if check is not None:
                self.checks.append(replace(check, group=self.group))

    @contextmanager
    def about(self, subject: str, curve: str | None = None) -> Iterator[None]:
        """Start the message of each check recorded meanwhile with its subject, if there is one."""
        first = len(self.checks)
        yield
        if subject:
            self.checks[first:] = [
                replace(check, message=check.message.after(f"{subject}: "), curve=curve)
                for check in self.checks[first:]
            ]

    def mark_as_beside(self, first_check: int, curve: str) -> None:
        """The checks from this one on are of a curve on which the answer does not rest."""
        self.checks[first_check:] = [
            replace(check, message=check.message.changed(concerns="method"), curve=curve)
            for check in self.checks[first_check:]
        ]

    @contextmanager
    def guarding(self, method: str | None, expect_unidentified: bool = False) -> Iterator[None]:
        """Turn a method that does not apply, or that breaks down, into a check, and go on."""
        doing = ["fitting"]
        if self.group:
            doing.append(self.group)
        if method:
            doing.append(f"by {method}")
        progress.status(" ".join(doing))
        try:
            yield
        except NotApplicable as error:
            self.skip(str(method), error.reason + ".", error.remedy)
        except NotIdentified as error:
            message = Message(f"{method} is not identified: " + error.reason + ".", error.remedy)
            self.check("identification", "warn" if expect_unidentified else "fail", message, method)
        except (np.linalg.LinAlgError, ArithmeticError) as error:
            self.check("fit", "fail", f"The fit broke down ({error}).", method)

    def skip(self, method: str, reason: str, remedy: str = "") -> None:
        message = Message(f"{method} was not run: " + reason, remedy, concerns="method")
        self.check("applicability", "warn", message, method)

    def assume(self, *sentences: str) -> None:
        self.assumptions.extend(sentences)

    def table(self, name: str, columns: Mapping[str, Any] | pd.DataFrame) -> None:
        frame = pd.DataFrame(columns)
        frame.insert(0, "group", str(self.group))
        self.tables.setdefault(name, []).append(frame)

    def keep(self, fit: StoredFit, priors: Priors | None = None) -> None:
        """Record a Bayesian fit: its convergence, the priors that users can change, and itself."""
        self.record(convergence(fit.posterior, fit.method))
        self.priors.update(describe(priors or fit.model.priors))
        self.draws.append(replace(fit, group=str(self.group)))
        if fit.posterior.note:
            self.notes.append(fit.posterior.note)

    def offer(self, fit: Fitted) -> None:
        """Keep a fit that a user may predict from, or look into."""
        self.fits.append(replace(fit, group=str(self.group)))

    def extend(self, other: "Findings") -> None:
        self.rows += other.rows
        self.checks += other.checks
        self.assumptions += other.assumptions
        self.priors |= other.priors
        self.draws += other.draws
        self.fits += other.fits
        self.notes += other.notes
        for name, frames in other.tables.items():
            self.tables.setdefault(name, []).extend(frames)

    def usable(self, make: Callable[[Group, T], U], groups: Mapping[Group, T]) -> dict[Group, U]:
        """What can be made of each group. A refusal stops the analysis only if all have one."""
        made = {}
        refusals = []
        for group, data in groups.items():
            try:
                made[group] = make(group, data)
            except InputError as error:
                refusals.append(error)
                self.refuse(group, error.message.after("This group has no result. "))
        if not made:
            raise refusals[0]
        return made

    def refuse(self, group: Group, message: str) -> None:
        """Go on without a group, and say why."""
        self.refused.append(group)
        self.for_group(group).check("input", "warn", message)

    def note_input(self, notes: Iterable[str], doubts: Iterable[str]) -> None:
        """Show the reader's choices among the assumptions, and its doubts among the checks."""
        self.assume(*notes)
        for doubt in doubts:
            self.check("input", "warn", doubt)

    def note_unasked(self, asked: Collection[str]) -> None:
        """A method that nobody asked for by name, and that does not apply, needs no warning.

        It keeps one where it explains why a group has no answer.
        """
        if not self.rows:
            return
        unanswered = {check.group for check in self.checks if check.name == "estimates"}
        kept = []
        for check in self.checks:
            unasked = check.method is not None and check.method not in asked
            if check.name != "applicability" or not unasked or check.group in unanswered:
                kept.append(check)
            elif check.group:
                self.notes.append(check.message.after(f"{check.group}: "))
            else:
                self.notes.append(check.message)
        self.checks = kept

    def result(self, expects_rows: bool = True, **settings: Any) -> Record:
        is_said = any(check.name == "estimates" for check in self.checks)
        if expects_rows and not (self.rows or is_said):
            self.check("estimates", "fail", "No method gave an estimate; the checks say why.")
        if self.notes:
            settings["notes"] = list(dict.fromkeys(self.notes))
            self.assume(*self.notes[:_MOST_NOTES_ASSUMED])
        if self.priors:
            settings["priors"] = self.priors
        for fit in fit_tables.drawn_fits(self.draws):
            of_group = self.for_group(fit.group)
            of_group.table("prior_and_posterior", fit_tables.prior_and_posterior(fit))
            of_group.table("predictive_check", fit_tables.predictive_check(fit, self.level))
        if self.draws:
            settings["samplers"] = sorted({stored.posterior.sampler for stored in self.draws})
        tables = {name: pd.concat(parts, ignore_index=True) for name, parts in self.tables.items()}
        row_draws = {place: row.pop(DRAWS) for place, row in enumerate(self.rows) if DRAWS in row}
        return Record(
            estimates=estimates_frame(self.rows),
            checks=tuple(dict.fromkeys(self.checks)),
            assumptions=tuple(dict.fromkeys(map(str, self.assumptions))),
            tables=tables,
            settings=settings,
            _draws=tuple(self.draws),
            _fits=tuple(self.fits),
            _row_draws=row_draws,
        )
