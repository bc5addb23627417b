"""What the two ends of a line tell each other, and how long that takes. The link carries it."""

from enum import IntEnum

BIT_RATE_HZ = 1_000_000
FIELDS = {"version": 2, "station": 4, "verdict": 5, "leak": 2, "stamp": 12, "echo": 12, "age": 16}
CRC_BITS = 16
PAYLOAD_BITS = sum(FIELDS.values())
FRAME_BITS = PAYLOAD_BITS + CRC_BITS
# The receiver takes two bit times with no rising edge as the end of a frame.
END_BITS = 2
# From the sample that a frame reports to the moment that the far end accepts it, fibre apart.
FRAME_DELAY_S = (FRAME_BITS - 1 + END_BITS) / BIT_RATE_HZ

SHARE_BITS = FIELDS["age"]
"""A share of the differential current fills the field that otherwise holds the age."""
STATUS_FIELDS = {"trusted": 2, "collapsed": 2, "stirred": 1, "restraint": 11}
"""The word that goes with the shares, from bit 0. Two bits are pole P and then pole N."""
RESTRAINT_SHIFT = 2
"""The restraint counts in steps of four of a share's."""
LAG_BITS = 15


class Stream(IntEnum):
    """What the link says of the far end's shares."""

    AWAITED = 0
    FLOWING = 1
    DEAD = 2
    ABSENT = 3  # the partner answers, in frames that have no shares
    BROKEN = 4  # a frame was lost, late or corrupt
