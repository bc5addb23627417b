"""Run the whole relay on noisy load, and count every sample that calls for a trip."""

import argparse
from dataclasses import replace

import numpy as np
from dcrelay.common.progress import progress
from dcrelay.golden.config import Config
from dcrelay.golden.relay import Relay, adc_inputs
from dcrelay.grid.examples import example_line
from dcrelay.studies.calculate.relay import calculate_settings

CHUNK_SAMPLES = 25_000
RUNS = (("overhead-320", 20), ("cable-320", 35), ("cable-320-no-reactor", 35))


def run(name: str, noise_db: float, samples: int) -> dict[str, int]:
    line, config = example_line(name), Config()
    line = replace(line, measurement=replace(line.measurement, noise_db=noise_db))
    settings = calculate_settings(line, config).settings
    rated = [
        line.pole_voltage_kv / settings.base("kV"),
        line.rated_current_ka / settings.base("kA"),
    ]
    codes = np.repeat(rated, 2) * [1, -1, 1, -1] * 2 ** (config.adc_bits - 1)
    relay, rng = Relay(config, settings), np.random.default_rng(0)
    counts = {"armed": 0, "operating": 0, "alarm": 0}
    verdict = np.zeros(CHUNK_SAMPLES, np.int64)
    for _ in progress(range(samples // CHUNK_SAMPLES), label=name):
        noise = rng.standard_normal((CHUNK_SAMPLES, 4)) * 10 ** (-noise_db / 20)
        inputs = adc_inputs(np.rint(codes * (1 + noise)).astype(np.int64))
        # The far end's noise is independent, so this end's last chunk stands in for it.
        link = {"remote_alive": np.ones(CHUNK_SAMPLES, bool), "remote_verdict": verdict}
        out = relay.step(inputs | link)
        verdict = out["pilot_verdict"]
        counts["armed"] += np.count_nonzero(out["ready"])
        counts["operating"] += np.count_nonzero(out["operate_p"] | out["operate_n"])
        counts["alarm"] += np.count_nonzero(out["alarm"])
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=float, default=1e8, help="for each line")
    samples = int(parser.parse_args().samples)
    for name, noise_db in RUNS:
        counts = ", ".join(f"{key} {n:,}" for key, n in run(name, noise_db, samples).items())
        print(f"{name} at {noise_db} dB, {samples:,} samples: {counts}", flush=True)


if __name__ == "__main__":
    main()
