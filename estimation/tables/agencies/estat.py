"""Japan's Vital Statistics on e-Stat: causes across the top, and the sexes in blocks."""

from estimation.tables.sheet import Agency

ESTAT = Agency("e-Stat", headers=("死亡数", "死亡率"), title="人口動態|hi[0-9]{2}", group="cause")
