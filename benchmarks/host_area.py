"""What the serial port, the recorder and injection add to a relay, after synthesis.

Usage: python benchmarks/host_area.py [ice40|ecp5]
"""

import sys

from amaranth.back import rtlil
from amaranth.hdl import Value
from dcrelay.boards.area import Area, area_table, core_area
from dcrelay.boards.netlist import Netlist
from dcrelay.boards.synthesis import synthesise
from dcrelay.golden.config import Config
from dcrelay.hdl.device import Device

PINS = ("trip_p", "trip_n", "alarm", "ready")
BLOCKS = ("bridge", "recorder", "injector")


def main(family: str = "ice40") -> None:
    clock_hz = 21_000_000 if family == "ice40" else 50_000_000
    config = Config(clock_hz=clock_hz, elements=("rocov", "dp", "vdscd"), extras=())
    device = Device(config, spram=family == "ice40")
    ports = [
        Value.cast(signal)
        for path, _, signal in device.signature.flatten(device)
        if path[0] != "o" or path[1] in PINS
    ]
    folder = synthesise(rtlil.convert(device, ports=ports, emit_src=False), family)
    areas = Netlist(folder / "top.json").area_by_block()
    print(area_table({name: areas[name] for name in BLOCKS}))
    added = sum(areas.values(), Area()).lut - core_area(config, family).lut
    print(f"with the sample deadline, test switching and the bus, {added} more than the bare core")


if __name__ == "__main__":
    main(*sys.argv[1:])
