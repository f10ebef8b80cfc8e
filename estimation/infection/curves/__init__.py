"""Risk curves. To add one, write a `Curve` in a file of its own and list it here."""

from estimation.infection.curves.age_term import AgeTerm
from estimation.infection.curves.base import Curve
from estimation.infection.curves.constant import Constant
from estimation.infection.curves.exponential import Exponential
from estimation.infection.curves.piecewise import Piecewise
from estimation.infection.curves.random_walk import RandomWalk

CURVES: dict[str, type[Curve]] = {
    curve.name: curve for curve in (Exponential, Constant, Piecewise, RandomWalk, AgeTerm)
}
