"""Draw the manual's pictures: python docs/tools/draw.py --help."""

import argparse
import csv
import io
import json
import re
import subprocess
import textwrap
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib as mpl
import numpy as np
from amaranth.sim import Simulator, SimulatorContext
from dcrelay import api
from dcrelay.boards.description import Pin, board_names, load_board
from dcrelay.boards.wiring import ADC_PINS
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from PIL import Image

PICTURES = Path(__file__).parents[1] / "pictures"
BLUE, ORANGE, GREY, PALE = "#0b62a4", "#c8500a", "#777777", "#eef2f6"
# Text stays text, and ids are seeded, so the files are small and the same in every run.
STYLE = {"svg.fonttype": "none", "svg.hashsalt": "dcrelay", "font.size": 9}
FONTS = "DejaVu Sans, Verdana, sans-serif"

PERCENT_EDGES = (5, 35, 65, 95)
OHM_EDGES = (1, 10, 100, 500)
RELAYS = {"relay": "one end alone", "relay+link": "with the link"}
Row = dict[str, str]


def lattice() -> Figure:
    """A fault's waves along the line, beside what the simulator gives at end A."""
    line, km, span_ms = api.load_line("overhead-320"), 60, 1.3
    fault = api.Fault("line", km, "PN", 30, time_s=1e-3)
    a = api.simulate(line, fault, duration_s=fault.time_s + span_ms / 1e3).a
    figure = Figure(figsize=(8, 4), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=(3, 2))

    # Each end echoes to the fault, and the fault back. What passes the fault is left out.
    for end_km in (0, line.length_km):
        trip_ms = 1e3 * abs(line.travel_s(end_km) - line.travel_s(km))
        for leg in range(int(span_ms / trip_ms) + 1):
            outward = leg % 2 == 0
            places = np.array((km, end_km) if outward else (end_km, km))
            times = np.array((leg, leg + 1)) * trip_ms
            colour = GREY if end_km else BLUE if outward else ORANGE
            left.plot(places, times, color=colour, lw=2.2 * 0.85**leg)
            tail, head = ((np.interp(s, (0, 1), places), (leg + s) * trip_ms) for s in (0.4, 0.55))
            left.annotate("", head, tail, arrowprops={"arrowstyle": "-|>", "color": colour})
            if outward and not end_km:
                right.axhline(times[1], color=GREY, lw=0.5, ls=":")
    left.axvline(km, color="black", lw=0.8, ls="--")
    left.text(12, 0.07, "b1", color=BLUE, weight="bold")
    left.text(12, 0.36, "f1", color=ORANGE, weight="bold")
    left.set(xlim=(0, line.length_km), ylim=(span_ms, 0), ylabel="ms after the fault")
    left.set_xticks((0, km, line.length_km), ("A", f"fault, {km} km", f"B, {line.length_km:g} km"))

    u1, zi1 = (a.up_kv - a.un_kv) / 2, line.z1_ohm * (a.ip_ka - a.in_ka) / 2
    for wave, colour, label in (
        (u1 - zi1, BLUE, "b1, incoming"),
        (u1 + zi1, ORANGE, "f1, outgoing"),
    ):
        right.plot((wave - wave[0]) / 2, 1e3 * (a.time_s - fault.time_s), color=colour, label=label)
    right.set_xlabel("change at A, kV")
    right.xaxis.set_label_position("top")
    right.legend(loc="upper left", frameon=False, borderpad=0)
    for axes in (left, right):
        axes.xaxis.tick_top()
    return figure


def stream_trace(offered: str, accepted: str) -> dict[str, list]:
    """ROCOV's ports, clock by clock, when `i.valid` and `o.ready` are driven as given."""
    block = api.dsp.Rocov().component()
    trace: dict[str, list] = {}

    async def bench(context: SimulatorContext) -> None:
        counts = {"i": 0, "o": 0}
        for valid, ready in zip(offered, accepted, strict=True):
            context.set(block.i.valid, int(valid))
            context.set(block.o.ready, int(ready))
            for name, letter in (("i", "x"), ("o", "y")):
                port = getattr(block, name)
                has, takes = context.get(port.valid), context.get(port.ready)
                word = f"{letter}{counts[name]}" if has else ""
                for key, value in (("payload", word), ("valid", has), ("ready", takes)):
                    trace.setdefault(f"{name}.{key}", []).append(value)
                counts[name] += has & takes
            await context.tick()

    simulator = Simulator(block)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return trace


