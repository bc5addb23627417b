"""State for several lanes that take turns on one datapath."""

from amaranth.hdl import Module, Signal, Value


def taking_turns(m: Module, turn: Value, result: Value, lanes: int) -> list[Signal]:
    """Each lane's latest `result`, starting with the lane whose turn comes next.

    It is a shift register: a lane's old value leaves the front as its new one joins the back, so
    no multiplexer chooses between the lanes. After a whole round they are in their own order.
    """
    queue = [Signal(result.shape(), name=f"lane{k}") for k in range(lanes)]
    with m.If(turn):
        m.d.sync += [a.eq(b) for a, b in zip(queue, [*queue[1:], result], strict=True)]
    return queue
