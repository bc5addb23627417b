"""The cocotb test that runs inside the simulator and serves requests from a pipe.

It knows nothing of the relay: the caller packs the samples and judges the responses.
"""

import os
import struct
from typing import Any

import cocotb
from cocotb.triggers import Timer

__all__ = ["serve"]


@cocotb.test()
async def serve(dut: Any) -> None:
    """Answer each batch of requests, until the caller closes the pipe."""
    reading, writing = map(int, os.environ["DCRELAY_PIPES"].split())
    await Timer(1, "ns")
    with open(reading, "rb") as source, open(writing, "wb") as sink:
        while header := source.read(16):
            lane, count, request_bytes, response_bytes = struct.unpack("<4I", header)
            requests = source.read(count * request_bytes)
            request, response = dut[f"request{lane}"], dut[f"response{lane}"]
            done = dut[f"done{lane}"].value_change
            dut.lane.value = lane
            responses = bytearray()
            for start in range(0, len(requests), request_bytes):
                request.value = int.from_bytes(requests[start : start + request_bytes], "little")
                await done
                # Unlike a conversion by cocotb, this one is quick, and refuses X and Z always.
                responses += int(str(response.value), 2).to_bytes(response_bytes, "little")
            sink.write(responses)
            sink.flush()
