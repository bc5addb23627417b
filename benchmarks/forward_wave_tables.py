"""Tables 3 and 5 of Yang et al. on the example hybrid grid."""

from dataclasses import replace

from dcrelay.golden.config import Config
from dcrelay.golden.frontend.increments import span_ms
from dcrelay.grid.events import Fault
from dcrelay.grid.examples import example_line
from dcrelay.grid.simulate import simulate
from dcrelay.studies.calculate.relay import calculate_settings
from dcrelay.studies.replay import replay

CONFIG = Config(elements=("rocov", "forward-wave"), extras=())
LINE = example_line("hybrid-500")


def row(label: str, fault: Fault) -> str:
    settings = calculate_settings(LINE, CONFIG).settings
    terminal = simulate(LINE, replace(fault, time_s=1e-3), duration_s=9e-3).a
    result = replay(terminal, LINE, config=CONFIG, keep_signals=True)
    # A low start level shows the integral of a fault that would not start the element.
    eager = settings.updated({"forward_wave.start_kv_per_ms": 200.0})
    signals = replay(terminal, LINE, config=CONFIG, settings=eager, keep_signals=True).signals or {}
    first = signals["du_p"][signals["selector_window"]]
    rocov_kv_per_ms = first.min() / span_ms(settings, CONFIG)
    integral_kv_ms = signals["forward_wave_integral_p"][-1]
    trips = " | ".join(each.trip for each in result.elements.values())
    return f"| {label} | {fault.ohm:g} | {rocov_kv_per_ms:.0f} | {integral_kv_ms:.0f} | {trips} |"


def on_line(percent: int, kind: str, ohm: float) -> str:
    km = min(max(percent, 1), 99) * LINE.length_km / 100
    return row(f"{kind} {100 * km / LINE.length_km:.0f} %", Fault("line", km, kind, ohm))


def main() -> None:
    for key, value in calculate_settings(LINE, CONFIG).settings.items():
        if key.startswith(("increments.", "rocov.", "forward_wave.")):
            print(f"{key} = {value}")
    print("| fault | ohm | kV/ms | kV ms | rocov | forward-wave |")
    for percent in (0, 25, 50, 75, 100):
        print(on_line(percent, "P", 500))
    for percent in (0, 50, 100):
        for ohm in (0.01, 200, 300, 500):
            print(on_line(percent, "PN", ohm))
    for ohm in (0.01, 50, 150, 200):
        print(row("PN remote bus", Fault("bus-b", 0, "PN", ohm)))


if __name__ == "__main__":
    main()
