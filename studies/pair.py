"""The relay at the line's other end, as this one hears it over a healthy link."""

import math

import numpy as np
from numpy.typing import NDArray

from ..golden.comms.link import frame_samples, longest_fibre_s
from ..golden.config import Config
from ..golden.framework.block import Block, Context, Signals
from ..golden.protection.messages import FRAME_DELAY_S
from ..golden.relay import adc_inputs
from ..golden.settings import Settings

__all__ = ["carry", "link_inputs"]

OVER_THE_LINK = ("pilot", "differential")
"""The elements that need the far end."""

_CHUNK_SAMPLES = 16_384
_CARRIED = {
    "pilot_verdict": "remote_verdict",
    "location_age": "remote_age",
    "sensitive_leak": "remote_leak",
}


def link_inputs(
    config: Config, settings: Settings, remote_codes: NDArray[np.int64], delay_s: float
) -> Signals:
    """This relay's `remote_` inputs, given the far end's ADC codes at the same sample times.

    The far relay is the golden model, and `settings` are its own. `delay_s` is the fibre's delay.
    """
    blocks = _senders(config)
    models = [block.golden(Context(block, config, settings)) for block in blocks]
    names = [tap.name for block in blocks for tap in block.taps if tap.name in _CARRIED]
    sent = {name: np.zeros(len(remote_codes), np.int64) for name in names}
    for start in range(0, len(remote_codes), _CHUNK_SAMPLES):
        part = slice(start, start + _CHUNK_SAMPLES)
        signals = adc_inputs(remote_codes[part])
        absent = np.zeros(len(remote_codes[part]), bool)
        for block, model in zip(blocks, models, strict=True):
            signals = dict.fromkeys(block.inputs, absent) | signals
            signals |= model.step(signals)
        for name in names:
            sent[name][part] = signals[name]
    return carry(sent, config, delay_s)


def sent_signals(signals: Signals) -> Signals:
    """Of all that a relay gives, what it sends to the far end."""
    return {name: signals[name].astype(np.int64) for name in _CARRIED if name in signals}


def carry(sent: Signals, config: Config, delay_s: float) -> Signals:
    """What arrives of the signals that the far end sends, frame by frame.

    The link was up before the first sample. It is dead if `delay_s` makes every frame stale.
    """
    length = len(sent["pilot_verdict"])
    alive = delay_s <= longest_fibre_s(config.sample_rate_hz)
    period = frame_samples(config.sample_rate_hz)
    # An accepted frame waits for the end of a sample, and is then an input of the next.
    lag = math.ceil((FRAME_DELAY_S + delay_s) * config.sample_rate_hz) + 1
    reported = (np.arange(length) - lag) // period * period
    heard = (reported >= 0) & alive
    received = {_CARRIED[name]: each[reported * heard] * heard for name, each in sent.items()}
    return received | {"remote_alive": np.full(length, alive)}


def _senders(config: Config) -> list[Block]:
    """The blocks that make what is sent. No trip is among them: it would need this end's reply."""
    wanted, blocks = set(_CARRIED), []
    for block in reversed(config.blocks):
        if block.name != "tripping" and any(tap.name in wanted for tap in block.taps):
            blocks.append(block)
            wanted.update(block.reads)
    return blocks[::-1]
