"""bmtk's spikes.csv: the columns timestamps (in ms), population and node_ids."""

import re

from bayespop.io.contents import Contents, Request
from bayespop.io.layouts.source import Source

_HEADERS = ({"timestamps", "population", "node_ids"}, {"timestamps", "node_ids"})


def matches(source: Source) -> bool:
    header = source.head.decode(errors="replace").partition("\n")[0].strip()
    # bmtk puts blanks between the columns; with commas, only all three names are proof.
    return set(header.split(" ")) in _HEADERS or set(re.split("[,\t]", header)) == _HEADERS[0]


def read(source: Source, request: Request) -> Contents:
    from bayespop.io.recording.spike_list import find_roles, from_spike_list
    from bayespop.io.tables.table import read_table

    table = read_table(source.path)
    return from_spike_list(table, find_roles(table, request) or {}, request, usual="ms")