def stream() -> Figure:
    """The stream ports' timing, with a gap and a stall, from a simulation of the gateware."""
    accepted = "1111110011111"
    trace, clocks = stream_trace("0111011110000", accepted), len(accepted)
    figure = Figure(figsize=(8, 3), layout="constrained")
    axes = figure.subplots()
    axes.stairs(np.tile((0.6, 0), clocks), np.arange(2 * clocks + 1) / 2, baseline=None, color=GREY)
    for row, (name, values) in enumerate(trace.items(), 1):
        colour = BLUE if name.startswith("i") else ORANGE
        if not name.endswith("payload"):
            axes.stairs(0.6 * np.array(values) - row, baseline=None, color=colour, lw=1.5)
            continue
        for word in filter(None, dict.fromkeys(values)):
            start, width = values.index(word), values.count(word)
            axes.add_patch(Rectangle((start, -row), width, 0.6, fc=PALE, ec=colour))
            axes.text(start + width / 2, 0.28 - row, word, ha="center", va="center")
    first_in, first_out = trace["i.valid"].index(1), trace["o.valid"].index(1)
    for start, end, label in (
        (first_in, first_out, f"latency = {first_out - first_in}"),
        (accepted.index("0"), accepted.rindex("0") + 1, "stall"),
    ):
        axes.annotate("", (start, 1), (end, 1), arrowprops={"arrowstyle": "<->"})
        axes.text((start + end) / 2, 1.2, label, ha="center")
    axes.set_yticks(0.3 - np.arange(len(trace) + 1), ["clk", *trace])
    axes.set_xticks(range(clocks + 1), [])
    axes.set(xlim=(0, clocks), ylim=(-len(trace) - 0.3, 1.7), frame_on=False, axisbelow=True)
    axes.tick_params(length=0)
    axes.grid(axis="x", color="#dddddd")
    return figure


def silkscreen(pin: Pin) -> str:
    """A pin's name as it is printed on the board."""
    if found := re.fullmatch(r"gpio_0:(\d+)([+-])", pin.name):
        return f"G{'P' if found[2] == '+' else 'N'}{found[1]}"
    if found := re.fullmatch(r"pmod_(\d):(\d+)", pin.name):
        return f"PMOD{('1A', '1B', '2')[int(found[1])]}.{found[2]}"
    return f"pin {pin.name}"


def _far_side(signal: str, is_output: bool) -> str:
    if signal.startswith("link_"):
        return f"fibre {'to' if is_output else 'from'} the far relay"
    if not is_output:
        return "contact to ground"
    rail = "3.3 V" if signal in ("alarm", "heartbeat") else "ground"
    load = {"heartbeat": "watchdog", "permit": "series driver"}.get(signal, "driver")
    return f"{load}, 2.2 kΩ to {rail}"


