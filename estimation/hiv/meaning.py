"""Whom each column of HIV reports counts, recoded so that nobody is counted twice."""

import re

import numpy as np
import pandas as pd

from estimation.errors import CAN_ASK, InputError
from estimation.hiv import bands
from estimation.hiv.model.epidemic import Incubation
from estimation.hiv.model.reports import HIDDEN
from estimation.hiv.options import HivOptions
from estimation.messages import (
    Message,
    advise,
    choice,
    flag,
    joined,
    question,
)
from estimation.results.findings import Findings
from estimation.tables.cells import plain
from estimation.tables.table import Table

_SAYS_INCLUSIVE = re.compile(r"with (?:or|and) without|incl(?:uding|\.) aids|regardless|any stage")
_SAYS_ALL_AIDS = re.compile(r"classification|stage 3")  # the US CDC's words for all AIDS
_SAYS_EXCLUSIVE = re.compile(r"without|before|not? ?aids|感染者")


def meaning_of_counts(table: Table, options: HivOptions) -> str | None:
    """Whether the HIV column leaves out those first diagnosed at AIDS; None if nothing says.

    It is "exclusive" if it leaves them out, and "inclusive" if it counts them.
    """
    if table.has("aids") and not table.has("hiv"):
        return "inclusive"
    if options.counts is not None:
        return options.counts
    hiv = plain(table.roles.get("hiv", ""))
    if _SAYS_INCLUSIVE.search(hiv) or bands.hold_aids(table):
        return "inclusive"
    if _SAYS_EXCLUSIVE.search(hiv):
        return "exclusive"
    if table.has("concurrent") or _SAYS_ALL_AIDS.search(plain(table.roles.get("aids", ""))):
        return "inclusive"
    return None


def say_how_counted(table: Table, options: HivOptions, findings: Findings) -> None:
    meaning = meaning_of_counts(table, options)
    if not table.has("hiv"):
        table.note(f"Column {table.roles['aids']!r} was read as all new cases of AIDS.")
        return
    hiv = table.roles["hiv"]
    if meaning == "exclusive" and bands.hold_aids(table):
        raise InputError(
            "a band counts people with AIDS, so the HIV column must count them too.",
            "Leave out " + flag("--counts") + ".",
            file=table.name,
        )
    if meaning == "inclusive" and table.has("concurrent"):
        table.note(
            f"The counts are inclusive: the concurrent diagnoses in {table.roles['concurrent']!r} "
            f"were taken out of {hiv!r}, and stand for those first diagnosed at AIDS."
        )
    elif meaning is None and table.has("aids"):
        if CAN_ASK.is_set():
            aids = table.roles["aids"]
            raise InputError(
                question(
                    f"is a person diagnosed with AIDS counted in both {hiv!r} and {aids!r}?",
                    choice("they are in both, as in most countries", "--counts", "inclusive"),
                    choice(f"they are only in {aids!r}, as in Japan", "--counts", "exclusive"),
                    file=table.name,
                )
            )
        either = joined(" or ", [advise("--counts", "exclusive"), advise("--counts", "inclusive")])
        message = Message(
            f"{hiv!r} was read as diagnosed before AIDS, and {table.roles['aids']!r} as first "
            "diagnosed at AIDS, as in Japan. Most countries count late diagnoses in both, which "
            "would make this answer far too high.",
            "Say which with " + either + ", or name a column of concurrent diagnoses.",
        )
        findings.check("counts", "warn", message)
    if table.has("migrants"):
        table.note(
            f"The people in {table.roles['migrants']!r} were taken out of {hiv!r}: they were "
            "infected and diagnosed elsewhere. They count among those living with HIV."
        )


def goes_by_stage(table: Table, options: HivOptions) -> bool:
    """Whether infection passes through the CD4 stages, though the file may have no CD4 counts.

    Leaving out those columns must not change the natural history. Japan's exclusive counts have
    always had the Weibull time, and keep it.
    """
    if options.natural_history is not None:
        return options.natural_history == "stages"
    has_own_weibull = (
        Incubation(options.incubation_median, options.incubation_shape) != Incubation()
    )
    is_inclusive = meaning_of_counts(table, options) == "inclusive" or table.has("concurrent")
    return is_inclusive and not has_own_weibull


def recoded(table: Table, rows: pd.DataFrame, options: HivOptions) -> pd.DataFrame:
    """Give the counts the meanings that `Reports` has for their names."""
    rows = rows.assign(all_aids=np.nan, diagnoses=np.nan)
    hidden = {name.removeprefix(HIDDEN): rows.pop(name) for name in rows.filter(like=HIDDEN)}
    is_exact = pd.DataFrame(hidden, rows.index).isna().all(axis=1)
    problem = "is more than the HIV diagnoses, of which it must be a part"

    rows["hiv"] -= rows.migrants.fillna(0)
    table.refuse_rows((rows.hiv < 0) & is_exact, "migrants", problem)

    inclusive = meaning_of_counts(table, options) == "inclusive"
    everyone = rows.hiv if inclusive else rows.hiv + rows.concurrent.fillna(0)
    by_band = bands.partition(table, rows, everyone)
    for role in bands.in_table(table)[-1:]:
        overlap = "does not agree with the other counts of its row: a band would be negative"
        table.refuse_rows((by_band < 0).any(axis=1) & is_exact, role, overlap)
    for role in set(hidden) & set(bands.ROLES):
        most = hidden.pop(role)
        hidden |= {name: most for name in by_band if by_band[name].equals(rows[role])}

    if inclusive or table.has("concurrent"):
        rows["all_aids"] = rows.aids
        rows["aids"] = rows.concurrent
        names = {"aids": "all_aids", "concurrent": "aids"}
        hidden = {names.get(name, name): most for name, most in hidden.items()}
    if inclusive:
        table.refuse_rows((rows.aids > rows.hiv) & is_exact, "concurrent", problem)
        # Without its concurrent diagnoses, a year's total cannot be split into the two kinds.
        rows["diagnoses"] = rows.hiv.where(rows.aids.isna())
        rows["hiv"] = rows.hiv - rows.aids
        hidden |= {"diagnoses": hidden["hiv"]} if "hiv" in hidden else {}
    rows = rows.drop(columns=["concurrent", *bands.ROLES]).join(by_band).clip(lower=0)
    return rows.assign(**{HIDDEN + name: most for name, most in hidden.items()})
