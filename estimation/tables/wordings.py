"""The words in which people head their columns."""

# Each wording is compared without case, spaces, punctuation, units or a leading "number of".
WORDINGS = {
    "age": "age ages agegroup agegroups agegrp ageband agerange ageclass agecategory agecat "
    "ageyears ageyrs agemonths agemo agemos agedays agecompleted ageatsampling ageatsurvey "
    "ageattest ageatdeath agebracket ageinterval edad idade alter altersgruppe altersgruppen "
    "日齢 年齢 年令 年齢階級 年齢層 年齢区分 年齢群 月齢",
    "mean_age": "meanage agemean averageage avgage midage agemid agemidpoint midpointage 平均年齢",
    "birth_year": "birthyear yearofbirth yob born birthcohort birthyr brthyr 出生年 生年",
    "age_min": "agemin minage agelower lowerage agefrom agestart agegrpstart age1",
    "age_max": "agemax maxage ageupper upperage ageto ageend age2",
    "year": "year years yr surveyyear yearofsurvey calendaryear yearofdeath yearofdiagnosis "
    "samplingyear sampleyear collectionyear studyyear collectiondate sampledate timeperiod "
    "reportyear date surveydate testdate period periodstart tsur "
    "diagnosisyear diagnosisdate dateofdiagnosis dateofdeath deathdate weekending weekendingdate "
    "yearweek yearmonth periodo ano año année annee jahr "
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
    "standard_error": "standarderror stderror stderr ratese serate se",
    "log_sd": "logsd sdlog logse selog",
    "disease_prevalence": "diseaseprevalence prevalenceofdisease tbprevalence prevalenceoftb "
    "tuberculosisprevalence prevalenceoftuberculosis eprev100k 有病率",
    "hiv_share": "hivshare tbhiv etbhivprct",
    "induration": "induration indurationmm tstmm mm reactionsize 硬結 硬結径",
    "count": "count counts frequency freq 人数 度数",
    "id": "id pid individual participant subject record caseid personid childid patientid "
    "subjectid participantid individualid recordid",
    "cluster": "cluster clusterid clusterno psu クラスター",
    "round": "round surveyround",
    "bcg": "bcg bcgscar scar bcgstatus bcgscarstatus",
    "stratum": "stratum strata stratumid 層",
    "weight": "weight weights samplingweight sampleweight surveyweight pweight ウェイト 重み",
    "rate": "rate rates deathrate mortality mortalityrate cruderate crudedeathrate 死亡率 "
    "incidence incidencerate notificationrate caserate 罹患率",
    "deaths": "deaths death dead cases events 死亡数 死亡者数 newcases notifications notified "
    "notifiedcases casesnotified reportedcases tbcases cnewinc 罹患数 患者数 新登録患者数 "
    "defunciones muertes óbitos décès gestorbene sterbefälle casos",
    "population": "population pop popsize populationsize personyears pyears pyrs exposure 人口",
    "region": "region prefecture province district state county area 都道府県 地域",
    "concurrent": "concurrent concurrentdiagnoses concurrentcases hivaids concurrenthivaids "
    "aidsatdiagnosis aidsathivdiagnosis simultaneous concurrentaids concurrentaidscases "
    "concurrentaidsdiagnoses concurrenthivaidsdiagnoses",
    "cd4": "cd4 cd4count cd4cellcount firstcd4 cd4atdiagnosis baselinecd4",
    "cd4_1": "cd41 hivcd41 cd4500 cd4ge500 cd4over500",
    "cd4_2": "cd42 hivcd42 cd4350499",
    "cd4_3": "cd43 hivcd43 cd4200349",
    "cd4_4": "cd44 hivcd44 cd4200 cd4lt200 cd4under200",
    "migrants": "migrants previouslydiagnosedabroad diagnosedabroad previouslydiagnosedoverseas "
    "diagnosedoverseas previouspositives",
    "living_diagnosed": "livingdiagnosed diagnosedliving diagnosedandalive diagnosedalive "
    "diagnosedandliving livingwithdiagnosedhiv peoplelivingwithdiagnosedhiv "
    "personslivingwithdiagnosedhiv livingwithdiagnosedhivinfection diagnosedplhiv plwdh plwdhi "
    "pldhiv",
    "sex": "sex sexname gender sexo sexe geschlecht 性 性別",
    "hiv": "hiv hivcases hivreports hivdiagnoses newhiv newhivdiagnoses hivwithoutaids "
    "hivdiagnoseswithorwithoutaids hiv感染者 hiv感染者数",
    "aids": "aids aidscases aidsreports aidsdiagnoses newaids aidsall allaids aids患者 aids患者数 "
    "aidsclassifications エイズ患者 エイズ患者数",
}

