"""The works that reports cite. The manual's list of references is written from this one.

A volume or a page is given only where it could be checked.
"""

REFERENCES = {
    "brookmeyer": "Brookmeyer R, Gail MH. A method for obtaining short-term projections and lower "
    "bounds on the size of the AIDS epidemic. J Am Stat Assoc 1988;83:301-308.",
    "harvey": "Harvey AC. Forecasting, structural time series models and the Kalman filter. "
    "Cambridge: Cambridge University Press; 1989.",
    "nuts": "Hoffman MD, Gelman A. The No-U-Turn sampler: adaptively setting path lengths in "
    "Hamiltonian Monte Carlo. J Mach Learn Res 2014;15:1593-1623.",
    "houben": "Houben RMGJ, Dodd PJ. The global burden of latent tuberculosis infection: a "
    "re-estimation using mathematical modelling. PLoS Med 2016;13:e1002152.",
    "kim": "Kim HJ, Fay MP, Feuer EJ, Midthune DN. Permutation tests for joinpoint regression with "
    "applications to cancer rates. Stat Med 2000;19:335-351.",
    "kim_bic": "Kim HJ, Chen HS, Midthune D, et al. Data-driven choice of a model selection method "
    "in joinpoint regression. J Appl Stat 2023.",
    "minami": "Minami N. Possible consequences of rubella vaccination limited to schoolgirls. "
    "In Japanese.",
    "mori": "Mori T. Epidemiological analysis of tuberculosis in Okinawa. Report 1. Trend of "
    "tuberculosis infection analyzed by Stýblo's model. Kekkaku 1971;46:357-364. In Japanese.",
    "ohmori": "Ohmori M. Estimating the year of eradication of tuberculosis in Japan. "
    "Kekkaku 1991;66:819-828. In Japanese.",
    "styblo": "Styblo K, Meijer J, Sutherland I. The transmission of tubercle bacilli: its trend "
    "in a human population. Bull Int Union Tuberc 1969;42:5-104.",
    "tanaka": "Tanaka K. Estimation of number of people with human immunodeficiency virus in "
    "Japan (1994-2007). Iryo Kanren Kansen 2009;2:1-6. In Japanese.",
    "population": "United Nations. World Population Prospects 2024.",
    "end_tb": "Uplekar M, Weil D, Lonnroth K, et al. WHO's new End TB Strategy. "
    "Lancet 2015;385:1799-1801.",
    "van_sighem": "van Sighem A, Nakagawa F, De Angelis D, et al. Estimating HIV incidence, time "
    "to diagnosis, and the undiagnosed HIV epidemic using routine surveillance data. "
    "Epidemiology 2015;26:653-660.",
    "rhat": "Vehtari A, Gelman A, Simpson D, Carpenter B, Bürkner PC. Rank-normalization, folding, "
    "and localization: an improved R-hat for assessing convergence of MCMC. "
    "Bayesian Anal 2021;16:667-718.",
    "pareto_k": "Vehtari A, Simpson D, Gelman A, Yao Y, Gabry J. Pareto smoothed importance "
    "sampling. J Mach Learn Res 2024;25(72):1-58.",
    "williams": "Williams MR, Savitsky TD. Uncertainty estimation for pseudo-Bayesian inference "
    "under complex sampling. Int Stat Rev 2021;89:72-107.",
    "yanagawa": "Yanagawa H, Shigematsu I, Kato T. An attempt to estimate the mortality rate from "
    "tuberculosis in Japan in 1980. Kekkaku 1971. In Japanese.",
}


class Citations:
    """Numbers the works in the order in which they are first cited: `cite("mori")` is "[1]"."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def __call__(self, *works: str) -> str:
        numbers = [self._numbers.setdefault(work, len(self._numbers) + 1) for work in works]
        return f"[{', '.join(map(str, sorted(numbers)))}]"

    @property
    def references(self) -> list[str]:
        return [REFERENCES[work] for work in self._numbers]
