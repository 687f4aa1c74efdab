"""What would cost far more than its spikes call for is refused at once, with the cause."""

import numpy as np
import pytest

import bayespop as bp
from bayespop.cli import main


def simulated(n_spikes, *stray):
    times = np.r_[np.linspace(0, 300, n_spikes), stray]
    return bp.Spikes(times, np.arange(len(times)) % 20)


@pytest.mark.parametrize("n_spikes", [3000, 2_000_000])
@pytest.mark.parametrize("stray", [3e7, -3e7, 1e12])
def test_a_stray_time_is_named_and_can_be_left_out(n_spikes, stray):
    spikes = simulated(n_spikes, stray)
    with pytest.raises(bp.InputError, match="start= and stop=") as refusal:
        spikes.bin(0.02)
    assert f"one at {stray:g} s" in str(refusal.value)
    assert spikes.restrict(start=0, stop=300).bin(0.02).n_bins == 15_000


def test_bins_far_too_narrow_for_the_spikes_are_refused():
    with pytest.raises(bp.InputError, match=r"300,000,001 for only 3,000 spikes.*wider bins"):
        simulated(3000).bin(1e-6)


def test_as_many_bins_are_allowed_if_the_spikes_call_for_them(monkeypatch):
    monkeypatch.setattr("bayespop.data.limits.MANY_BINS", 1000)
    assert simulated(3000).bin(0.001).n_bins == 300_001


def test_a_cap_on_the_process_counts_as_its_memory(monkeypatch):
    resource = pytest.importorskip("resource")
    monkeypatch.setattr(resource, "getrlimit", lambda _: (400_000_000, resource.RLIM_INFINITY))
    with pytest.raises(bp.InputError, match=r"need 0.48 GB, and this process may use 0.4 GB"):
        simulated(3000).bin(1e-5)


def test_running_out_of_memory_all_the_same_is_said_in_a_line(monkeypatch, capsys):
    monkeypatch.setattr("bayespop.cli.reading.Reading.read", lambda *_: bytearray(2**62))
    assert main(["inspect", "a.csv"]) == 2
    assert "memory ran out" in capsys.readouterr().err


def test_a_fit_refuses_a_raster_that_is_nearly_all_empty_or_will_not_fit(monkeypatch):
    raster = simulated(30).bin(0.001)
    with monkeypatch.context() as patch:
        patch.setattr("bayespop.data.limits.MANY_BINS", 1000)
        with pytest.raises(bp.InputError, match="for only 30 spikes"):
            bp.compare(raster)
    monkeypatch.setattr("bayespop.data.limits._memory", lambda: 10e6)
    with pytest.raises(bp.InputError, match="Too many bins for the memory"):
        bp.compare(raster)
