"""What the fast elements share: their pick-up waits for the selector's verdict."""

from amaranth.hdl import Module, Mux, Signal, Value

from ..framework.stage import Stage


def supervise(m: Module, stage: Stage, step: Value, counts: Value | int = 1) -> None:
    """At `step`, turn the stage's `rule` taps into its operate outputs. It takes one clock.

    The stage reads `SELECTOR_SIGNALS`, gives `supervised_taps` and has the setting `supervised`.
    `counts` is whatever else it asks of a pick-up.
    """
    i, o, name = stage.i, stage.o, stage.block.name
    rule_p, rule_n = getattr(o, f"{name}_rule_p"), getattr(o, f"{name}_rule_n")
    seen_before = Signal()
    picks_up = i.selector_first & (rule_p | rule_n) & counts
    seen = picks_up | (seen_before & i.selector_window)
    supervised = stage.settings.supervised
    with m.If(step):
        m.d.sync += [
            seen_before.eq(seen),
            getattr(o, f"{name}_p").eq(Mux(supervised, seen & i.selector_p, rule_p)),
            getattr(o, f"{name}_n").eq(Mux(supervised, seen & i.selector_n, rule_n)),
        ]
