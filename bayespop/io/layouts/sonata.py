"""SONATA's spike files, as bmtk and other simulators write them.

/spikes/POPULATION holds `timestamps`, in ms unless their attribute `units` says otherwise, and
`node_ids`, which start anew in each population. Older files have `gids` in /spikes itself.
"""

import numpy as np

from bayespop._invocation import option
from bayespop.data.validation import as_labels
from bayespop.errors import InputError
from bayespop.io.clock import timed_spikes
from bayespop.io.contents import Contents, Request
from bayespop.io.layouts.sorting import named_units, numbered_apart
from bayespop.io.layouts.source import Source
from bayespop.io.names import in_counting_order, listing, time_unit_named
from bayespop.io.trains import columns_of


def _groups(source: Source) -> list[str]:
    groups = source.structs("timestamps", "node_ids") or source.structs("timestamps", "gids")
    return sorted((g for g in groups if g.split("/")[0] == "spikes"), key=in_counting_order)


def matches(source: Source) -> bool:
    return bool(_groups(source))


def read(source: Source, request: Request) -> Contents:
    request.take("variable")
    parents, trains, populations, stated = source.variables.by_parent(), {}, {}, set()
    for group in _groups(source):
        fields = parents[group]
        times, nodes = fields["timestamps"], fields["node_ids" if "node_ids" in fields else "gids"]
        if times.ndim != 1 or times.shape != nodes.shape:
            raise InputError(f"In {request.name}, {group} has not one node for each timestamp.")
        if times.size:
            name = group.rpartition("/")[2]
            trains[name], populations[name] = times, as_labels(nodes, "node ids")
            stated.add(time_unit_named(source.variables.units.get(f"{group}/timestamps", "")))
    if len({unit or "ms" for unit in stated}) > 1:
        raise InputError(
            f"The populations of {request.name} differ in their unit of time. Choose one, as "
            f"{option('variable', next(iter(populations)))}."
        )
    if not populations:
        raise InputError(f"The recording is empty: {request.name} has no spikes.")
    positions, units = numbered_apart(populations)
    names, columns = named_units(units, ("population", "node_ids"))
    ids = names if len(populations) > 1 else columns["node_ids"]
    if len(populations) > 1:
        request.notes.append(
            f"The populations {listing(populations, 8)} are pooled, and units are named "
            f"population_node. To keep one, give {option('where', f'population={units[0][0]}')}."
        )
    times, unit = np.concatenate(list(trains.values())), next(filter(None, stated), None)
    spikes = timed_spikes(times, positions, request, unit, usual="ms", unit_ids=ids)
    return Contents(spikes, columns_of(spikes, ids, columns)[1])