# A header that has one of these among its words, and none of `NEVER`, resembles that role. That
# is never enough to read it so, but with values that fit it is enough to suggest it.
RESEMBLES = {
    "age": "age ages agegroup agegrp edad idade alter",
    "year": "year years yr date period periodo week month quarter ano annee jahr fecha datum "
    "time data anno tahun woche meldewoche meldejahr semana",
    "tested": "n tested examined read sample samples sampled screened total denominator",
    "positive": "pos positive positives seropos seropositive reactors reactive infected result "
    "results serostatus igg",
    "prevalence": "prevalence prev seroprevalence seroprev positivity",
    "induration": "induration tst mantoux",
    "value": "titre titer titres titers od mfi concentration iu",
    "nil": "nil",
    "mitogen": "mitogen",
    "cluster": "cluster psu school schools schoolcode schoolid schoolname escuela ecole village",
    "risk": "risk ari arti",
    "rate": "rate rates tasa taux",
    "deaths": "deaths death died case cases notifications count number total tote fälle",
    "population": "population pop pyrs poblacion einwohner bevölkerung habitantes",
    "hiv": "hiv vih",
    "aids": "aids sida",
    "concurrent": "concurrent concomitant simultaneous",
    "migrants": "migrants abroad overseas",
}
# Words that make a column a figure about a measure, and not the measure itself.
STATISTICS = "lower upper lo hi low high lcl ucl lb ub ci ui se sd error limit bound interval"
_SHARES = "rate rates percent percentage pct prct share proportion ratio per"
_OTHER_TIMES = "cumulative expected predicted"
NEVER = {
    "age": "adjusted standardised standardized rate deaths cases",
    "year": "birth born age person",
    "tested": f"{_SHARES} pos positive neg negative",
    "positive": _SHARES,
    "deaths": f"{_SHARES} {_OTHER_TIMES} population pop concurrent",
    "rate": f"{_OTHER_TIMES} prevalence prev",
    "population": f"{_SHARES} deaths cases",
    "hiv": f"{_SHARES} {_OTHER_TIMES} deaths death living prevalence tests tested concurrent",
    "aids": f"{_SHARES} {_OTHER_TIMES} deaths death living prevalence concurrent without",
    "concurrent": f"{_SHARES} non not",
    "migrants": _SHARES,
}

# What a column that tells rows apart is about.
COUNTRIES = (
    "country countryname countrycode iso iso2 iso3 isocode entity location locationname geo cname "
    "countryorarea countryorterritory refarea pais país pays 国 国名"
)
PLACES = (
    "region prefecture province district state county area borough city town village community "
    "municipality site place location loc locality geography geo school ward zone island uhf "
    "jurisdiction country comunidad comunidades provincia municipio departamento bundesland "
    "都道府県 地域"
)
KINDS_OF_PEOPLE = (
    "sex gender sexo sexe geschlecht race ethnicity ethnic origin nationality residence urban "
    "setting route transmission exposure occupation education bcg vaccinated age ages 性 性別"
)
MEASURES = "measure indicator metric statistic unit units variable"
THINGS = (
    "antigen antigens pathogen virus organism disease infection serotype strain species antibody "
    "marker analyte cause causes icd todesursachen causa"
)
TESTS = "test assay kit method cutoff threshold"
PARTS_OF_A_YEAR = {
    "quarter": "quarter qtr trimestre quartal",
    "month": "month mes mois monat 月",
    "week": "week wk epiweek semana semaine woche 週",
}
