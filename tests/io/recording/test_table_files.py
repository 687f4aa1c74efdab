import numpy as np
import pandas as pd
import pytest

import bayespop as bp

NAMES = [f"n{unit}" for unit in range(6)]


def long(t, **extra):
    return pd.DataFrame({"unit": t.units, "time": t.times, **extra})


def wide(t, **before):
    return pd.DataFrame(before | dict(zip(NAMES, t.counts.T, strict=True)))


def columns(trains):
    return pd.DataFrame({name: pd.Series(train) for name, train in zip(NAMES, trains, strict=True)})


LAYOUTS = {
    "long": lambda t: (long(t, amplitude=-t.times), {}),
    "other names": lambda t: (pd.DataFrame({"Spike Time (ms)": t.ticks, "NEURON_ID": t.units}), {}),
    "samples": lambda t: (pd.DataFrame({"cell": t.units, "sample": t.ticks}), {"sample_rate": 1e3}),
    "long ids": lambda t: (long(t, unit=(t.units + 648518346349539437).astype(str)), {}),
    "tetrode.cell": lambda t: (long(t, unit=["1.1" + "0" * u for u in t.units]), {}),
    "tetrodes": lambda t: (long(t, unit=t.units % 2, tetrode=t.units // 2), {}),
    "channels": lambda t: (
        long(t, unit=t.units % 2, channel=t.units // 2),
        {"variable": "unit=channel+unit"},
    ),
    "named": lambda t: (
        pd.DataFrame({"Zeit": t.times, "Z": t.units}),
        {"variable": "time=zeit,unit=z"},
    ),
    "trials": lambda t: (long(t, time=t.trial_times, trial=t.trials + 1), {}),
    "trials on one clock": lambda t: (long(t, trial=t.trials), {"epochs": "0-1,1-2,2-3,3-4"}),
    "a column a unit": lambda t: (columns(t.trains), {}),
    "columns of samples": lambda t: (columns(t.samples), {"time_unit": "ms"}),
    "a row a unit": lambda t: (
        columns(t.trains).T.reset_index(names="unit").rename(columns=str),
        {},
    ),
    "raster": lambda t: (wide(t), {}),
    "raster with times": lambda t: (wide(t, time=np.arange(200) * 0.02), {}),
    "raster with bins": lambda t: (wide(t, bin=np.arange(200)), {"dt": 0.02}),
    "raster of trials": lambda t: (
        wide(t, trial=np.arange(200) // 50, t_ms=np.arange(200) % 50 * 20),
        {},
    ),
    "raster, transposed": lambda t: (pd.DataFrame(t.counts.T).rename(columns=str), {}),
}
WRITERS = {
    "t.csv": lambda table, path: table.to_csv(path, index=False),
    "t.csv.gz": lambda table, path: table.to_csv(path, index=False, sep=";", decimal=","),
    "t.tsv": lambda table, path: table.to_csv(path, index=False, sep="\t", encoding="utf-16"),
    "t.xlsx": lambda table, path: table.to_excel(path, index=False),
    "t.parquet": lambda table, path: table.to_parquet(path),
}


@pytest.fixture
def read(tmp_path):
    def read(table, name="t.csv", **options):
        WRITERS[name](table, tmp_path / name)
        return bp.read(tmp_path / name, **options)

    return read


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(read, truth, name, layout):
    table, options = LAYOUTS[layout](truth)
    assert truth.matches(read(table, name, **options))


@pytest.mark.parametrize("layout", ["long", "a column a unit", "raster", "raster, transposed"])
def test_row_numbers_are_not_a_unit(tmp_path, truth, layout):
    LAYOUTS[layout](truth)[0].to_csv(tmp_path / "t.csv")
    assert truth.matches(bp.read(tmp_path / "t.csv"))


@pytest.mark.parametrize(
    "rows",
    [
        lambda t: np.c_[t.times, t.units],
        lambda t: zip([NAMES[unit] for unit in t.units], t.times, strict=True),
        lambda t: t.counts,
        lambda t: t.counts.T,
        lambda t: t.trains,
        lambda t: [[name, *train] for name, train in zip(NAMES, t.trains, strict=True)],
    ],
)
def test_text_without_a_header(tmp_path, truth, rows):
    (tmp_path / "t.txt").write_text("\n".join(" ".join(map(str, row)) for row in rows(truth)))
    assert truth.matches(bp.read(tmp_path / "t.txt"))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"index": False},
        {"index": False, "header": False, "sep": " "},
        {"index_label": "unit", "sep": ";", "decimal": ","},
    ],
)
def test_very_long_rows(tmp_path, options):
    rng = np.random.default_rng(0)
    counts = rng.poisson(0.2, (5, 1500))
    pd.DataFrame(counts).to_csv(path := tmp_path / "t.csv", **options)
    assert np.array_equal(bp.read(path).active.toarray(), counts.T > 0)
    trains = [np.sort(rng.uniform(0, 9, size)) for size in (1200, 3, 700)]
    pd.DataFrame(map(pd.Series, trains), index=[*"abc"] if not options else None).to_csv(
        path, **options
    )
    assert np.array_equal(bp.read(path).times, np.concatenate(trains))


def test_a_time_column_gives_the_width_and_the_gaps(read, truth):
    kept = np.r_[10:80, 120:200]
    raster = read(wide(truth, time=np.arange(200) * 0.02).iloc[kept], start=1)
    assert (raster.dt, raster.epoch_lengths.tolist()) == (0.02, [30, 80])
    assert truth.matches(raster, bins=kept[40:])


def test_where_and_units(read, truth):
    table = long(truth, area=np.where(truth.units < 3, "V1", "V2"))
    assert truth.matches(read(table, where="area=v2"), [3, 4, 5])
    assert truth.matches(read(table, units="[0-3],!1"), [0, 2, 3])
    assert truth.matches(read(table, units="!1"), [0, 2, 3, 4, 5])


def test_choosing_units_keeps_trials_and_choosing_trials_does_not(read):
    table = pd.DataFrame({"unit": [1, 2], "time": [0.5, 0.6], "trial": [1, 2], "cue": ["a", "b"]})
    table = pd.concat([table, table.assign(unit=3)])
    assert read(table, where="unit=1").n_trials == 2
    assert read(table, where="cue=a").n_trials == 1


def test_axion(tmp_path):
    (path := tmp_path / "spike_list.csv").write_text(
        "Investigator,A. N.,Time (s),Electrode,Amplitude(mV)\n"
        "Recording Name,plate 1,0.01,A1_11,0.02\n"
        "   Sampling Frequency,12.5 kHz,0.02,A1_12,0.03\n"
        ",,0.05,B2_11,0.02\n"
        "   Threshold,6,,,\n\n"
        "Well Information\nWell,A1,A2,A3,B1,B2,B3\nActive,TRUE,TRUE,TRUE,TRUE,TRUE,TRUE\n"
    )
    assert "2 separate wells" in bp.read(path).provenance.warnings[0]
    for options in ({"where": "well=A1"}, {"units": "A1_*"}):
        well = bp.read(path, **options)
        assert (well.times.tolist(), well.provenance.warnings) == ([0.01, 0.02], ())


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda t: (long(t, time=t.ticks * 479), {}), "whole numbers.*time_unit=.*sample_rate="),
        (lambda t: (long(t, time=t.ticks * 100.01), {}), "would fire at.*time_unit="),
        (lambda t: (long(t), {"sample_rate": 1000}), "do not look like samples"),
        (lambda t: (long(t), {"time_unit": "samples"}), "sample_rate="),
        (lambda t: (long(t), {"time_unit": "days"}), "one of s, ms"),
        (lambda t: (long(t).rename(columns={"time": "t_ms"}), {"time_unit": "s"}), "says"),
        (lambda t: (long(t), {"dt": 0.02}), "dt= does not apply.*bin"),
        (lambda t: (long(t), {"axes": "time,unit"}), "axes= does not apply"),
        (lambda t: (long(t), {"quality": "good"}), "no quality labels"),
        (lambda t: (long(t), {"units": "x*"}), "matches no unit.*0, 1, 2"),
        (lambda t: (long(t), {"variable": "time=x"}), "columns are unit, time"),
        (lambda t: (long(t, timestamp=t.times), {}), "time, timestamp could be the time"),
        (lambda t: (long(t, cluster=t.units), {}), "could be the unit"),
        (lambda t: (long(t, channel=t.ticks % 2), {}), r"unit=channel\+unit"),
        (lambda t: (long(t, session=t.ticks % 2), {}), "several recordings.*where="),
        (lambda t: (long(t, count=t.ticks % 2), {}), "not one spike"),
        (lambda t: (long(t, trial=t.trials), {}), "one clock.*epochs="),
        (lambda t: (long(t, time=np.r_[t.times[1:], np.nan]), {}), "NaN"),
        (lambda t: (long(t, unit=np.r_[t.units[1:], np.nan]), {}), "unit is missing"),
        (lambda t: (long(t, unit=6.48518e17), {}), "floating point"),
        (lambda t: (long(t, time=[*t.times[1:], "late"]), {}), "'late'"),
        (lambda t: (long(t).set_axis(["a", "b"], axis=1), {}), "variable=.time=COLUMN"),
        (lambda t: (pd.DataFrame({"a": t.units, "b": t.ticks}), {}), "variable=.time=COLUMN"),
        (lambda t: (pd.DataFrame({"time": t.times, "who": t.units}), {}), "variable=.time=COLUMN"),
        (lambda t: (long(t)[["time"]], {}), "one unit"),
        (lambda t: (wide(t) / 2, {}), "fractional"),
        (lambda t: (wide(t).replace(2, np.nan), {}), "column n0 is missing .NaN"),
        (
            lambda t: (columns(t.trains).rename(columns={"n0": "n0 (ms)", "n1": "n1 (s)"}), {}),
            "differ in their unit of time",
        ),
        (lambda t: (wide(t, time=np.arange(200) * 0.02), {"dt": 0.01}), "step by 0.02"),
        (lambda t: (pd.DataFrame({"a": ["Dear", "all"]}), {}), "not a recording"),
    ],
)
def test_what_could_be_misread_is_refused(read, truth, make, message):
    table, options = make(truth)
    with pytest.raises(bp.InputError, match=message):
        read(table, **options)


@pytest.mark.parametrize("name", ["t.csv.gz", "t.xlsx", "t.parquet"])
def test_truncated(tmp_path, truth, name):
    WRITERS[name](long(truth), path := tmp_path / name)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(bp.InputError, match="truncated"):
        bp.read(path)
