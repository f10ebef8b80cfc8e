"""The layouts in which agencies publish. To add one, declare it in a file and list it here."""

from estimation.errors import require_known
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
from estimation.tables.reading import Reading
from estimation.tables.sheet import Agency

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


def agency_of(reading: Reading) -> Agency | None:
    """The publisher whose layout the reading names."""
    if reading.layout in (None, "none"):
        return None
    by_name = {agency.name: agency for agency in AGENCIES}
    require_known("layout", str(reading.layout), [*by_name, "none"])
    return by_name[str(reading.layout)]
