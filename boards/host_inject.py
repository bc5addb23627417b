"""Playing samples through a board, and holding what it decides to the golden model."""

from contextlib import suppress

import numpy as np

from ..common.errors import CheckError, InputError
from ..common.progress import progress
from ..golden.device import (
    DEVICE_STATUS,
    TEST_CONTROL,
    TEST_INPUT,
    TEST_KEY,
    TEST_RESULTS,
    TEST_WORDS,
)
from ..golden.framework.block import Signals
from ..golden.relay import Relay, adc_inputs
from ..golden.terminal.recorder_layout import CODE_BITS, pack_states, relay_states
from .host import Board
from .host_port import NoReplyError

__all__ = ["inject"]

_BATCH_SAMPLES = TEST_RESULTS.words // 2
_FRUITLESS_POSTS = 10


def inject(board: Board, codes: np.ndarray) -> Signals:
    """Play ADC codes, a row a sample, through the board with the settings that it holds.

    Returns golden's signals, once every state of every sample on the board has matched them;
    otherwise raises CheckError. The relay is out of service meanwhile, and its pins stay low.
    Codes are at the width of the board's "adc" format. Beyond 16 bits, the lowest are dropped.
    """
    config = board.config
    codes = np.asarray(codes)
    adc = config.format("adc").word
    if codes.ndim != 2 or codes.shape[1] != 4 or not len(codes) or codes.dtype.kind not in "iu":
        raise InputError("injection needs whole ADC codes, in rows of UP, UN, IP and IN")
    if codes.min() < adc.low or codes.max() > adc.high:
        raise InputError(f"the codes do not fit the board's {adc.width}-bit ADC")
    if board.flags(DEVICE_STATUS)["uncommitted"]:
        raise InputError(
            "the board holds settings that were never applied; run dcrelay device settings first"
        )
    sent = codes.astype(np.int64) << CODE_BITS >> adc.width
    expected = Relay(config, board.read_settings()).step(adc_inputs(sent << adc.width >> CODE_BITS))

    words = np.ascontiguousarray(sent, "<i2").view("<u4").ravel().tolist()
    wanted = pack_states(expected, config)
    try:
        _start(board)
        for first in progress(range(0, len(codes), _BATCH_SAMPLES), label="injecting"):
            end = min(first + _BATCH_SAMPLES, len(codes))
            _send(board, words, 2 * first, 2 * end)
            _compare(board, _fetch(board, first, end), wanted[first:end], first)
    except BaseException:
        # If this cannot get through either, the board ends the test by itself.
        with suppress(NoReplyError):
            board.port.write(TEST_CONTROL.address, 0)
        raise
    board.port.write(TEST_CONTROL.address, 0)
    return expected


def _start(board: Board) -> None:
    board.port.write(TEST_CONTROL.address, TEST_KEY)
    if not board.flags(DEVICE_STATUS)["testing"]:
        raise InputError(
            "the relay refuses a test while it is tripped, reclosing or locked out; "
            "clear that with dcrelay device reset"
        )


def _require_test(board: Board) -> None:
    if not board.flags(DEVICE_STATUS)["testing"]:
        raise CheckError(
            "the host fell silent for too long, so the board ended the test and is back in service"
        )


def _send(board: Board, words: list[int], first: int, end: int) -> None:
    """The board takes words only in turn, so whatever follows a lost one is sent again."""
    fruitless = 0
    while first < end:
        board.port.post(
            (TEST_INPUT.address + index % TEST_INPUT.words, words[index])
            for index in range(first, end)
        )
        taken = (board.read(TEST_WORDS) - first) % TEST_INPUT.words
        if taken != end - first:
            _require_test(board)
        first += taken
        fruitless = 0 if taken else fruitless + 1
        if fruitless == _FRUITLESS_POSTS:
            raise CheckError("the board takes no samples; check the cable and --baud")


def _fetch(board: Board, first: int, end: int) -> np.ndarray:
    words = board.port.read_words(TEST_RESULTS.address, TEST_RESULTS.words)
    _require_test(board)
    return np.array(words, "<u4").view("<u8")[(np.arange(first, end) + 1) % _BATCH_SAMPLES]


def _compare(board: Board, found: np.ndarray, wanted: np.ndarray, first: int) -> None:
    for index in np.flatnonzero(found != wanted)[:1]:
        for bit, state in enumerate(relay_states(board.config)):
            on_board, in_golden = int(found[index]) >> bit & 1, int(wanted[index]) >> bit & 1
            if on_board != in_golden:
                raise CheckError(
                    f"the board differs from golden at sample {first + index}: "
                    f"{state.name} is {on_board}, not {in_golden}"
                )
        raise CheckError(f"the board gave states that it should not have at sample {first + index}")
