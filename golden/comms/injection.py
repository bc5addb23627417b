"""The registers through which a host feeds test samples to a built relay."""

from ..dsp.fixed import Word
from ..framework.register import Region, Register

TEST_KEY = 0xA5
TEST_CONTROL = Register(
    "test_control",
    0x410,
    Word(8),
    "w",
    f"{TEST_KEY:#x} starts a test, unless an output is active; any other value ends it",
)
TEST_WORDS = Register("test_words", 0x411, Word(9), "r", "Words the test has taken, modulo 512")
TEST_INPUT = Region(
    "test_input",
    0xE000,
    512,
    "Word n of a test goes to offset n modulo 512, or is ignored. Two words make a sample",
)
TEST_RESULTS = Region(
    "test_results", 0xF000, 256, "Two words of states for test sample k, in row (k + 1) modulo 128"
)
