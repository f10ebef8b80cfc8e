"""The kinds of answer, as the result's table `leading` names them."""

AVERAGE = "average"  # one constant hazard
TREND = "trend"  # Styblo's curve
ROUNDS = "rounds"  # the latest round's own risk, and the decline between rounds
AGE = "age"  # a hazard free in age, with a trend

# No annual risk describes these, so the prevalence leads.
FLAT = "flat"  # in age, at all ages or after childhood
FALLING = "falling"  # with age
JUMP = "jump"  # up or down, from one survey to the next
STEP = "step"  # up at one age, as after an outbreak long ago
OF_PREVALENCE = (FLAT, FALLING, JUMP, STEP)

NARROW_SPAN = 10  # years of age, over which one round cannot show a trend in time; our judgement
