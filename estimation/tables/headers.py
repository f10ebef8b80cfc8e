"""What a column's header says: its role, and the units of its numbers."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from estimation.errors import InputError, require_known, suggest
from estimation.tables.cells import Cell, plain
from estimation.tables.units import denominator, says_percent, without_denominator

# Each wording is compared without case, spaces, punctuation, units or a leading "number of".
_WORDINGS = {
    "age": "age ages agegroup agegroups agegrp ageband agerange ageclass agecategory agecat "
    "ageyears ageyrs agemonths agemo agemos agedays agecompleted ageatsampling ageatsurvey "
    "ageattest ageatdeath agebracket ageinterval "
    "日齢 年齢 年令 年齢階級 年齢層 年齢区分 年齢群 月齢",
    "mean_age": "meanage agemean averageage avgage 平均年齢",
    "birth_year": "birthyear yearofbirth yob born birthcohort 出生年 生年",
    "age_min": "agemin minage agelower lowerage agefrom agestart agegrpstart",
    "age_max": "agemax maxage ageupper upperage ageto ageend",
    "year": "year years yr surveyyear yearofsurvey calendaryear yearofdeath yearofdiagnosis "
    "samplingyear sampleyear collectionyear studyyear collectiondate sampledate timeperiod "
    "reportyear date surveydate testdate period periodstart tsur "
    "年 年次 年度 西暦 暦年 調査年 報告年",
    "tested": "tested n tot total totaltested examined read sample samplesize size persons "
    "personstested childrentested peopletested tests denominator number sera seratested "
    "samples samplestested participants subjects screened ntot "
    "被検者数 被験者数 検査数 検査人数 受検者数 判定者数 対象者数",
    "positive": "positive positives pos seropositive seropositives reactors infected status result "
    "tstpositive igrapositive iggpositive serostatus seropos reactive testresult "
    "陽性者数 陽性数 陽性者 陽性 判定",
    "negative": "negative negatives neg seroneg seronegative 陰性者数 陰性数 陰性",
    "equivocal": "equivocal equiv indeterminate borderline inconclusive doubtful 判定保留",
    "value": "value titre titer antibodytitre antibodytiter hititre hititer od opticaldensity "
    "concentration iuml tbagnil agnil antigennil tbantigennil elisa 抗体価",
    "antigen": "antigen tbantigen tbag ag tb1 tbag1 tbantigen1",
    "antigen_2": "tb2 tbag2 tbantigen2",
    "nil": "nil tbnil nilcontrol",
    "mitogen": "mitogen tbmitogen mit",
    "prevalence": "prevalence prev seroprevalence positivity positiverate positivityrate "
    "proportionpositive proportion 陽性率 既感染率",
    "risk": "risk ari arti annualrisk annualriskofinfection riskofinfection infectionrisk "
    "annualriskoftuberculosisinfection annualriskoftuberculousinfection annualriskoftbinfection "
    "annualinfectionrisk 感染危険率 年間感染危険率 結核感染危険率",
    "log_sd": "logsd sdlog logse selog",
    "disease_prevalence": "diseaseprevalence prevalenceofdisease tbprevalence prevalenceoftb "
    "tuberculosisprevalence prevalenceoftuberculosis eprev100k 有病率",
    "hiv_share": "hivshare tbhiv etbhivprct",
    "induration": "induration indurationmm tstmm mm reactionsize 硬結 硬結径",
    "count": "count counts frequency freq 人数 度数",
    "cluster": "cluster clusterid clusterno psu クラスター",
    "stratum": "stratum strata stratumid 層",
    "weight": "weight weights samplingweight sampleweight surveyweight pweight ウェイト 重み",
    "rate": "rate rates deathrate mortality mortalityrate cruderate crudedeathrate 死亡率 "
    "incidence incidencerate notificationrate caserate 罹患率",
    "deaths": "deaths death dead cases events 死亡数 死亡者数 newcases notifications notified "
    "notifiedcases casesnotified reportedcases tbcases cnewinc 罹患数 患者数 新登録患者数",
    "population": "population pop personyears pyears pyrs exposure 人口",
    "region": "region prefecture province district state county area 都道府県 地域",
    "concurrent": "concurrent concurrentdiagnoses concurrentcases hivaids concurrenthivaids "
    "aidsatdiagnosis aidsathivdiagnosis simultaneous",
    "cd4_1": "cd41 hivcd41 cd4500 cd4ge500 cd4over500",
    "cd4_2": "cd42 hivcd42 cd4350499",
    "cd4_3": "cd43 hivcd43 cd4200349",
    "cd4_4": "cd44 hivcd44 cd4200 cd4lt200 cd4under200",
    "migrants": "migrants previouslydiagnosedabroad diagnosedabroad previouslydiagnosedoverseas "
    "diagnosedoverseas previouspositives",
    "sex": "sex sexname gender 性 性別",
    "hiv": "hiv hivcases hivreports hivdiagnoses newhiv newhivdiagnoses hivwithoutaids "
    "hiv感染者 hiv感染者数",
    "aids": "aids aidscases aidsreports aidsdiagnoses newaids aidsall allaids aids患者 aids患者数 "
    "エイズ患者 エイズ患者数",
}
COUNTRY_HEADERS = "country countryname countrycode iso iso2 iso3 isocode entity location 国 国名"
_ROLE_OF = {word: role for role, words in _WORDINGS.items() for word in words.split()}
_UNITS = re.compile(
    r"\(.*?(?:\)|$)|\[.*?(?:\]|$)|[ _]in[ _](?:years|months|days|[mc]m|thousands|millions)"
    r"|[0-9]\)$|%|per ?cent(?:age)?|pct"
)
_COUNT_OF = re.compile(r"^(?:number|num|no|n)(?:of)?|(?:number|count|no|n)$")
# The header over "18 (15.0)" or "18/120".
_COUNT_AND_SHARE = re.compile(
    r"(?<![a-z])(?:n ?/ ?n\b(?: ?\(%\))?|(?:n|no\.?|number) ?\(%\))|/ ?(?:tested|total)$"
)


@dataclass(frozen=True)
class Schema:
    """The roles that a command reads. `keys` say what a row is about; `values` are measured.

    With `one_series`, a year may come only once in a group. `events` is what users call the role
    that is "deaths" to the reader.
    """

    keys: tuple[str, ...]
    values: tuple[str, ...]
    others: tuple[str, ...] = ()
    one_series: bool = False
    events: str = "deaths"

    @property
    def roles(self) -> tuple[str, ...]:
        return self.keys + self.values + self.others

    def said(self, role: str) -> str:
        return self.events if role == "deaths" else role

    def role_for(self, said: str) -> str:
        require_known("column role", said, [self.said(role) for role in self.roles])
        return "deaths" if said == self.events else said


def _word(header: Cell) -> str:
    return re.sub(r"[\W_]", "", _UNITS.sub("", without_denominator(header)))


def role_of(header: Cell) -> str | None:
    word = _word(header)
    if counted := _COUNT_AND_SHARE.search(plain(header)):
        rest = _word(plain(header).replace(counted[0], ""))
        if _ROLE_OF.get(rest, "" if rest else "positive") in ("positive", "prevalence"):
            return "positive"
        return _ROLE_OF.get(rest)
    role = _ROLE_OF.get(word) or _ROLE_OF.get(_COUNT_OF.sub("", word, count=1))
    if role in ("risk", "disease_prevalence", "hiv_share"):  # whose readers heed any units
        return role
    if says_percent(header):
        return "prevalence" if role in ("positive", "prevalence", "rate") or not word else None
    if denominator(header):  # a count per 1,000 is no count
        per_head = {
            "deaths": "rate",
            "rate": "rate",
            "positive": "prevalence",
            "prevalence": "prevalence",
        }
        return per_head.get(role or "")
    if role == "weight" and re.search(r"\b(?:kg|lbs?|g)\b", plain(header)):
        return None
    return role


def is_named(header: Cell, words: str) -> bool:
    return _word(header) in words.split()


def is_unit_column(header: Cell) -> bool:
    """Whether its cells say what each row's number is."""
    words = (
        "unit units unitlabel unitofmeasure metric metricname indicator indicatorname seriesname"
    )
    return is_named(header, f"{words} 単位")


