"""The result of any analysis."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from estimation.inference import generations
from estimation.results.record import Record

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(Record):
    """Estimates with their checks, assumptions, and all that is needed to repeat them.

    Attributes:
        estimates: One row for each number: quantity, method, group, year, age, estimate, lower
            and upper. NaN is what does not apply, or lies past the horizon.
        checks: Each has a `name`, a `status` (pass, warn or fail), a `message`, and the `method`
            and `group` that it is about.
        assumptions: Every assumption that moves a number, as sentences.
        tables: The data as read, and intermediate steps, by name.
        settings: The command, its options, the priors, and how the input was read.
        versions: Of Python and the libraries.
    """

    @property
    def posterior(self) -> Any:
        """The Bayesian fits in ArviZ's own container, or None if there were none.

        It has the groups posterior, observed_data, log_likelihood, posterior_predictive, prior and
        sample_stats. They are computed when first asked for.
        """
        if not self._datasets:
            return None
        # Copies, so that what a user adds or changes does not reach a later `save`.
        copies = {name: dataset.copy(deep=True) for name, dataset in self._datasets.items()}
        return generations.container(copies)

    def to_pymc(
        self, *, group: str | None = None, curve: str | None = None, method: str | None = None
    ) -> Any:
        """The `pymc.Model` of a Bayesian fit: its priors, its data and its likelihood.

        Args:
            group: The group's label, such as "sex=male", where groups were fitted apart. The fits
                of all groups together are "shared" and "pooled". For tanaka-bayes it is the
                series: "hiv" or "aids".
            curve: The risk curve, where several were fitted; otherwise the first.
            method: "bayes" or "tanaka-bayes", where both ran; otherwise "bayes".

        Examples:
            >>> from estimation import fit_survey
            >>> model = fit_survey("example:okinawa_1968", methods=["bayes"]).to_pymc()
            >>> [variable.name for variable in model.free_RVs]
            ['s', 'level', 'log_noise']
        """
        from estimation.results.draws import choose

        return choose(self._draws, group, curve, method).to_pymc()

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints and `result.json` holds."""
        from estimation.reporting.as_json import to_dict

        return to_dict(self)

    def figures(self) -> "dict[str, Figure]":
        """The report's figures by name, as matplotlib figures."""
        from estimation.reporting import charts, report

        return {chart.name: charts.draw(chart) for chart in report.report_of(self).charts}

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write what `--out` writes into `folder`, whole or not at all.

        Returns the path of the report.
        """
        from estimation.reporting.folder import save

        return save(self, Path(folder))

    def __repr__(self) -> str:
        from estimation.reporting.terminal import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from estimation.reporting.html import notebook_html

        return notebook_html(self)
