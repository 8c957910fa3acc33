"""One module for each download, which gives one row of the tables or several."""

from benchmarks.real_data.converters import (
    aoa_room,
    bui,
    cnr,
    cuhk,
    ghent,
    hanyang,
    hymn,
    iasl,
    inha,
    intel,
    isas,
    labyrinth,
    mall,
    massey,
    museum,
    plaza,
    rtt_walks,
    sod,
    starloc,
    tetam,
    util,
    wuhan,
)

DATA_SETS = {
    data_set.name: data_set
    for data_set in (
        labyrinth.DATA_SET,
        plaza.DATA_SET,
        iasl.DATA_SET,
        starloc.DATA_SET,
        cuhk.DATA_SET,
        intel.DATA_SET,
        util.DATA_SET,
        *wuhan.DATA_SETS,
        massey.DATA_SET,
        cnr.DATA_SET,
        mall.DATA_SET,
        ghent.DATA_SET,
        *inha.DATA_SETS,
        *bui.DATA_SETS,
        hanyang.DATA_SET,
        *rtt_walks.DATA_SETS,
        *hymn.DATA_SETS,
        aoa_room.DATA_SET,
        tetam.DATA_SET,
        sod.DATA_SET,
        *museum.DATA_SETS,
        isas.DATA_SET,
    )
}
"""In the order of the tables."""
