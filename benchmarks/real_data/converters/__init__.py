"""One module for each data set, in the order of the tables."""

from benchmarks.real_data.converters import (
    cnr,
    cuhk,
    iasl,
    intel,
    isas,
    labyrinth,
    mall,
    massey,
    plaza,
    starloc,
    util,
    wuhan,
)

DATA_SETS = {
    module.DATA_SET.download.name: module.DATA_SET
    for module in (labyrinth, plaza, iasl, starloc, cuhk, intel, util, wuhan, massey, cnr, mall, isas)
}
