"""suite2p: a plane's folder, or its Fall.mat.

spks is deconvolved activity, regions × frames. The first column of iscell is 1 for a cell, and the
second is the classifier's probability. The frame rate is in ops, which ops.npy holds as a pickle.
"""

import math

import numpy as np

from bayespop._invocation import option
from bayespop.errors import InputError
from bayespop.io.arrays.named import Variables
from bayespop.io.arrays.variables import read_variables
from bayespop.io.clock import is_whole
from bayespop.io.contents import Contents, Request
from bayespop.io.layouts.source import Source
from bayespop.io.recording.rasters import raster_from_array, refuse_other_axes

_TRACES = ("spks", "F")


def matches(source: Source) -> bool:
    if source.kind.startswith("mat"):
        return {"spks", "iscell"} <= set(source.variables) and source.wanted in (None, *_TRACES)
    if source.is_folder:
        return bool(source.files("spks.npy"))
    is_own = source.path.stem in (*_TRACES, "iscell")
    return is_own and all((source.folder / f"{name}.npy").is_file() for name in ("spks", "iscell"))


def read(source: Source, request: Request) -> Contents:
    if source.kind.startswith("mat"):
        name, variables = request.take("variable") or "spks", source.variables
    else:
        name = source.path.stem if source.path.stem in _TRACES else "spks"
        paths = [source.folder / f"{stem}.npy" for stem in (name, "iscell")]
        variables = Variables({p.stem: read_variables(p).get(p.stem) for p in paths if p.is_file()})
    activity, verdicts = variables.get(name), variables.get("iscell")
    refuse_other_axes(["unit", "time"], "each row is a region", request)
    if activity is None or activity.ndim != 2:
        raise InputError(f"In {request.name}, {name} should have a row of frames for each region.")
    ids, columns = np.arange(len(activity)), {}
    if verdicts is None or not verdicts.size:
        request.warnings.append("There is no iscell, so regions that are not cells are included.")
    elif verdicts.shape != (len(activity), 2):
        raise InputError(
            f"In {request.name}, {name} has {len(activity):,} regions but iscell has the shape "
            f"{verdicts.shape}. They are not from the same run of suite2p."
        )
    else:
        if str(request.options.get("quality")).lower() != "all":
            ids = np.flatnonzero(verdicts[:, 0] == 1)
            left = f"{len(activity) - len(ids):,} of {len(activity):,} regions are not cells"
            keep = f"To keep them, give {option('quality', 'all')}."
            if not len(ids):
                raise InputError(f"By iscell, {left}. {keep}")
            request.notes.append(f"By iscell, {left}, and were left out. {keep}")
            activity = activity[ids]
        columns = {"iscell": verdicts[ids, 0], "probability": verdicts[ids, 1]}
    if not request.has("threshold") and not is_whole(activity):
        high = float(f"{np.nanquantile(activity[:, :10_000], 0.99):.2g}")
        raise InputError(
            f"{request.name} holds suite2p's graded activity, which is not a count of spikes. "
            f"Say above which value a frame counts as an event, as {option('threshold', high)}, "
            "which about 1% of the values exceed."
        )
    dt = _frame_time(variables, request)
    raster = raster_from_array(activity, request, axes=["unit", "time"], unit_ids=ids, dt=dt)
    return Contents(raster, columns)


def _frame_time(variables: Variables, request: Request) -> float | None:
    """From ops.fs. The user may know better: suite2p does not check that rate against the movie."""
    rate, given = np.ravel(variables.get("ops.fs", [])), request.options.get("dt")
    if rate.size != 1 or not rate[0] > 0:
        if given is None:
            request.notes.append(
                f"The frame rate is not known. Give a frame's time ({option('dt')})."
            )
        return None
    if given is None:
        request.notes.append(f"ops.fs gives {rate[0]:g} frames a second ({option('dt')}).")
        return 1 / float(rate[0])
    if not math.isclose(given * rate[0], 1, rel_tol=0.01):
        request.warnings.append(
            f"ops.fs gives {rate[0]:g} frames a second, but {1 / given:g} was used."
        )
    return None
