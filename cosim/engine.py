"""A running relay, and the base of the engines that run gateware beside it."""

from types import TracebackType
from typing import Self

from ..golden.framework.block import Signals
from ..golden.relay import Relay
from ..golden.settings import Settings


class Engine:
    """A running relay. It keeps its state between calls, and nothing of past samples besides."""

    matched_samples = 0
    """Samples on which every signal of the gateware equalled golden's. 0 for the two models."""

    def __init__(self, relay: Relay) -> None:
        self._relay = relay

    def step(self, inputs: Signals) -> Signals:
        """Take a chunk of input signals, and give every signal of the relay for it."""
        return self._relay.step(inputs)

    def apply(self, settings: Settings) -> None:
        """Change the settings as a whole, before the next sample."""
        self._relay.apply(settings)

    def close(self) -> None:
        """End the simulation, and save the waveform if one was asked for."""

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.close()
