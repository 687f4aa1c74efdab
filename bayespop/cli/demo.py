"""`bayespop demo`."""

from pathlib import Path

from bayespop._files import check_output_folder
from bayespop.cli.options import DEFAULT_FITTING, Bin, Fitting, Out, parse_duration
from bayespop.cli.output import run_comparison
from bayespop.errors import InputError


def demo(
    *,
    dataset: str | None = None,
    bin: Bin = None,
    out: Out = Path("bayespop-demo"),
    fitting: Fitting = DEFAULT_FITTING,
) -> None:
    """Compare models on a simulated integrate-and-fire network, or on a public recording.

    Parameters
    ----------
    dataset
        A public recording, downloaded once: retina, human-mtl, linear-track, v1-gratings,
        natural-scenes or spines.
    """
    from bayespop import datasets
    from bayespop.data.demo_network import simulate_network

    width = parse_duration(bin or "20ms", "--bin")
    check_output_folder(out)
    data = simulate_network(seed=0) if dataset is None else datasets.load(dataset)
    if hasattr(data, "bin"):
        data = data.bin(width)
    elif bin is not None:
        raise InputError(f"--bin does not apply to {dataset}, which has no time axis.")
    run_comparison(data, out, fitting.verbose, **fitting.keywords())
