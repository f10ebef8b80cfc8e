"""Risk curves. To add one, write a `Curve` in a file of its own and list it here."""

from collections.abc import Callable

from estimation.infection.model.curves.age_and_time import AgeAndTime
from estimation.infection.model.curves.age_bands import AgeBands
from estimation.infection.model.curves.age_term import AgeTerm
from estimation.infection.model.curves.base import Curve
from estimation.infection.model.curves.constant import Constant
from estimation.infection.model.curves.exponential import Exponential
from estimation.infection.model.curves.outbreak import Outbreak
from estimation.infection.model.curves.piecewise import Piecewise
from estimation.infection.model.curves.random_walk import RandomWalk
from estimation.options import SurveyOptions

CURVES: dict[str, Callable[[SurveyOptions], Curve]] = {
    "exponential": lambda options: Exponential(),
    "constant": lambda options: Constant(),
    "piecewise": lambda options: Piecewise(tuple(sorted(set(options.breaks)))),
    "random-walk": lambda options: RandomWalk(),
    "age": lambda options: AgeTerm(),
    "age-bands": lambda options: AgeBands(tuple(sorted(set(options.age_breaks)))),
    "age-and-time": lambda options: AgeAndTime(),
    "outbreak": lambda options: Outbreak(),
}
