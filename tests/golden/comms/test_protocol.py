import pytest
from dcrelay.golden.comms.protocol import REQUEST_BYTES, Operation, Request


def test_the_manual_s_example_is_what_goes_on_the_wire():
    request = Request(Operation.READ, 0x0000, tag=1)
    assert request.encode().hex(" ") == "09 00 00 00 00 00 00 00 da ec 1e 92 ec"
    assert request.reply([0x44435259]).hex(" ") == "04 00 00 59 52 43 44 d4 d8 fb 1a"


def test_only_the_first_byte_is_marked():
    frame = Request(Operation.POST, 0xFFFF, 0xFFFFFFFF, 63).encode()
    assert [byte & 1 for byte in frame] == [1] + [0] * (REQUEST_BYTES - 1)


def test_a_reply_is_found_among_noise_and_stale_replies():
    request = Request(Operation.READ_PAGE, 0x803E, tag=5)
    stale = Request(Operation.READ_PAGE, 0x803E, tag=4).reply([7, 7])
    good = request.reply([1, 2])
    assert request.find_reply(stale) is None
    assert request.find_reply(b"\0\xff" + stale + good[:6] + good + b"\x55") == [1, 2]


def test_no_damaged_or_short_reply_is_believed():
    request = Request(Operation.WRITE, 0x20, 9, tag=2)
    reply = request.reply([9])
    for position in range(len(reply)):
        assert request.find_reply(reply[:position] + reply[position + 1 :]) is None
        for bit in range(8):
            damaged = bytearray(reply)
            damaged[position] ^= 1 << bit
            assert request.find_reply(bytes(damaged)) is None


@pytest.mark.parametrize("fields", [(1 << 16, 0, 0), (0, -1, 0), (0, 1 << 32, 0), (0, 0, 64)])
def test_a_field_that_does_not_fit_is_refused(fields):
    with pytest.raises(ValueError, match="outside"):
        Request(Operation.WRITE, *fields)
