"""A corrupt frame is never accepted.

The first proof shows that the receiver accepts exactly the frames whose checksum is right, and
hands over their bits. The second shows which errors make a checksum wrong.
"""

from amaranth.hdl import Cat, Const, Mux, ResetSignal, Signal
from dcrelay.golden.protection.messages import FIELDS, FRAME_BITS, PAYLOAD_BITS
from dcrelay.hdl.comms.link_frames import FrameReceiver
from formal import Proof

# CRC-16/IBM-3740, restated here so that the proof does not rest on the gateware's own library.
POLYNOMIAL, INITIAL = 0x1021, 0xFFFF


def divided(remainder, bit):
    return Cat(Const(0, 1), remainder[:-1]) ^ Mux(remainder[-1] ^ bit, POLYNOMIAL, 0)


def test_only_whole_frames_with_a_right_checksum_are_accepted():
    proof, receiver = Proof(), FrameReceiver()
    m, registers = proof.m, proof.add(receiver)
    proof.free(receiver.bit, receiver.strobe, receiver.end)

    heard, remainder = Signal(8), Signal(16, init=INITIAL)
    payload = Signal(PAYLOAD_BITS, reset_less=True)
    with m.If(receiver.end):
        m.d.sync += [heard.eq(0), remainder.eq(INITIAL)]
    with m.Elif(receiver.strobe):
        m.d.sync += [heard.eq(heard + ~heard.all()), remainder.eq(divided(remainder, receiver.bit))]
        with m.If(heard < PAYLOAD_BITS):
            m.d.sync += payload.eq(Cat(receiver.bit, payload))

    ended = receiver.end & ~ResetSignal()
    whole, sound = heard == FRAME_BITS, remainder == 0
    proof.claim("accepts sound frames only", receiver.valid == proof.past(ended & whole & sound))
    proof.claim("hands over what came", receiver.payload.as_value() == payload, when=receiver.valid)

    proof.claim("invariant: checksum", receiver.crc.crc == remainder)
    proof.claim(
        "invariant: count", receiver.count == Mux(heard > FRAME_BITS, FRAME_BITS + 1, heard)
    )
    for count in range(1, PAYLOAD_BITS + 1):
        in_age, in_header = min(count, FIELDS["age"]), min(count, PAYLOAD_BITS - FIELDS["age"])
        proof.claim(
            f"invariant: the registers after {count} bits",
            (registers["age"][:in_age] == payload[:in_age])
            & (registers["header"][:in_header] == payload[count - in_header : count]),
            when=heard == count if count < PAYLOAD_BITS else heard >= count,
        )

    # Spell out a frame, since a search for one with a right checksum takes the solver a minute.
    sent = Mux(heard < PAYLOAD_BITS, heard[0], remainder[-1] ^ proof.constant(1))
    proof.hint(receiver.strobe, receiver.end == whole, receiver.bit == sent)
    proof.cover("a frame is accepted", receiver.valid & (payload != 0))
    proof.cover("a whole frame is refused", ended & whole & ~sound, run=1)
    proof.check(depth=2, cover_depth=FRAME_BITS + 3)


def test_three_wrong_bits_or_a_burst_of_sixteen_always_spoil_the_checksum():
    proof = Proof()
    # One step is linear: an error changes the remainder by its own remainder, whatever the frame.
    good, change, bit, flipped = (proof.constant(width) for width in (16, 16, 1, 1))
    spoilt = divided(good ^ change, bit ^ flipped)
    proof.claim("linear", spoilt == divided(good, bit) ^ divided(change, flipped))

    def placed(pattern):
        return (pattern << proof.constant(range(FRAME_BITS)))[:FRAME_BITS]

    for name, pattern in (
        ("three bits", placed(Const(1)) | placed(Const(1)) | placed(Const(1))),
        ("a burst", placed(proof.constant(16))),
    ):
        error, remainder = Signal(FRAME_BITS), Const(0, 16)
        proof.m.d.comb += error.eq(pattern)
        for position in reversed(range(FRAME_BITS)):
            remainder, before = Signal(16), remainder
            proof.m.d.comb += remainder.eq(divided(before, error[position]))
        proof.claim(name, remainder != 0, when=error != 0)
        proof.cover(name, error[-1] & error[-9] & error[-16])
    proof.check(depth=1, cover_depth=2)
