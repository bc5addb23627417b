"""The relay at the line's other end, as this one hears it over a healthy link."""

import math

import numpy as np
from numpy.typing import NDArray

from ..golden.comms.link import MESSAGE_FRAMES, Slot, frame_samples, longest_fibre_s
from ..golden.config import Config
from ..golden.framework.block import Block, Context, Signals
from ..golden.protection.elements import OVER_THE_LINK as OVER_THE_LINK
from ..golden.protection.messages import FRAME_DELAY_S, Stream
from ..golden.relay import adc_inputs
from ..golden.settings import Settings

__all__ = ["carry", "link_inputs"]

_CHUNK_SAMPLES = 16_384
_FRAMED = {
    "pilot_verdict": "remote_verdict",
    "location_age": "remote_age",
    "sensitive_leak": "remote_leak",
}
_STREAMED = {
    "differential_share_p": "remote_share_p",
    "differential_share_n": "remote_share_n",
    "differential_status": "remote_status",
}
_CARRIED = _FRAMED | _STREAMED


def link_inputs(
    config: Config, settings: Settings, remote_codes: NDArray[np.int64], delay_s: float
) -> Signals:
    """This relay's `remote_` inputs, given the far end's ADC codes at the same sample times.

    The far relay is the golden model with `settings`. `delay_s` is the fibre's delay.
    """
    sender = Sender(config, settings)
    parts = [
        sender.step(adc_inputs(remote_codes[start : start + _CHUNK_SAMPLES]))
        for start in range(0, len(remote_codes), _CHUNK_SAMPLES)
    ]
    sent = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return carry(sent, config, delay_s)


def sent_signals(signals: Signals) -> Signals:
    """Of all that a relay gives, what it sends to the far end."""
    return {name: signals[name].astype(np.int64) for name in _CARRIED if name in signals}


def carry(sent: Signals, config: Config, delay_s: float) -> Signals:
    """What arrives of the signals that the far end sends, frame by frame.

    The link was up before the first sample. It is dead if `delay_s` makes every frame stale.
    """
    return Fibre(config, delay_s).step(sent)


class Sender:
    """The blocks that make what is sent. No trip is among them: it would need the reply."""

    def __init__(self, config: Config, settings: Settings) -> None:
        wanted, blocks = set(_CARRIED), list[Block]()
        for block in reversed(config.blocks):
            if block.name not in ("scheme", "tripping") and any(
                tap.name in wanted for tap in block.taps
            ):
                blocks.insert(0, block)
                wanted.update(block.reads)
        self._models = {block: block.golden(Context(block, config, settings)) for block in blocks}

    def step(self, inputs: Signals) -> Signals:
        """What is sent for a chunk of the relay's own inputs, of at least one sample."""
        signals, absent = inputs, np.zeros(len(inputs["adc_up"]), bool)
        for block, model in self._models.items():
            signals = dict.fromkeys(block.inputs, absent) | signals
            signals |= model.step(signals)
        given = (tap.name for block in self._models for tap in block.taps)
        return sent_signals({name: signals[name] for name in given})


class Fibre:
    """One direction of the link, chunk by chunk.

    `skew_s` is how much too young the receiver takes the differential's shares to be. It takes
    half the round trip for their delay, so that is half the difference between the directions.
    """

    def __init__(self, config: Config, delay_s: float, skew_s: float = 0.0) -> None:
        rate_hz = config.sample_rate_hz
        self._alive, self._period = delay_s <= longest_fibre_s(rate_hz), frame_samples(rate_hz)
        # An accepted frame waits for the end of a sample, and is then an input of the next.
        self._lag = math.ceil((FRAME_DELAY_S + delay_s) * rate_hz) + 1
        self._skew = round(skew_s * rate_hz)
        self._kept = self._lag + 2 * MESSAGE_FRAMES * self._period
        self._count, self._earlier = 0, dict[str, NDArray[np.int64]]()

    def step(self, sent: Signals) -> Signals:
        """The receiver's `remote_` inputs, for the samples at which these were sent."""
        length, period = len(next(iter(sent.values()))), self._period
        now = self._count + np.arange(length)
        streams = "differential_status" in sent
        message = MESSAGE_FRAMES * period if streams else period
        # The sample at which the far end read each signal, as far as it has been received.
        framed = (now - self._lag) // period * period
        aged = Slot.AGE * period if streams else 0
        shared = (now - self._lag - Slot.STATUS * period) // message * message
        read = {"location_age": (now - self._lag - aged) // message * message + aged}
        read |= dict.fromkeys(_STREAMED, shared)

        heard = {"remote_alive": np.full(length, self._alive)}
        for name, values in sent.items():
            earlier = self._earlier.get(name, np.zeros(self._kept, np.int64))
            joined = np.concatenate((earlier, values))
            self._earlier[name] = joined[-self._kept :]
            rows = read.get(name, framed) - self._count + self._kept
            heard[_CARRIED[name]] = joined[rows] * self._alive
        self._count += length
        if streams:
            flowing = (shared >= 0) & self._alive
            heard["remote_lag"] = np.maximum(now - shared - self._skew, 0) * flowing
            heard["remote_serial"] = (shared // message + 1) % 4 * flowing
            state = Stream.FLOWING if self._alive else Stream.DEAD
            heard["remote_stream"] = np.where(shared >= 0, state.value, Stream.AWAITED.value)
        return heard
