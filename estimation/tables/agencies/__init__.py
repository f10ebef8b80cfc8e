"""The layouts in which agencies publish. To add one, declare it in a file and list it here."""

from estimation.tables.agencies import (
    ecdc,
    estat,
    eurostat,
    hmd,
    ihme,
    owid,
    surveys,
    who,
    wonder,
    world_bank,
)

AGENCIES = (
    wonder.WONDER,
    hmd.HMD,
    who.TUBERCULOSIS,
    who.MORTALITY,
    who.OBSERVATORY,
    ihme.IHME,
    world_bank.WORLD_BANK,
    eurostat.TSV,
    eurostat.SDMX,
    owid.OWID,
    estat.ESTAT,
    ecdc.ECDC,
    ecdc.ECDC_RESULTS,
    surveys.NHANES,
    surveys.DHS,
    surveys.RSERO,
)
