"""Tables I and II of Xie et al. on the example cable without reactors, by both rules."""

from dataclasses import replace

import numpy as np
from dcrelay.golden.config import Config
from dcrelay.grid.events import Fault
from dcrelay.grid.examples import example_line
from dcrelay.grid.line import Measurement
from dcrelay.grid.simulate import simulate
from dcrelay.studies.calculate.relay import calculate_settings
from dcrelay.studies.replay import replay

CONFIG = Config(elements=("backward-wave",), extras=())
LINE = example_line("cable-320-no-reactor")
NOISY = replace(LINE, measurement=Measurement(noise_db=35))
PUBLISHED = {"backward_wave.supervised": False}
TRIALS = 20


def row(label: str, fault: Fault) -> str:
    terminal = simulate(LINE, fault, duration_s=6e-3).a
    cells = [label]
    for line, noise_db, trials in ((LINE, None, 1), (NOISY, 35, TRIALS)):
        settings = calculate_settings(line, CONFIG).settings
        published, supervised = (
            [
                replay(
                    terminal,
                    line,
                    config=CONFIG,
                    settings=values,
                    noise_db=noise_db,
                    seed=seed,
                    phase=seed / trials,
                    keep_signals=True,
                )
                for seed in range(trials)
            ]
            for values in (settings.updated(PUBLISHED), settings)
        )
        last = [{k: v[-1] for k, v in (each.signals or {}).items()} for each in published]
        amplitude_kv = np.array([each["backward_wave_amplitude"] for each in last])
        sums = np.array([each["backward_wave_sum"] for each in last]) / amplitude_kv
        present = amplitude_kv.min() > settings["backward_wave.floor_kv"]
        if noise_db:
            cells.append(f"{sums.mean():.2f} ± {sums.std():.2f}" if present else "-")
            cells += [str(sum(r.trip == fault.trip for r in rs)) for rs in (published, supervised)]
            continue
        ideal = replay(terminal, line, config=CONFIG, engine="ideal", keep_signals=True,
                       settings=settings.updated(PUBLISHED))  # fmt: skip
        error = amplitude_kv[0] / (ideal.signals or {})["backward_wave_amplitude"][-1] - 1
        cells += [f"{sums[0]:.2f}", f"{error:+.2%}"] if present else ["-", "-"]
        trip_s = supervised[0].trip_s
        after = f", {1e3 * (trip_s - fault.arrivals_s(line)[0]):.2f} ms" if trip_s else ""
        cells += [published[0].trip, supervised[0].trip + after]
    return "| " + " | ".join(cells) + " |"


def main() -> None:
    for line in (LINE, NOISY):
        calculated = calculate_settings(line, CONFIG)
        print(f"noise {line.measurement.noise_db} dB:")
        for key in ("sum_limit", "front_1", "near_1", "far_1"):
            print(f"  {calculated.notes.get(f'backward_wave.{key}')}")
    print(
        "| fault | sum | against LM | published | supervised | at 35 dB | published | supervised |"
    )
    for kind in ("P", "PN"):
        for percent in (10, 50, 90):
            for ohm in (0.01, 10):
                fault = Fault("line", percent * LINE.length_km / 100, kind, ohm, 1e-3)
                print(row(f"F1 {kind} {percent} %, {ohm:g} Ω", fault))
    print(row("F2 remote bus", Fault("bus-b", 0, "PN", 0.01, 1e-3)))
    print(row("F3 10 % beyond", Fault("behind-b", 0.1 * LINE.length_km, "PN", 0.01, 1e-3)))
    print(row("F4 local bus", Fault("bus-a", 0, "PN", 0.01, 1e-3)))
    print(row("remote bus, 70 Ω", Fault("bus-b", 0, "PN", 70, 1e-3)))


if __name__ == "__main__":
    main()
