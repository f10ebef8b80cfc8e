"""The kinds of answer, as the result's table `leading` names them, and the kinds of share."""

AVERAGE = "average"  # one constant hazard
TREND = "trend"  # Styblo's curve
ROUNDS = "rounds"  # the latest round's own risk, and the decline between rounds
AGE = "age"  # a hazard free in age, with a trend
CURVED = "curved"  # a trend that bends, where the simpler curves fit badly
LATE = "late"  # a steady risk from the youngest age tested, in a survey without children
WITHOUT_TREND = (AVERAGE, LATE)

# No annual risk describes these, so the prevalence leads.
FLAT = "flat"  # in age, at all ages or after childhood
FALLING = "falling"  # with age
JUMP = "jump"  # up or down, from one survey to the next
STEP = "step"  # up at one age, as after an outbreak long ago
UNFIT = "unfit"  # every curve that was tried fits badly
OF_PREVALENCE = (FLAT, FALLING, JUMP, STEP, UNFIT)

NARROW_SPAN = 10  # years of age, over which one round cannot show a trend in time; our judgement


# What a row of the result's table `shares` is by, where it is not by a column of the file.
ALL = "(all)"
AGE_GROUPS = "(age)"
STANDARD = "(standard)"
