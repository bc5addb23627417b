"""Time and memory to read a record and measure it, against its length.

    python benchmarks/records.py [--samples 1e6 1e7] [--formats binary csv ...]

Each step runs in a process of its own, so that the peak memory is that of one file.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from dcrelay.records.chain import MeasuringChain
from dcrelay.records.channels import to_terminal
from dcrelay.records.read import read_record
from dcrelay.records.terminal import Terminal
from dcrelay.records.write import write_record

FILES = {
    "binary": "r.cfg",
    "ascii": "r.cfg",
    "csv": "r.csv",
    "pscad": "r.inf",
    "mat": "r.mat",
    "npz": "r.npz",
}
NAMES = ("UP_kV", "UN_kV", "IP_kA", "IN_kA")
RECORD_RATE_HZ = 500e3
CHAIN = MeasuringChain(200e3, voltage_full_scale_kv=640, current_full_scale_ka=20)


def noisy_load(samples: int) -> Terminal:
    random = np.random.default_rng(0)
    up, un, ip, in_ = (random.normal(mean, abs(mean) / 100, samples) for mean in (320, -320, 1, -1))
    return Terminal(np.arange(samples) / RECORD_RATE_HZ, up, un, ip, in_)


def write_rows(path: Path, row: str, columns: list[np.ndarray]) -> None:
    with path.open("w") as file:
        for start in range(0, len(columns[0]), 100_000):
            table = np.column_stack([column[start : start + 100_000] for column in columns])
            file.write(row * len(table) % tuple(table.ravel().tolist()))


def write(path: Path, kind: str, samples: int) -> None:
    record = noisy_load(samples).to_record()
    values = [channel.values for channel in record.analog]
    arrays = dict(zip(("t_s", *NAMES), (record.time_s, *values), strict=True))
    if kind == "npz":
        np.savez(path, allow_pickle=False, **arrays)
    elif kind == "mat":
        from scipy.io import savemat

        savemat(path, arrays)
    elif kind == "pscad":
        path.write_text("".join(f'PGB({n}) Desc="{name}"\n' for n, name in enumerate(NAMES, 1)))
        write_rows(path.with_name("r_01.out"), " %.13E" * 5 + "\n", [record.time_s, *values])
    elif kind == "ascii":
        channels = [f"{n},{name[:2]},,,{name[3:]},0.01,0,0,0,0" for n, name in enumerate(NAMES, 1)]
        rates = ["0", "1", f"{RECORD_RATE_HZ},{samples}", *["01/01/2000,00:00:00"] * 2]
        path.write_text("\n".join(["a,b", "4,4A,0D", *channels, *rates, "ASCII"]))
        numbers = np.arange(samples)
        columns = [numbers + 1, numbers * 2, *(each * 100 for each in values)]
        write_rows(path.with_suffix(".dat"), "%d," * 5 + "%d\n", columns)
    else:
        write_record(path, record)


def read(path: Path) -> tuple[float, float, float, float]:
    """CPU seconds to read, to check and to measure, and the process's peak memory in MB."""
    marks = [time.process_time()]
    record = read_record(path)
    marks.append(time.process_time())
    terminal = to_terminal(record, pole_voltage_kv=320, rated_current_ka=2)
    marks.append(time.process_time())
    for _ in CHAIN.chunks(terminal):
        pass
    marks.append(time.process_time())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    reading, checking, measuring = np.diff(marks)
    return reading, checking, measuring, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def short_record_ms() -> float:
    """CPU time to measure a record of the length that a campaign uses."""
    terminal, start = noisy_load(6500), time.process_time()
    for _ in range(200):
        CHAIN.measure(terminal)
    return (time.process_time() - start) / 200 * 1e3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=float, nargs="+", default=[1e6, 1e7])
    parser.add_argument("--formats", choices=FILES, nargs="+", default=list(FILES))
    args = parser.parse_args()
    print(f"Measuring chain, 6,500 samples: {short_record_ms():.2f} ms\n")
    print("| format | samples | read, s | check, s | chain, s | peak memory, MB |")
    print("|---|--:|--:|--:|--:|--:|")
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        for kind in args.formats:
            for samples in map(int, args.samples):
                with tempfile.TemporaryDirectory() as folder:
                    path = Path(folder, FILES[kind])
                    pool.submit(write, path, kind, samples).result()
                    *seconds, peak_mb = pool.submit(read, path).result()
                times = " | ".join(f"{each:.2f}" for each in seconds)
                print(f"| {kind} | {samples:,} | {times} | {peak_mb:.0f} |", flush=True)


if __name__ == "__main__":
    main()
