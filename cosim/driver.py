"""The cocotb test that runs inside the simulator and serves requests from a pipe.

It knows nothing of the relay: the caller packs the samples and judges the responses.
"""

import os
import struct
import time
from array import array
from binascii import unhexlify
from functools import cache
from typing import Any

import cocotb
from cocotb.triggers import Timer

__all__ = ["serve"]


@cocotb.test()
async def serve(dut: Any) -> None:
    """Answer each message of a `RowPipe`, until the caller closes it."""
    reading, writing = map(int, os.environ["DCRELAY_PIPES"].split())
    await Timer(1, "ns")
    harnesses = cache(lambda lane: dut[f"joined{lane}"].harness)
    with open(reading, "rb") as source, open(writing, "wb") as sink:
        while header := source.read(16):
            lane, count, request_bytes, response_bytes = struct.unpack("<4I", header)
            requests, responses = source.read(count * request_bytes), array("Q")
            harness = harnesses(lane)
            batch_bytes = len(harness.requests) // 8
            for start in range(0, len(requests), batch_bytes):
                batch = requests[start : start + batch_bytes]
                rows = len(batch) // request_bytes
                harness.requests.value = int.from_bytes(batch, "little")
                harness.last_row.value = rows - 1
                harness.go.value = not harness.done.value
                await harness.done.value_change
                responses.frombytes(_logged(rows * response_bytes))
            responses.byteswap()  # a word is written with its high digits first
            sink.write(responses)
            sink.write(struct.pack("<d", time.process_time()))
            sink.flush()


def _logged(size: int) -> bytes:
    with open("responses.hex", "rb") as log:
        digits = log.read(2 * size)
    if len(digits) < 2 * size:
        raise OSError("the simulator could not write its responses; is the temporary folder full?")
    try:
        return unhexlify(digits)
    except ValueError:
        raise ValueError("an output of the design is X or Z") from None
