"""Reopening saved fits and comparisons."""

import json
from importlib import import_module
from math import inf
from pathlib import Path

import pandas as pd

from bayespop._files import PathLike
from bayespop.data.provenance import Provenance
from bayespop.errors import InputError
from bayespop.inference.comparison import MEASURES, TABLE_COLUMNS, Comparison
from bayespop.inference.fitted import Fit, FitRecord, reopened_candidate
from bayespop.inference.kinds import KINDS, analysis_of
from bayespop.inference.results import opening, read_results
from bayespop.inference.storage import ADDED_DATA_GROUP, DATA_GROUP, read_fit
from bayespop.samplers.draws import Draws


def load(path: PathLike) -> Fit | Comparison:
    """Reopen a saved fit, or the comparison in an output folder.

    Parameters
    ----------
    path : str or path
        A .nc file from `Fit.save`; or a folder from `Comparison.save` or `--out`, or the
        results.json in it.

    Returns
    -------
    Fit or Comparison

    Examples
    --------
    >>> import tempfile, bayespop as bp
    >>> raster = bp.Raster.from_counts([0, 1, 3, 0, 1] * 200, n_units=10)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bp.fit(raster, "binomial").save(f"{folder}/fit.nc")
    ...     bp.load(f"{folder}/fit.nc").family
    'binomial'
    """
    with opening(path) as file:
        return _load_comparison(file) if file.suffix == ".json" else _load_fit(file)


def _load_fit(path: Path) -> Fit:
    attributes, groups = read_fit(path)
    if attributes["kind"] not in KINDS:
        raise InputError(f"{path.name} holds a kind of data that needs a later bayespop.")
    analysis = analysis_of(attributes["kind"])
    observations = analysis.observations.restore(
        groups.pop(DATA_GROUP),
        Provenance(**json.loads(attributes["provenance"])),
        json.loads(attributes["options"]),
    )
    if observations.input_hash != attributes["input_sha256"]:
        raise InputError(f"{path.name} is damaged: its data do not match their hash.")
    record = FitRecord(**json.loads(attributes["fit"]))
    own = json.loads(attributes.get("family", "null"))
    candidate = reopened_candidate(analysis.candidate, observations, record, own)
    if ADDED_DATA_GROUP in groups:
        groups[DATA_GROUP] = groups.pop(ADDED_DATA_GROUP)
    draws = Draws(groups.pop("posterior"), record.diagnostics, groups=groups)
    return analysis.make_fit(candidate, record, draws)


def _load_comparison(path: Path) -> Comparison:
    results = read_results(path)
    if results.get("kind") == "recordings":  # sparseness from counts alone, which has no fits
        return import_module("bayespop.sparseness").load(path)
    models = pd.DataFrame(results["models"]).set_index("name")
    table = models[TABLE_COLUMNS + [name for name in MEASURES[1:] if name in models]].astype(float)
    # An infinite Pareto k was saved as null, since JSON has no infinity. Its warning still has it.
    table.loc[["(Pareto k = inf)" in " ".join(said) for said in models["warnings"]], "pareto_k"] = (
        inf
    )
    fits = {}
    for name in table.index:
        file = path.parent / f"{Path(name).name}.nc"
        if not file.is_file():
            raise InputError(f"{path.name} lists the fit {file.name}, which is not beside it.")
        fits[name] = _load_fit(file)
        own = fits[name].observations
        if (own.kind, own.input_hash) != (results["kind"], results["data"]["sha256"]):
            raise InputError(f"{file.name} was fitted to other data than {path.name} describes.")
    comparison_class = analysis_of(results["kind"]).comparison_class
    return comparison_class(fits, table, results["failures"], results["command"])
