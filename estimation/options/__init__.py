"""Each analysis's options, declared once. Nothing here imports a numerical library.

The command line, the Python function and its docstring, analysis files and the reference page all
follow from these classes, and the subjects read their fields.
"""

from estimation.options.declaration import declarations
from estimation.options.eradication import EradicationOptions
from estimation.options.hiv import HivOptions
from estimation.options.inspection import InspectOptions
from estimation.options.mortality import IncidenceOptions, MortalityOptions
from estimation.options.planning import PlanOptions
from estimation.options.risk import RiskOptions
from estimation.options.shared import Options
from estimation.options.survey import SurveyOptions
from estimation.options.vaccination import VaccinationOptions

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
FILE_OPTIONS = {
    name for kind in COMMANDS.values() for name, d in declarations(kind).items() if d.option.table
}
