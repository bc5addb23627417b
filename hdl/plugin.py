"""The gateware of a configuration that has plug-ins."""

from amaranth.hdl import Cat, Module, Signal

from ..common.errors import InputError
from ..golden.catalogue import BLOCKS
from ..golden.config import Config
from ..golden.framework.block import Block
from ..golden.plugin import Plugin
from ..golden.plugin_catalogue import FIRST_BIT
from ..golden.terminal.scheme import MODES
from .catalogue import stage_class
from .framework.rtlil import to_rtlil
from .framework.stage import Stage
from .terminal.scheme import Scheme


def plugged_stage(block: Block, config: Config) -> Stage:
    """The gateware of any block of `config`."""
    for plugin in config.plugged:
        if plugin.block.name == block.name:
            return _checked(plugin, config)
    if config.plugged and block.name == Scheme.block.name:
        return type("JoinedScheme", (_JoinedScheme,), {"block": block})(config)
    # A stage takes the width of a mask from the configuration, so the others serve as they are.
    return stage_class(BLOCKS[block.name])(config)


def _checked(plugin: Plugin, config: Config) -> Stage:
    """Convert it alone first: inside the core, a fault could not be told from one of ours."""
    plugin.require("gateware")
    with plugin.place.blamed():
        trial = plugin.parts.gateware(config)
        latency = getattr(trial, "latency", None)
        if not isinstance(latency, int) or latency < 1:
            raise InputError(f"the gateware of {plugin.name} needs a latency of 1 clock or more")
        to_rtlil(trial)
        return plugin.parts.gateware(config)


class _JoinedScheme(Stage):
    """The built-in scheme, and each plug-in while that is armed.

    Ports:
        i: In. Those of `Scheme`, and each plug-in's two poles.
        o: Out. Those of `Scheme`. The plug-ins' bits of a mask begin at `FIRST_BIT`.
        settings: In. Those of `Scheme`, and a mode for each plug-in.

    Latency: that of `Scheme`. Throughput: one sample in flight.
    """

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._names = [each.block.name for each in config.plugged]
        self._scheme = Scheme(config.without(config.plugged))
        self.pipeline, self.latency = self._scheme.pipeline, self._scheme.latency

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.built_in = scheme = self._scheme
        steps = self.steps(m)
        for name in ("valid", *scheme.block.inputs):
            m.d.comb += getattr(scheme.i, name).eq(getattr(self.i, name))
        for name in scheme.block.ports:
            m.d.comb += getattr(scheme.settings, name).eq(getattr(self.settings, name))

        trips, alarms = (
            Cat(getattr(self.settings, name) == MODES.index(mode) for name in self._names)
            for mode in ("trip", "alarm")
        )
        count = len(self._names)
        allowed = (trips | alarms) & scheme.o.ready.replicate(count)
        raised_p, raised_n = (
            allowed & Cat(getattr(self.i, f"{name}_{pole}") for name in self._names)
            for pole in "pn"
        )
        operate_p, operate_n = Signal(count), Signal(count)
        demand_p, demand_n, alarm = Signal(), Signal(), Signal()
        # `ready` is settled before this step, so the plug-ins cost the scheme no clock.
        with m.If(steps["demand"]):
            m.d.sync += [
                operate_p.eq(raised_p),
                operate_n.eq(raised_n),
                demand_p.eq((raised_p & trips).any()),
                demand_n.eq((raised_n & trips).any()),
                alarm.eq(((raised_p | raised_n) & alarms).any()),
            ]
        added = {
            "operate_p": operate_p.shift_left(FIRST_BIT),
            "operate_n": operate_n.shift_left(FIRST_BIT),
            "demand_p": demand_p,
            "demand_n": demand_n,
            "alarm": alarm,
        }
        for name in (tap.name for tap in scheme.block.taps):
            m.d.comb += getattr(self.o, name).eq(getattr(scheme.o, name) | added.get(name, 0))
        return m
