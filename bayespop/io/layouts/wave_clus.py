"""wave_clus: times_CHANNEL.mat, whose cluster_class has each spike's class and its time in ms."""

import numpy as np

from bayespop.data.validation import as_numbers
from bayespop.errors import InputError
from bayespop.io.contents import Contents, Request
from bayespop.io.layouts.sorting import Classes, by_class, named_units, sorted_classes
from bayespop.io.layouts.source import Source
from bayespop.io.names import in_counting_order
from bayespop.io.trains import from_trains


def matches(source: Source) -> bool:
    if source.is_folder:
        return bool(source.files("times_*.mat"))
    return source.structs("cluster_class") == [""]


def read(source: Source, request: Request) -> Contents:
    if not source.is_folder:
        request.take("variable")
        kept = sorted_classes(_classes(source), request)
        if (n_files := len(Source(source.folder).files("times_*.mat"))) > 1:
            request.notes.append(f"This is one channel. Give its folder to read all {n_files}.")
        return from_trains(list(kept.values()), [number for _, number in kept], request, usual="ms")
    classes: Classes = {}
    for path in sorted(source.files("times_*.mat"), key=in_counting_order):
        classes |= _classes(Source(path))
    kept = sorted_classes(classes, request)
    ids, columns = named_units(kept)
    return from_trains(list(kept.values()), ids, request, usual="ms", columns=columns)


def _classes(source: Source) -> Classes:
    rows = source.variables.get("cluster_class")
    if rows is None or (rows.size and (rows.ndim != 2 or rows.shape[1] < 2)):
        raise InputError(
            f"{source.path.name} has no cluster_class with a class and a time for each spike."
        )
    if not rows.size:
        return {}
    rows = as_numbers(np.asarray(rows)[:, :2], f"classes and times in {source.path.name}")
    return by_class(source.path.stem.removeprefix("times_"), rows[:, 0], rows[:, 1])
