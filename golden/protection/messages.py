"""What the two ends of a line tell each other, and how long that takes. The link carries it."""

BIT_RATE_HZ = 1_000_000
FIELDS = {"version": 2, "station": 4, "verdict": 5, "leak": 2, "stamp": 12, "echo": 12, "age": 16}
CRC_BITS = 16
PAYLOAD_BITS = sum(FIELDS.values())
FRAME_BITS = PAYLOAD_BITS + CRC_BITS
# The receiver takes two bit times with no rising edge as the end of a frame.
END_BITS = 2
# From the sample that a frame reports to the moment that the far end accepts it, fibre apart.
FRAME_DELAY_S = (FRAME_BITS - 1 + END_BITS) / BIT_RATE_HZ
