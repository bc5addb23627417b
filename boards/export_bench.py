"""A self-checking Verilog bench for an exported relay, with golden's answers as its vectors."""

from importlib.resources import files
from string import Template

import numpy as np

from ..golden.config import Config
from ..golden.framework.block import Signals
from ..golden.protection.messages import Stream
from ..golden.registers import constant_registers, tap_registers
from ..golden.relay import Relay, adc_inputs
from ..golden.settings import Settings
from ..hdl.export import ExportedRelay

_HEALTHY_S, _FAULT_S, _FRONT_S = 0.8e-3, 0.5e-3, 10e-6
# As parts of full scale, which by default is 3 times the pole voltage and 10 times rated current.
_POLE_PU, _LOAD_PU = 1 / 3, 0.05
_NOISE_CODES = 3


def bench_files(relay: ExportedRelay, settings: Settings, name: str) -> dict[str, str]:
    """NAME_tb.v and NAME_vectors.hex."""
    config, lane_bits = relay.unit.config, relay.lane_bits
    codes = _fault_codes(config)
    signals = _expected(config, settings, codes)
    outputs = sum(signals[each].astype(np.int64) << n for n, each in enumerate(relay.outputs))
    lanes = (codes << lane_bits - config.adc_bits) % (1 << lane_bits)
    rows = [
        "_".join([*(f"{code:0{lane_bits // 4}x}" for code in row[::-1]), f"{word:04x}"])
        for row, word in zip(lanes, np.asarray(outputs), strict=True)
    ]
    heading = f"// IN_IP_UN_UP_outputs, which from bit 0 are {', '.join(relay.outputs)}"

    words = constant_registers(config)
    words |= {each: int(signals[tap][-1]) for tap, each in tap_registers(config).items()}
    ports = {port: "1'b0" for port in relay.inputs}
    ports |= {port: f"outputs[{bit}]" for bit, port in enumerate(relay.outputs)}
    ports |= {"link_rx": "1'b0", "link_tx": "link_tx"} if relay.unit.link else {}
    bench = Template(files(__package__ or "").joinpath("export_bench.v").read_text("utf-8"))
    text = bench.safe_substitute(
        name=name,
        samples=len(rows),
        data_bits=4 * lane_bits,
        output_bits=len(relay.outputs),
        most_clocks=(len(rows) + 10) * relay.clocks_per_sample * 2 + 10 * len(words),
        link_tx="link_tx" if relay.unit.link else "link_tx = 1'b0",
        ports=",\n    ".join(f".{port}({net})" for port, net in ports.items()),
        reads="\n    ".join(
            f"check_register(16'h{each.address:04x}, 32'h{each.encode(value):08x});  // {each.name}"
            for each, value in words.items()
        ),
    )
    return {f"{name}_tb.v": text, f"{name}_vectors.hex": "\n".join([heading, *rows, ""])}


def _fault_codes(config: Config) -> np.ndarray:
    """A loaded line whose P pole collapses. It exercises the logic, and is no model of a line."""
    time_s = np.arange(config.samples(_HEALTHY_S + _FAULT_S)) * config.sample_s - _HEALTHY_S
    since_s = np.maximum(time_s, 0)
    fall = -np.expm1(-since_s / _FRONT_S)
    voltages = _POLE_PU * np.stack((1 - 1.5 * fall, -1 - 0.3 * fall))
    currents = _LOAD_PU * np.stack((1 + 2 * since_s / _FAULT_S, -1 + 0 * fall))
    codes = np.rint(np.vstack((voltages, currents)).T * 2 ** (config.adc_bits - 1)).astype(np.int64)
    return codes + np.random.default_rng(0).integers(-_NOISE_CODES, _NOISE_CODES + 1, codes.shape)


def _expected(config: Config, settings: Settings, codes: np.ndarray) -> Signals:
    """Golden's signals, with what `Unit` adds to `permit` and `alarm`."""
    inputs = adc_inputs(codes)
    if "differential" in config.elements:
        # The bench has no far end, and the link says so from the second sample on.
        later = np.arange(len(codes)) > 0
        inputs["remote_stream"] = np.where(later, Stream.DEAD.value, Stream.AWAITED.value)
    signals = Relay(config, settings).step(inputs)
    tripped = signals["trip_p"] | signals["trip_n"]
    permit = signals["permit"] | np.logical_or.accumulate(signals["permit"] & tripped)
    return signals | {"permit": permit, "alarm": signals["alarm"] | tripped & ~permit}