def wiring(name: str) -> Figure:
    """A board between its converter and the station, from its description."""
    board = load_board(name)
    adc = [signal for signal in ADC_PINS if signal in board.pins]
    station = [(signal, pin, True) for signal, pin in board.outputs.items()]
    station += [(signal, pin, False) for signal, pin in board.inputs.items() if ":" in pin.name]
    station += [(each, board.pins[each], each == "link_tx") for each in ("link_tx", "link_rx")]
    rows = max(len(adc) + 2, len(station))
    figure = Figure(figsize=(9, 0.27 * (rows + 2)))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, 100), ylim=(rows + 0.1, -2))
    axes.set_axis_off()
    for start, end, title in ((1, 21, "AD7606 or C-16"), (35, 62, name), (75, 99, "station")):
        axes.add_patch(Rectangle((start, -1.7), end - start, rows + 1.4, fc=PALE, ec=GREY))
        axes.text((start + end) / 2, -0.9, title, ha="center", weight="bold")

    def wire(row: int, ends: tuple[int, int], labels: tuple[str, ...], rightward: bool) -> None:
        colour = GREY if "*" in labels[1] else BLUE
        arrow = {"arrowstyle": "<|-" if rightward else "-|>", "color": colour}
        axes.annotate("", (ends[0], row), (ends[1], row), arrowprops=arrow)
        axes.text(ends[0] - 0.6, row, labels[0], ha="right", va="center")
        axes.text(sum(ends) / 2, row - 0.15, labels[1], ha="center", color=colour, size=8)
        axes.text(ends[1] + 0.6, row, labels[2], va="center")

    for row, signal in enumerate(adc):
        star = " *" if signal in ("adc_dout_c", "adc_dout_d", "adc_sdi") else ""
        labels = (ADC_PINS[signal], signal + star, silkscreen(board.pins[signal]))
        wire(row, (21, 35), labels, bool(re.search("busy|frstdata|dout", signal)))
    axes.text(2, rows - 1, "* AD7606C-16 only", color=GREY, va="center")
    for row, (signal, pin, is_output) in enumerate(station):
        wire(row, (62, 75), (silkscreen(pin), signal, _far_side(signal, is_output)), is_output)
    return figure


def _bands(edges: tuple[int, ...]) -> list[str]:
    return [*(f"≤{edge}" for edge in edges), f">{edges[-1]}"]


def _map(axes: Axes, rows: list[Row], relay: str, timed: bool) -> None:
    """Each cell has the share of right trips or their median time, over its count."""
    cells: dict[tuple[int, int], list[Row]] = {}
    for row in rows:
        x = int(np.searchsorted(PERCENT_EDGES, float(row["percent"])))
        y = int(np.searchsorted(OHM_EDGES, float(row["ohm"])))
        cells.setdefault((x, y), []).append(row)
    colours = mpl.colormaps["viridis_r" if timed else "viridis"]
    scale = LogNorm(30, 10_000, clip=True) if timed else Normalize(0, 100)
    for (x, y), cell in sorted(cells.items()):
        right = [row for row in cell if row[relay] == "right"]
        if timed and not right:
            continue
        times_s = [float(row[f"{relay}_trip_s"]) - float(row["arrival_s"]) for row in right]
        # Rounded down, so that 100 means every one.
        value = round(1e6 * np.median(times_s)) if timed else 100 * len(right) // len(cell)
        fill = colours(scale(max(value, 1)))
        ink = "black" if fill[1] > 0.62 else "white"
        axes.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, fc=fill, ec="white"))
        axes.text(x, y, str(value), ha="center", color=ink, size=8)
        axes.text(x, y - 0.35, f"({len(right if timed else cell)})", ha="center", color=ink, size=6)
    axes.set_xticks(range(len(PERCENT_EDGES) + 1), _bands(PERCENT_EDGES), size=7)
    axes.set_yticks(range(len(OHM_EDGES) + 1), _bands(OHM_EDGES), size=7)
    axes.set(xlim=(-0.5, len(PERCENT_EDGES) + 0.5), ylim=(-0.5, len(OHM_EDGES) + 0.5))


