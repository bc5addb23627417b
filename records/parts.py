"""What each supported converter does to a signal, from its data sheet's typical figures."""

import math
from dataclasses import dataclass

__all__ = ["ADC_PARTS", "AdcPart"]


@dataclass(frozen=True)
class AdcPart:
    """A 16-bit converter on its ±10 V range, without oversampling.

    Its filter is a Butterworth of `order` 1 or 2. `narrow` is the same part with a lower bandwidth
    selected, if it has one.
    """

    max_rate_hz: float
    bandwidth_hz: float
    delay_s: float
    snr_db: float
    order: int = 2
    narrow: "AdcPart | None" = None

    def at_rate(self, sample_rate_hz: float) -> "AdcPart":
        """The part as a board sets it up: the wide filter would alias below the full rate."""
        return self.narrow if self.narrow and sample_rate_hz < self.max_rate_hz else self

    @property
    def transport_delay_s(self) -> float:
        """The part of the stated delay that the filter does not explain."""
        return self.delay_s - math.sqrt(self.order) / (2 * math.pi * self.bandwidth_hz)

    @property
    def noise(self) -> float:
        """Rms noise ahead of the quantiser, per unit of full scale.

        The stated ratio is against a full-scale sine, and includes 16-bit quantisation.
        """
        total = 10 ** (-self.snr_db / 20) / math.sqrt(2)
        return math.sqrt(total**2 - 2.0**-30 / 12)


ADC_PARTS = {
    "ad7606": AdcPart(max_rate_hz=200e3, bandwidth_hz=23e3, delay_s=11e-6, snr_db=90.0),
    # The data sheet plots a first-order fall for the wide filter. The narrow one is taken as first
    # order too, since a second-order filter at 25 kHz would be 9 us late, not the stated 6.7.
    "ad7606c-16": AdcPart(
        max_rate_hz=1e6,
        bandwidth_hz=220e3,
        delay_s=1.1e-6,
        snr_db=86.0,
        order=1,
        narrow=AdcPart(max_rate_hz=1e6, bandwidth_hz=25e3, delay_s=6.7e-6, snr_db=91.5, order=1),
    ),
}
