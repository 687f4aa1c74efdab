"""`bayespop sparseness`."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from bayespop._files import check_output_folder
from bayespop._invocation import option, typed_command
from bayespop.cli.options import DEFAULT_FITTING, Fitting
from bayespop.cli.output import print_brief, run_comparison, working
from bayespop.errors import InputError

if TYPE_CHECKING:
    from bayespop.data.recording_counts import Recordings


@Parameter(name="*", group="One recording's counts, or their columns in FILE")
@dataclass(frozen=True, kw_only=True)
class Counts:
    """The four numbers.

    Parameters
    ----------
    neurons
        N, the neurons recorded. Give it too for a table that lists only those that responded.
    stimuli
        S, the stimuli shown.
    responsive
        N_r, the neurons that responded to something.
    evocative
        S_r, the stimuli to which something responded.
    """

    neurons: str | None = None
    stimuli: str | None = None
    responsive: str | None = None
    evocative: str | None = None


@Parameter(name="*", group="Reading")
@dataclass(frozen=True, kw_only=True)
class Source:
    """The keywords of `bayespop.sparseness.read`.

    Parameters
    ----------
    variable
        The sheet of a workbook, or the array that is the yes/no table.
    where
        Keep rows with COLUMN=VALUE. May be repeated.
    transpose
        The yes/no table has a row for each stimulus.
    counts
        The variable or column with the spike counts of each trial.
    stimulus
        The variable or column with each trial's stimulus.
    blank
        The label of the blank stimulus. By default -1, blank, baseline, gray or spontaneous.
    baseline
        The variable with baseline counts (windows × units), in place of a blank.
    level
        The p-value below which a response counts. By default 0.001.
    min_change
        The least change of the mean count that counts, in spikes a trial.
    two_sided
        Count a fall below the blank as a response too.
    """

    variable: str | None = None
    where: list[str] | None = None
    transpose: bool = False
    counts: str | None = None
    stimulus: str | None = None
    blank: str | None = None
    baseline: str | None = None
    level: float | None = None
    min_change: float | None = None
    two_sided: bool = False


@Parameter(name="*", group="Derived quantities")
@dataclass(frozen=True, kw_only=True)
class Asked:
    """What to derive from the sparseness.

    Parameters
    ----------
    total_neurons
        Neurons in the whole region, for the number that one stimulus drives.
    total_stimuli
        Stimuli in the whole repertoire, for the number that drive one neuron.
    planned_neurons
        Neurons in a planned experiment. By default, as recorded.
    planned_stimuli
        Its stimuli, for the chance of finding no response. By default, as shown.
    planned_responsive
        The responsive neurons that it must find. By default 1.
    planned_probability
        The chance with which it must find them. By default 0.95.
    """

    total_neurons: float | None = None
    total_stimuli: float | None = None
    planned_neurons: float | None = None
    planned_stimuli: float | None = None
    planned_responsive: float | None = None
    planned_probability: float | None = None


_NO_COUNTS, _PLAIN_SOURCE, _NOTHING_ASKED = Counts(), Source(), Asked()


def sparseness(
    file: Path | None = None,
    /,
    *,
    out: Annotated[Path | None, Parameter(help="Folder for report.html and results.json.")] = None,
    false_positive_rate: float | None = None,
    alpha: float = 1,
    beta: float = 1,
    numbers: Counts = _NO_COUNTS,
    source: Source = _PLAIN_SOURCE,
    asked: Asked = _NOTHING_ASKED,
    fitting: Fitting = DEFAULT_FITTING,
) -> None:
    """Estimate the share of stimuli to which a neuron responds.

    Parameters
    ----------
    file
        A row for each recording (N, S, N_r, S_r), a yes/no table of units × stimuli, or trial
        counts. Leave it out to give one recording's four numbers as flags.
    false_positive_rate
        The chance of a response where there is none. By default 0, or measured for trial counts.
    alpha
        The first shape of the Beta prior on sparseness.
    beta
        Its second shape. 1 and 1 are uniform.
    """
    from bayespop.data.recording_counts import Recordings, check_prior

    check_prior(alpha, beta)
    if out is not None:
        check_output_folder(out)
    data = _data(file, out, _stated(numbers), _stated(source))
    if isinstance(data, Recordings):
        if fitting.models is not None or fitting.sampler != "auto":
            raise InputError("--models and --sampler need a full table of units × stimuli.")
        model = {"alpha": alpha, "beta": beta, "false_positive_rate": false_positive_rate or 0}
        _run_estimate(data, out, random_seed=fitting.seed, **model, **asdict(asked))
        return
    keywords = fitting.keywords() | asdict(asked) | {"false_positive_rate": false_positive_rate}
    if (alpha, beta) != (1, 1):
        import pymc as pm

        from bayespop.analyses.sparseness.families import FAMILIES

        prior = {"a": pm.Beta.dist(alpha, beta)}
        keywords["priors"] = dict.fromkeys(fitting.keywords()["models"] or FAMILIES, prior)
    assert out is not None
    run_comparison(data, out, fitting.verbose, **keywords)


def _stated(options: Any) -> dict[str, Any]:
    return {k: v for k, v in asdict(options).items() if v is not None and v is not False}


def _number(text: str) -> Any:
    """None for the name of a column."""
    try:
        return float(text)
    except ValueError:
        return None


def _data(file: Path | None, out: Path | None, numbers: dict[str, str], source: dict) -> Any:
    from bayespop.data.recording_counts import Recordings

    if file is not None:
        from bayespop.io.sparseness.read import read

        if out is None:
            raise InputError("Give --out a folder for the results.")
        if list(numbers) == ["neurons"] and (recorded := _number(numbers["neurons"])) is not None:
            return read(file, n_neurons=recorded, **source)
        return read(file, columns={f"n_{flag}": name for flag, name in numbers.items()}, **source)
    if missing := [f"--{flag}" for flag in asdict(_NO_COUNTS) if flag not in numbers]:
        raise InputError(f"Give a FILE, or one recording's counts; missing: {', '.join(missing)}.")
    if source:
        raise InputError(f"{option(next(iter(source)))} needs a FILE to read.")
    return Recordings(*numbers.values())


def _run_estimate(recordings: "Recordings", out: Path | None, **keywords: Any) -> None:
    with working("Loading PyMC") as show:
        from bayespop.analyses.sparseness import estimate_report as report
        from bayespop.sparseness import estimate

        show("Estimating")
        result = estimate(recordings, **keywords)
        result.command = typed_command()
        if out is not None:
            show("Writing the report")
            result.save(out)
    step = "add --out FOLDER for a report with a figure and a methods paragraph."
    if out is not None:
        step = (
            f"open {out / 'report.html'} for the figure and a methods paragraph. "
            "The numbers are in results.json beside it."
        )
    print_brief(report.brief(result, step))
