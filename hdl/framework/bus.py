"""The register bus."""

from typing import Protocol

from amaranth.hdl import Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

READ_CLOCKS = 2

REGISTER_BUS = wiring.Signature(
    {"addr": Out(16), "w_data": Out(32), "w_en": Out(1), "r_en": Out(1), "r_data": In(32)}
)
"""As its master sees it. `addr` counts 32-bit words, and nothing ever waits.

`addr` and `w_data` matter only in the clock of `w_en` or `r_en`. `r_data` is valid `READ_CLOCKS`
after `r_en`. It is zero at other times and for other slaves' addresses, so slaves are ORed.
"""


class Bus(Protocol):
    """Either side of a `REGISTER_BUS`."""

    addr: Signal
    w_data: Signal
    w_en: Signal
    r_en: Signal
    r_data: Signal
