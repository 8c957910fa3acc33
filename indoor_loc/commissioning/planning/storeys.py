"""A site's floors, each as a site of its own."""

from dataclasses import replace

from indoor_loc.estimators.floors.levels import flattened, lamp_floors
from indoor_loc.site import Site


def one_floor(site: Site, number: int) -> Site:
    """Its own plan, anchors and lamps, with heights from its surface. What has no floor is on every one."""
    flat, lamps = flattened(site), lamp_floors(site)
    return replace(
        flat,
        anchors={name: anchor for name, anchor in flat.anchors.items() if anchor.floor in (None, number)},
        luminaires={
            name: lamp for name, lamp in flat.luminaires.items() if lamps.get(name, number) == number
        },
        map=site.map_on(number),
        floors={},
    )
