"""The registers that a built relay has beside the core's: its status, recorder and injection."""

from .comms.injection import TEST_CONTROL, TEST_INPUT, TEST_KEY, TEST_RESULTS, TEST_WORDS
from .config import Config
from .dsp.fixed import Word
from .framework.register import Region, Register
from .registers import register_map
from .terminal.recorder_layout import (
    ARM,
    DEPTH,
    EVENT_COUNT,
    MEMORY_BASE,
    ON_CHANGE,
    PHASE,
    TRIGGER,
    RecorderLayout,
)

__all__ = [
    "DEVICE_STATUS",
    "TEST_CONTROL",
    "TEST_INPUT",
    "TEST_KEY",
    "TEST_RESULTS",
    "TEST_WORDS",
    "Region",
    "device_regions",
    "device_registers",
]


DEVICE_STATUS = Register(
    "device_status",
    0x400,
    Word(5),
    "r",
    "A sample is overdue; a test has the relay; settings were written and not committed; on a "
    "board, the ADC's last frame had a wrong BUSY, or a wrong FRSTDATA",
    ("no_samples", "testing", "uncommitted", "wrong_busy", "wrong_frstdata"),
)


def device_registers(config: Config, *, injection: bool = True) -> tuple[Register, ...]:
    """Every register, by address. An exported core has no injection."""
    recorder = (DEPTH, PHASE, ARM, TRIGGER, ON_CHANGE, EVENT_COUNT)
    test = (TEST_CONTROL, TEST_WORDS) if injection else ()
    return (*register_map(config), DEVICE_STATUS, *recorder, *test)


def device_regions(config: Config, *, injection: bool = True) -> tuple[Region, ...]:
    """Every memory, by address."""
    layout = RecorderLayout.of(config)
    planes = (
        ("voltages", "UP in bits 0-15 and UN in bits 16-31; sample k is in row (k + 1) mod depth"),
        ("currents", "IP in bits 0-15 and IN in bits 16-31"),
        ("states", "States 0 to 31"),
        ("states_high", "States from 32 up"),
    )
    offsets = (*layout.code_planes, *layout.state_planes)
    return (
        *(
            Region(f"record_{name}", MEMORY_BASE + offset, layout.samples, doc)
            for (name, doc), offset in zip(planes, offsets, strict=False)
        ),
        Region(
            "event_log",
            MEMORY_BASE + layout.log,
            4 * layout.events,
            "A ring of events, four words each: states, then the sample's number plus 1",
        ),
        Region(
            "recorder_stamps",
            MEMORY_BASE + layout.stamps,
            layout.words - layout.stamps,
            "For each recorder phase, an entry as in the log for the last sample in that phase",
        ),
        *((TEST_INPUT, TEST_RESULTS) if injection else ()),
    )