def same_name(first: Cell, second: Cell) -> bool:
    return plain(first) == plain(second)


def find_column(name: str, headers: Sequence[str], file: str) -> str:
    """The header that the user means by `name`: itself, in another case, or by its role."""
    for matches in (
        [header for header in headers if header == name],
        [header for header in headers if same_name(header, name)],
        [header for header in headers if _word(header) == _word(name) != ""],
        [header for header in headers if role_of(header) == name],
    ):
        if len(matches) == 1:
            return matches[0]
    raise InputError(f"{file}: no column {name!r}.{suggest(name, headers)} {list_columns(headers)}")


def list_columns(headers: Sequence[str]) -> str:
    shown = ", ".join(repr(header) for header in headers[:30])
    return f"Its columns are {shown}{', ...' if len(headers) > 30 else ''}."


def _of_events(headers: list[str], events: str, strictly: bool) -> list[str]:
    """Deaths are never taken for cases. A column of plain "cases" may be either."""
    other = "death|mortal|死亡" if events == "cases" else "incid|notif|newinc|罹患|患者"
    headers = [header for header in headers if not re.search(other, plain(header))]
    if events == "deaths":
        return [
            header for header in headers if not re.search("case|event", plain(header))
        ] or headers * (not strictly)
    return headers


def assign_roles(
    headers: Sequence[str],
    schema: Schema,
    given: Mapping[str, str],
    reserved: Collection[str],
    file: str,
) -> dict[str, str]:
    """Map each role to its column. `ROLE=` with no name says that no column has that role."""
    roles: dict[str, str] = {}
    for role, name in given.items():
        if name:
            header = find_column(name, headers, file)
            if header in roles.values():
                raise InputError(f"{file}: column {header!r} is given two roles. Give it one.")
            roles[role] = header
    free = [h for h in headers if h not in roles.values() and h not in reserved]
    for role in (role for role in schema.roles if role not in given):
        found = [header for header in free if role_of(header) == role]
        if role in ("rate", "deaths"):
            found = _of_events(found, schema.events, "hiv" in schema.roles)
        # The number read, not the number tested, is a skin test's denominator: the user must say.
        if len(found) > 1 and not any("read" in _word(header) for header in found):
            found = [header for header in found if same_name(header, role)] or found
        if len(found) > 1:
            raise InputError(
                f"{file}: {' and '.join(map(repr, found))} could each be the {schema.said(role)} "
                f"column. Choose one with --column {schema.said(role)}=NAME."
            )
        if (
            found
            and role == "weight"
            and any(_word(h) in ("height", "bmi", "身長") for h in headers)
        ):
            raise InputError(
                f"{file}: column {found[0]!r} may be body weight. Set it aside with --column "
                f"weight= or, if it is the sampling weight, give --column weight={found[0]}."
            )
        if found:
            roles[role] = found[0]
    return roles
