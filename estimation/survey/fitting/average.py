"""The average risk: one constant hazard through all rows, which every survey is given."""

from estimation.errors import NotApplicable, NotIdentified
from estimation.results.findings import Findings
from estimation.survey.fitting import bayes
from estimation.survey.fitting.frequentist import to_fit
from estimation.survey.fitting.search import Solution
from estimation.survey.outputs import assumptions, rows
from estimation.survey.plan import Plan


def add_average_beside(findings: Findings, plan: Plan, constant: Solution) -> None:
    """Where another estimate leads. A method that cannot give it leaves a note."""
    for method in plan.likelihood_methods:
        try:
            if method == "bayes":
                fit = bayes.quick_fit(constant, plan.bayesian(constant.model), plan.settings)
            else:
                fit = to_fit(constant, method, findings.level)
        except (NotApplicable, NotIdentified) as error:
            findings.notes.append(f"There is no average risk by {method}: {error.reason}.")
        else:
            rows.add_average_risk(findings, fit)
            findings.assume(assumptions.AVERAGE)
