"""`bayespop demo`."""

from pathlib import Path

from bayespop.cli.options import DEFAULT_FITTING, Fitting, Out
from bayespop.cli.output import run_comparison


def demo(*, out: Out = Path("bayespop-demo"), fitting: Fitting = DEFAULT_FITTING) -> None:
    """Compare models on a simulated integrate-and-fire network."""
    from bayespop.data.demo_network import simulate_network

    run_comparison(simulate_network(seed=0).bin(0.02), out, **fitting.keywords())
