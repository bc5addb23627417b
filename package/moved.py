"""Keeps the import paths of released modules working after they have moved."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED: dict[str, str | tuple[str, ...]] = {
    "golden.backward_wave": "golden.protection.backward_wave.element",
    "golden.backward_wave_fit": "golden.protection.backward_wave.fit",
    "golden.backward_wave_sequence": "golden.protection.backward_wave.sequence",
    "golden.backward_wave_window": "golden.protection.backward_wave.window",
    "golden.block": "golden.framework.block",
    "golden.breaker_failure": "golden.terminal.breaker_failure",
    "golden.calibration": "golden.frontend.calibration",
    "golden.delay": "golden.dsp.delay",
    "golden.difference": "golden.dsp.difference",
    "golden.distance": "golden.protection.distance.element",
    "golden.distance_frames": "golden.protection.distance.frames",
    "golden.distance_logic": "golden.protection.distance.logic",
    "golden.distance_loops": "golden.protection.distance.loops",
    "golden.distance_settings": "golden.protection.distance.settings",
    "golden.dp": "golden.protection.dp",
    "golden.elements": "golden.protection.elements",
    "golden.fixed": "golden.dsp.fixed",
    "golden.forward_wave": "golden.protection.forward_wave",
    "golden.fronts": "golden.frontend.fronts",
    "golden.increments": "golden.frontend.increments",
    "golden.levels": "golden.frontend.levels",
    "golden.link": ("golden.comms.link", "golden.protection.messages"),
    "golden.location": "golden.terminal.location",
    "golden.location_timing": "golden.terminal.location_timing",
    "golden.modes": "golden.frontend.modes",
    "golden.overcurrent": "golden.protection.overcurrent",
    "golden.pilot": "golden.protection.pilot.element",
    "golden.pilot_logic": "golden.protection.pilot.logic",
    "golden.pilot_settings": "golden.protection.pilot.settings",
    "golden.protocol": "golden.comms.protocol",
    "golden.recorder": "golden.terminal.recorder",
    "golden.recorder_layout": "golden.terminal.recorder_layout",
    "golden.rocov": "golden.protection.rocov",
    "golden.scheme": "golden.terminal.scheme",
    "golden.selector": (
        "golden.protection.selector.element",
        "golden.protection.selector.rules",
    ),
    "golden.sensitive": "golden.protection.sensitive",
    "golden.sliding_sums": "golden.dsp.sliding_sums",
    "golden.solver": "golden.dsp.solver",
    "golden.steepness": "golden.protection.steepness",
    "golden.supervised": "golden.protection.supervised",
    "golden.supervision": "golden.frontend.supervision",
    "golden.timers": "golden.dsp.timers",
    "golden.tripping": "golden.terminal.tripping",
    "golden.undervoltage": "golden.protection.undervoltage",
    "golden.vdscd": "golden.protection.vdscd",
    "golden.wavelet": "golden.frontend.wavelet",
    "golden.waves": "golden.frontend.waves",
    "hdl.adder": "hdl.dsp.adder",
    "hdl.backward_wave": "hdl.protection.backward_wave.element",
    "hdl.backward_wave_fit": "hdl.protection.backward_wave.fit",
    "hdl.breaker_failure": "hdl.terminal.breaker_failure",
    "hdl.bridge": "hdl.comms.bridge",
    "hdl.bus": "hdl.framework.bus",
    "hdl.calibration": "hdl.frontend.calibration",
    "hdl.delay": "hdl.dsp.delay",
    "hdl.difference": "hdl.dsp.difference",
    "hdl.distance": "hdl.protection.distance.element",
    "hdl.distance_logic": "hdl.protection.distance.logic",
    "hdl.distance_loops": "hdl.protection.distance.loops",
    "hdl.dp": "hdl.protection.dp",
    "hdl.fixed": "hdl.dsp.fixed",
    "hdl.forward_wave": "hdl.protection.forward_wave",
    "hdl.fronts": "hdl.frontend.fronts",
    "hdl.increments": "hdl.frontend.increments",
    "hdl.injector": "hdl.comms.injector",
    "hdl.levels": "hdl.frontend.levels",
    "hdl.link": "hdl.comms.link",
    "hdl.link_frames": "hdl.comms.link_frames",
    "hdl.link_pulses": "hdl.comms.link_pulses",
    "hdl.location": "hdl.terminal.location",
    "hdl.modes": "hdl.frontend.modes",
    "hdl.multiplier": "hdl.dsp.multiplier",
    "hdl.overcurrent": "hdl.protection.overcurrent",
    "hdl.pilot": "hdl.protection.pilot.element",
    "hdl.recorder": "hdl.terminal.recorder",
    "hdl.recorder_memory": "hdl.terminal.recorder_memory",
    "hdl.rocov": "hdl.protection.rocov",
    "hdl.rtlil": "hdl.framework.rtlil",
    "hdl.scheme": "hdl.terminal.scheme",
    "hdl.selector": "hdl.protection.selector.element",
    "hdl.sensitive": "hdl.protection.sensitive",
    "hdl.sequencer": "hdl.dsp.sequencer",
    "hdl.slave": "hdl.framework.slave",
    "hdl.sliding_sums": "hdl.dsp.sliding_sums",
    "hdl.solver": "hdl.dsp.solver",
    "hdl.stage": "hdl.framework.stage",
    "hdl.steepness": "hdl.protection.steepness",
    "hdl.supervised": "hdl.protection.supervised",
    "hdl.supervision": "hdl.frontend.supervision",
    "hdl.timers": "hdl.dsp.timers",
    "hdl.tripping": "hdl.terminal.tripping",
    "hdl.uart": "hdl.comms.uart",
    "hdl.undervoltage": "hdl.protection.undervoltage",
    "hdl.vdscd": "hdl.protection.vdscd",
    "hdl.wavelet": "hdl.frontend.wavelet",
    "hdl.waves": "hdl.frontend.waves",
}
"""Where each module went, below `dcrelay`. One that was split lists all its parts."""

MOVED_NAMES = {
    "studies.calculate.pilot.published_settings": "studies.calculate.published.switches",
}
"""The module that now holds each name which left a module that stayed."""


def moved_names(module: str) -> Callable[[str], Any]:
    """The `__getattr__` of a module that names have left."""

    def find(name: str) -> Any:
        home = MOVED_NAMES.get(f"{module.removeprefix(f'{__package__}.')}.{name}")
        if home is None:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(import_module(f"{__package__}.{home}"), name)

    return find


def homes(old: str) -> tuple[str, ...]:
    """The full names of the modules that hold what the module `old` held; none if it stayed."""
    package, _, name = old.partition(".")
    found = MOVED.get(name, ()) if package == __package__ else ()
    return tuple(f"{package}.{each}" for each in ((found,) if isinstance(found, str) else found))


class MovedModules:
    """An entry of `sys.meta_path`: both the finder and the loader of the old names."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if homes(name) else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        parts = [import_module(name) for name in homes(module.__name__)]
        if len(parts) == 1:
            # An import returns whatever it finds here, so both names lead to one module.
            sys.modules[module.__name__] = parts[0]
            return
        for part in reversed(parts):
            vars(module).update({k: v for k, v in vars(part).items() if not k.startswith("__")})
