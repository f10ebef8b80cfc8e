"""The design and the calculation of a planned survey, for the methods section."""

from estimation.reporting.bibliography import Citations
from estimation.reporting.view import View


def data(view: View) -> list[str]:
    options = view.options
    return [
        f"We planned for {options['clusters']:,} clusters of {options['cluster_size']:,} people, "
        f"and an annual risk of infection of {100 * options['risk']:g}%."
    ]


def model(view: View, cite: Citations) -> list[str]:
    sentences = [
        "We worked out the precision with which a cluster survey would estimate the risk, under a "
        f"catalytic model of infection {cite('styblo', 'mori')}."
    ]
    if view.has("average_risk_error"):
        sentences.append(
            "For the average risk, sizes follow from the large-sample variance of a constant "
            "hazard, the design effect and Student's t."
        )
    if view.has("power_of_two_surveys"):
        sentences.append("The power of a second survey is that of Welch's test of the two hazards.")
    if view.has("power"):
        sentences.append(
            f"For the trend, {view.options['runs']:,} surveys of each of several sizes were "
            "simulated person by person, and fitted by maximum likelihood with design-based "
            "intervals. The size needed was scaled from the nearest size simulated."
        )
    return sentences
