"""The whole relay as a streaming model, ideal or bit-true."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .config import Config
from .framework.block import Block, Context, Model, Probe, Signals
from .frontend.calibration import ADC_CHANNELS
from .settings import Settings

__all__ = ["Relay", "adc_inputs", "in_units"]


def adc_inputs(codes: NDArray[Any]) -> Signals:
    """Input signals from ADC codes, one row a sample, in the order UP, UN, IP, IN."""
    columns = np.ascontiguousarray(codes.T, np.float64 if codes.dtype.kind == "f" else np.int64)
    return dict(zip(ADC_CHANNELS, columns, strict=True))


def in_units(signals: Signals, settings: Settings, config: Config) -> Signals:
    """Bit-true signals in the engineering units that the ideal model uses."""
    steps = {name: config.tap(name).step(settings, config) for name in signals}
    return {
        name: each if steps[name] == 1 else each * steps[name] for name, each in signals.items()
    }


class Relay:
    """Runs the blocks of `config` in order. Inputs that are left out read as zero."""

    def __init__(
        self, config: Config, settings: Settings, *, ideal: bool = False, probe: Probe | None = None
    ) -> None:
        self.config = config
        self._ideal = ideal
        self._probe = probe
        self._models: dict[Block, Model] = {}
        self.apply(settings)

    def apply(self, settings: Settings) -> None:
        """Change the settings as a whole, before the next sample. Measuring blocks restart."""
        settings = settings.for_plugins(self.config.plugins)
        contexts = [Context(b, self.config, settings, self._probe) for b in self.config.blocks]
        for context in contexts:
            _ = context.registers  # refuse a value that does not fit before anything changes
        for context in contexts:
            block = context.block
            if block.restarts or block not in self._models:
                self._models[block] = (block.ideal if self._ideal else block.golden)(context)
            else:
                self._models[block].context = context
        self.settings = settings

    def step(self, inputs: Signals) -> Signals:
        """Take one chunk and give every tap of every block."""
        length = len(inputs[ADC_CHANNELS[0]])
        if length == 0:
            return {tap.name: self._zeros(tap.name, 0) for tap in self.config.taps}
        for plugin in self.config.functions:
            answered = plugin.block.external[0].name in inputs
            if not answered and self.settings[f"scheme.{plugin.block.name}"] != "off":
                plugin.require("block")
        signals = {
            name: np.asarray(each, bool) if self.config.tap(name).is_flag else each
            for name, each in inputs.items()
        }
        for block, model in self._models.items():
            for name in block.inputs:
                if name not in signals:
                    signals[name] = self._zeros(name, length)
            signals.update(model.step(signals))
        return {tap.name: signals[tap.name] for tap in self.config.taps}

    def _zeros(self, name: str, length: int) -> NDArray[Any]:
        return np.zeros(length, bool if self.config.tap(name).is_flag else np.int64)
