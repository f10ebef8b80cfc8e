"""A curve with its fitted parameters."""

import math
from dataclasses import dataclass, replace

from estimation.curves.base import Curve
from estimation.inference.arrays import Values
from estimation.inference.estimate import Estimate

# A frequentist fit's draws are an evenly spread sequence, whose start is itself even. By our
# judgement, this many of them are enough for a quantity that is costly to work out.
ENOUGH_EVEN_DRAWS = 1024


@dataclass(frozen=True)
class FittedCurve:
    """A curve with all of its parameters, whatever it was fitted to."""

    method: str
    curve: Curve
    parameters: Estimate[Values]

    @property
    def centre(self) -> Values:
        return self.parameters.centre

    def with_fewer_draws(self, most: int) -> "FittedCurve":
        """A posterior thinned to at most so many draws, or the start of a frequentist fit's."""
        if self.parameters.point is None:
            thinning = math.ceil(self.parameters.count / most)
            kept = slice(None, None, thinning)
        else:
            kept = slice(ENOUGH_EVEN_DRAWS)
        return replace(self, parameters=self.parameters.keeping(kept))
