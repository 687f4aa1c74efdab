"""One file at one bin width: what a worker is given, does and hands back."""

import hashlib
import os
import re
import sys
import threading
import warnings
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any

from bayespop._earlier_results import collected_notices
from bayespop._invocation import option, running, typed_command
from bayespop._version import __version__
from bayespop.archive.store import fingerprint, finished, save
from bayespop.errors import InputError, ReliabilityWarning
from bayespop.io.recording.read import binned, read

# PyTensor functions, warning filters and BLAS's thread count all belong to the whole process.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Job:
    """`label` is the file as the user named it; `path` and `out` are absolute."""

    label: str
    path: Path
    width: float | None
    out: Path
    reading: dict[str, Any]
    fitting: dict[str, Any]
    from_shell: bool = False
    version: str = __version__

    @property
    def folder(self) -> Path:
        """Named after the file, its whole path and the width, whatever else is in the batch."""
        stem = re.sub(r"[^A-Za-z0-9_-]+", "_", self.path.stem).strip("_-")[:60] or "recording"
        place = hashlib.sha256(os.fsencode(self.path)).hexdigest()[:12]
        width = "" if self.width is None else f"-{1000 * self.width:.12g}ms"
        return self.out / f"{stem}-{place}{width}"

    @property
    def arguments(self) -> list[str]:
        """The `compare` command that repeats this job alone, whatever else is in the batch."""
        models, predict = self.fitting["models"], self.fitting.get("predict")
        options = {"bin": self.width, **self.reading, "predict": predict}
        options["states"] = self.fitting.get("n_states")
        options["models"] = models and ",".join(models)
        options |= {"seed": self.fitting["random_seed"], "sampler": self.fitting["sampler"]}
        if self.fitting.get("weight", "auto") != "auto":
            options["weight"] = self.fitting["weight"]
        # By its name alone, so that repeating it leaves the batch's own folder as it is.
        options["out"] = self.folder.name
        words = ["compare", f"./{self.label}" if self.label[0] == "-" else self.label]
        for name, given in options.items():
            for value in given if isinstance(given, list) else [given]:
                words += [] if value is None else _flag(name, value)
        return words


def _flag(name: str, value: Any) -> list[str]:
    flag, text = "--" + name.replace("_", "-"), str(value)
    if name in ("bin", "dt"):
        text = f"{Decimal(text).scaleb(3):f}ms"
    return [f"{flag}={text}"] if text.startswith("-") else [flag, text]


@dataclass(frozen=True)
class Outcome:
    """The rows of a job's results, or the reason that there are none."""

    rows: list[dict[str, Any]] = field(default_factory=list)
    error: str | None = None
    skipped: bool = False
    notices: list[str] = field(default_factory=list)

    @classmethod
    def of_error(cls, error: BaseException) -> "Outcome":
        cause = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        return cls(error=" ".join(f"{cause}{error}".split()))


def run_job(job: Job) -> Outcome:
    """Fit and save, unless that is already done. Whatever goes wrong is returned, not raised."""
    # In another process too, messages name options as the batch's caller would write them.
    callers_terms = running(job.arguments) if job.from_shell else nullcontext()
    with _ONE_AT_A_TIME, callers_terms, warnings.catch_warnings():
        # The results record each of these.
        warnings.simplefilter("ignore", ReliabilityWarning)
        try:
            return _run(job)
        except Exception as error:  # one file must not stop the others
            return Outcome.of_error(error)


def _run(job: Job) -> Outcome:
    if job.version != __version__:
        raise InputError(f"The worker has bayespop {__version__}; the command has {job.version}.")
    if not job.out.is_dir():
        raise InputError(
            f"The worker cannot see {job.out}. Give {option('out')} a folder that it shares."
        )
    raster = binned(read(job.path, **job.reading), job.width)
    key = fingerprint(raster, job.fitting)
    if (results := finished(job.folder, key)) is not None:
        return Outcome(_rows(results), skipped=True)

    from bayespop.inference.api import compare

    with _no_dask_locks(), collected_notices() as notices:
        comparison = compare(raster, **job.fitting)
        comparison.command = typed_command()
        save(comparison, job.folder, key, job.label)
    return Outcome(_rows(comparison.to_dict()), notices=notices)


def _no_dask_locks() -> AbstractContextManager[Any]:
    """In a Dask worker, xarray would lock each private scratch file through the scheduler."""
    if "distributed" not in sys.modules:
        return nullcontext()
    import dask

    return dask.config.set(scheduler="threads")


def _rows(results: dict[str, Any]) -> list[dict[str, Any]]:
    """From results.json, a row for each parameter of each model and for each model that failed."""
    data = results["data"]
    shared = {name: data[name] for name in ("simulated", "n_units", "n_bins")}
    shared |= {"bin_seconds": data["dt"], "dependence_weight": data["weight"]}
    rows = []
    for rank, model in enumerate(results["models"], start=1):
        scores = {name: model[name] for name in ("elpd", "elpd_diff", "diff_se", "kl_bits")}
        scores |= {
            "status": "ok",
            "bits_per_bin": model.get("bits_per_bin"),
            "model": model["name"],
            "rank": rank,
            "model_weight": model["weight"],
            "pareto_k": model["pareto_k"],
            "misfit": any(check["misfit"] for check in model["checks"].values()),
            "warnings": " ".join([*data["warnings"], *model["warnings"]]) or None,
        }
        rows += [
            shared | scores | {"parameter": name, **summary}
            for name, summary in model["parameters"].items()
        ]
    failures = [(name, why.splitlines()[0]) for name, why in results["failures"].items()]
    return rows + [shared | {"status": "failed", "model": m, "error": why} for m, why in failures]