def campaign_maps(folder: Path, condition: str | None) -> Iterator[tuple[str, Figure]]:
    """Coverage and time over abrupt faults on the line, as seen through a real ADC."""
    command = json.loads((folder / "scores.json").read_text(encoding="utf-8"))["command"]
    command = re.sub(r" (-o|--out|--jobs)[ =]\S+", "", command)
    with (folder / "views.csv").open(encoding="utf-8", newline="") as file:
        rows = [
            row
            for row in csv.DictReader(file)
            if row["percent"]
            and row["wanted"] != "none"
            and row["onset"] == "abrupt"
            and row.get("drawn_adc", "ideal") != "ideal"
        ]
    condition = condition or next((row["condition"] for row in rows), None)
    if not (rows := [row for row in rows if row["condition"] == condition]):
        raise SystemExit(f"{folder} has no such faults: it must come from `campaign --field`")
    groups = list(dict.fromkeys(row["group"] for row in rows))
    relays = [relay for relay in RELAYS if relay in rows[0]]
    adcs = " and ".join(sorted({row["drawn_adc"].upper() for row in rows}))
    for name, title in (
        ("coverage", "Right trips, % (of so many results)"),
        ("operate-time", "Median µs from the wave's arrival to the trip (of so many right trips)"),
    ):
        figure = Figure(figsize=(9.5, 1.3 + 2 * len(relays)), layout="constrained")
        grid = figure.subplots(len(relays), len(groups), squeeze=False)
        for relay, panels in zip(relays, grid, strict=True):
            panels[0].set_ylabel(f"{RELAYS[relay]}\nfault resistance, Ω")
            for group, axes in zip(groups, panels, strict=True):
                _map(
                    axes, [row for row in rows if row["group"] == group], relay, name != "coverage"
                )
        for group, top, bottom in zip(groups, grid[0], grid[-1], strict=True):
            top.set_title(group, size=9)
            bottom.set_xlabel("distance, % of the line")
        figure.suptitle(title, weight="bold")
        note = f"{len(rows) // 2:,} abrupt faults, each at both ends; {adcs}; {condition}."
        figure.supxlabel("\n".join([note, *textwrap.wrap(command, 150)]), size=7.5, color=GREY)
        yield name, figure


def pictures() -> Iterator[tuple[str, Figure]]:
    """Those that need nothing but the source."""
    yield "lattice", lattice()
    yield "stream", stream()
    for name in board_names():
        yield f"wiring-{name}", wiring(name)


def small_svg(figure: Figure) -> str:
    """Without what matplotlib repeats on every element, and to a tenth of a point."""
    file = io.StringIO()
    figure.savefig(
        file, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
    )
    text = re.sub(
        r'; font-family: [^;"]*| id="\w+_\d+"| transform="rotate\(-0 [^"]*"', "", file.getvalue()
    )
    text = text.replace("<svg ", f'<svg font-family="{FONTS}" ', 1)
    text = re.sub(r"\d+\.\d{4,}", lambda number: f"{float(number[0]):.1f}", text)
    return re.sub(r"\s+", " ", text).replace("> <", "><").replace("<g><text", "\n<g><text") + "\n"


def screenshot(report: Path, path: Path) -> None:
    """An event report's verdict and first plots, as Chromium shows them."""
    hidden = "header, h2, .scroll, #section-2 > p { display: none }"
    flags = ("--headless", "--no-sandbox", "--hide-scrollbars", "--window-size=1110,1065")
    command = ["chromium", *flags, "--virtual-time-budget=5000", f"--screenshot={path.resolve()}"]
    with TemporaryDirectory() as folder:
        page = Path(folder, "report.html")
        page.write_bytes(report.read_bytes() + f"<style>{hidden}</style>".encode())
        subprocess.run([*command, page.as_uri()], check=True, capture_output=True)
    Image.open(path).quantize(128).save(path, optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("campaign", nargs="?", type=Path, help="results of `campaign --field`")
    parser.add_argument("--condition", help="the campaign's condition to draw; default: its first")
    parser.add_argument(
        "--report", type=Path, help="the report.html of `make demo`; needs Chromium"
    )
    parser.add_argument("--out", type=Path, default=PICTURES)
    parser.add_argument("--format", choices=("svg", "png"), default="svg")
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    with mpl.rc_context(STYLE):
        maps = list(campaign_maps(args.campaign, args.condition)) if args.campaign else []
        for name, figure in (*pictures(), *maps):
            path = args.out / f"{name}.{args.format}"
            if args.format == "svg":
                path.write_text(small_svg(figure), encoding="utf-8")
            else:
                figure.savefig(path)
            print(path)
    if args.report:
        screenshot(args.report, args.out / "report.png")


if __name__ == "__main__":
    main()
