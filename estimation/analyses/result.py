"""The result of any analysis."""

import math
import os
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from estimation.errors import InputError, require_known
from estimation.inference import generations
from estimation.results.datasets import of_one_fit
from estimation.results.fits import Fitted, choose, choose_frequentist, not_stored
from estimation.results.record import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame
    from xarray import DataArray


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
        sample_stats. They are computed when first asked for. Each variable's attribute `fit` says
        which fit it belongs to. For the draws of the report's own numbers, use `draws`.
        """
        if not self._datasets:
            return None
        # Copies, so that what a user adds or changes does not reach a later `save`.
        copies = {name: dataset.copy(deep=True) for name, dataset in self._datasets.items()}
        return generations.container(copies)

    def draws(self, quantity: str, method: str | None = None, **keys: Any) -> "DataArray":
        """Return the draws from which the interval of a quantity comes.

        The first dimension is `draw`. Each key that tells the quantity's rows apart, such as `year`
        or `scenario`, is a further dimension. One method's draws with the same number belong
        together, in all years and quantities. A year after 2100 is infinite.

        Args:
            quantity: A name in `estimates`, such as "eradication_year".
            method: The default is the method that leads the report.
            **keys: A value, or a list of values, for any other column of `estimates`. Where a
                quantity is given both by age and for all ages, the default is all ages.

        Examples:
            >>> from estimation import fit_survey
            >>> risk = fit_survey("example:okinawa_1968", methods=["bayes"]).draws("risk")
            >>> risk.dims
            ('draw', 'year')
            >>> round(float((risk.sel(year=1968) / risk.sel(year=1958)).median()), 1)
            0.3
        """
        from estimation.analyses.labelled_draws import labelled_draws

        return labelled_draws(self, quantity, method, keys)

    def predict(self, frame: Any) -> "DataFrame":
        """Estimate, by each method, for the years, ages and groups in the rows of `frame`.

        A survey gives the prevalence and the annual risk from its leading curve. Published risks
        give the risk. A forecast gives the rate and the count. The column `extrapolated` marks a
        risk or a prevalence that reaches beyond the data.

        Args:
            frame: A DataFrame, or a mapping of lists, with `year`, `age` and any column by which
                the groups were made. Without such a column, every group is predicted.

        Examples:
            >>> from estimation import fit_survey
            >>> result = fit_survey("example:okinawa_1968", methods=["least-squares"])
            >>> found = result.predict({"year": [1975], "age": ["5-9"]})
            >>> found.quantity.tolist()
            ['prevalence', 'risk']
        """
        from estimation.analyses.prediction import predict

        return predict(self._reaching(frame), frame)

    def _reaching(self, frame: Any) -> "Result":
        """A forecast ends in its target year, so it is made again for a later one."""
        years = frame.get("year", ()) if hasattr(frame, "get") else ()
        last = pd.to_numeric(pd.Series(years), errors="coerce").max()
        if self._options is None or not last > self.settings.get("to", math.inf):
            return self
        again = getattr(import_module("estimation"), self._options.function)
        return again(**vars(self._options) | {"to": math.ceil(last), "backtest": False})

    def side_by_side(self) -> "DataFrame":
        """Return the headline quantities, with a block of three columns for each method.

        Examples:
            >>> from estimation import fit_survey
            >>> table = fit_survey("example:okinawa_1968").side_by_side()
            >>> table.loc["s", "least-squares"].estimate.round(3).item()
            -0.117
        """
        from estimation.analyses.side_by_side import side_by_side

        return side_by_side(self)

    def plot(self, name: str | None = None, ax: Any = None) -> "Axes":
        """Draw one of the report's figures, and return its axes.

        Args:
            name: One of the names in `figures()`. The default is the figure that leads the report.
            ax: Your own matplotlib axes, or a list of them for a figure with several panels.
                Without it, pyplot makes a new figure.
        """
        from estimation.reporting import charts, report

        by_name = {chart.name: chart for chart in report.report_of(self).charts}
        if not by_name:
            raise InputError("This result has no figure.")
        if name is None:
            name = next(iter(by_name))
        require_known("figure", name, by_name)
        return charts.draw_on(by_name[name], ax)

    def to_arviz(
        self, *, group: str | None = None, curve: str | None = None, method: str | None = None
    ) -> Any:
        """Return one Bayesian fit in ArviZ's own container. It is chosen as in `to_pymc`.

        The variables have no prefixes. The groups are those of `posterior`, and prior_predictive.
        """
        fit = choose(self._draws, group, curve, method)
        datasets = of_one_fit(fit, self.settings["seed"])
        return generations.container(
            {name: data.copy(deep=True) for name, data in datasets.items()}
        )

    def to_statsmodels(
        self, *, group: str | None = None, curve: str | None = None, method: str | None = None
    ) -> Any:
        """Return the results object of a fit that statsmodels made.

        Those fits are the regression lines of a forecast, the rate ratios, and least squares
        through published risks.

        Args:
            group: The group's label, such as "sex=male". The line of one age is "age=5-9" or
                "sex=male, age=5-9", and the rate ratios are "adjusted".
            curve: The risk curve, where several were fitted; otherwise the first.
            method: A frequentist method. The default is log-linear, or least-squares.
        """
        fits = [fit for fit in self._frequentist() if fit.statsmodels is not None]
        if not fits:
            raise InputError(
                "statsmodels made none of this result's fits.",
                "For a frequentist fit's covariance matrix, call covariance().",
            )
        return choose_frequentist(fits, group, curve, method).statsmodels

    def covariance(
        self, *, group: str | None = None, curve: str | None = None, method: str | None = None
    ) -> "DataFrame":
        """Return the covariance matrix of a frequentist fit, chosen as in `to_statsmodels`.

        For a survey, published risks or HIV, it is that of the draws behind the intervals. So it
        allows for the design, for overdispersion, and for Student's t in a small table.

        Examples:
            >>> from estimation import fit_survey
            >>> list(fit_survey("example:okinawa_1968").covariance())
            ['s', 'c']
        """
        fits = [fit for fit in self._frequentist() if fit.has_covariance]
        if not fits:
            raise InputError(
                "No fit in this result has a covariance matrix. A Bayesian fit has draws in its "
                "place, and a profile likelihood has only limits."
            )
        return choose_frequentist(fits, group, curve, method).covariance_matrix()

    def _frequentist(self) -> tuple[Fitted, ...]:
        if self._fits is None:
            raise not_stored("fitted models")
        return self._fits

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
