"""The commands that are built from a declaration of their options.

The flags, the Python function and its docstring, analysis files, the page and the reference all
follow from these classes. Nothing here imports a numerical library.
"""

from estimation.eradication.options import EradicationOptions
from estimation.hiv.options import HivOptions
from estimation.inspect.options import InspectOptions
from estimation.mortality.options import IncidenceOptions, MortalityOptions
from estimation.options.shared import Options
from estimation.plan.options import PlanOptions
from estimation.risk.options import RiskOptions
from estimation.survey.options import SurveyOptions
from estimation.vaccination.options import VaccinationOptions

ANALYSES: dict[str, type[Options]] = {
    declared.command: declared
    for declared in (
        SurveyOptions,
        RiskOptions,
        EradicationOptions,
        MortalityOptions,
        IncidenceOptions,
        HivOptions,
        VaccinationOptions,
        PlanOptions,
    )
}
COMMANDS = ANALYSES | {InspectOptions.command: InspectOptions}
