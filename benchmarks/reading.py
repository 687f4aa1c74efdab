"""The time and memory that it takes to read a simulated list of 10 million spikes from CSV.

python benchmarks/reading.py
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

ROWS, UNITS, SECONDS = 10_000_000, 300, 3600
# Each file is read in a process of its own, whose peak memory Linux counts in kB.
READ = """
import resource, sys, time
import pandas, bayespop
read, start = bayespop.read, time.process_time()
read(sys.argv[1])
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
print(f"{time.process_time() - start:.1f} CPU s, {peak:.2f} GiB")
"""


def main() -> None:
    rng = np.random.default_rng(0)
    times, units = np.sort(rng.uniform(0, SECONDS, ROWS)).round(5), rng.integers(UNITS, size=ROWS)
    harmless = {
        "size": rng.normal(80, 10, ROWS).astype(np.int16),
        "area": pa.array(["V1", "LM"]).take(units % 2),
        "state": (times // 60 % 2).astype(np.int8),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "simulated.csv")
        for columns in ({}, harmless):
            table = pa.table({"unit": units, "time": times} | columns)
            pyarrow.csv.write_csv(table, path, pyarrow.csv.WriteOptions(quoting_style="none"))
            print(", ".join(table.column_names), end=": ", flush=True)
            subprocess.run([sys.executable, "-c", READ, path], check=True)


if __name__ == "__main__":
    main()
