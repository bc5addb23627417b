"""Travelling-wave line differential: the current that leaves each pole between the line's ends.

Each end sends its share of that current. When the far end's comes, the link says how old it is,
and it is added to this end's share of the same age.
"""

import operator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...dsp.fixed import Format, Word
from ...dsp.timers import DropOffTimer, Flags, Latch, PickUpTimer
from ...framework.block import Block, Context, Model, Signals, Tap
from ..elements import operate_taps
from ..messages import LAG_BITS, RESTRAINT_SHIFT, SHARE_BITS, STATUS_FIELDS, Stream
from ..pilot.logic import Regrouper
from .balance import Arithmetic, Balance
from .logic import STIRRED_S, Blocked, Decision, Evidence
from .settings import HISTORY, SETTINGS, SHARE_FORMAT, pace, share_ka
from .shares import LANES, RISE_STEPS, GoldenShares, IdealShares, Measured, Shares, Values

SENDING_STEPS = 2
"""A share is a step old when it is published, and waits half a step for its frame. With another
half to round the lag, that is two."""
CLIPPED_S = 0.2e-3
"""A voltage may be clipped for this long: a wave's peak moves the running mean too little."""
MOST_RESTRAINT = 2 ** STATUS_FIELDS["restraint"] - 1

_PLACES = dict(zip(STATUS_FIELDS, np.cumsum([0, *STATUS_FIELDS.values()]).tolist(), strict=False))
_POLE_BITS = np.array([[0], [1]])
_HEARD = ("remote_share_p", "remote_share_n", "remote_status", "remote_lag", "remote_stream")


def pack_status(trusted: Flags, collapsed: Flags, stirred: Flags, restraint: Values) -> Values:
    """The word that goes with the shares. `restraint` is in codes of a share."""
    fields = {
        "trusted": (trusted << _POLE_BITS).sum(axis=0),
        "collapsed": (collapsed << _POLE_BITS).sum(axis=0),
        "stirred": stirred.astype(np.int64),
        "restraint": np.minimum(restraint >> RESTRAINT_SHIFT, MOST_RESTRAINT),
    }
    return np.sum([fields[name] << place for name, place in _PLACES.items()], axis=0)


def _pole_flags(status: Values, field: str) -> Flags:
    return status >> _PLACES[field] + _POLE_BITS & 1 != 0


def _is_stirred(status: Values) -> Flags:
    return status >> _PLACES["stirred"] & 1 != 0


class _Since:
    """For each row, the steps since a flag was last set, or since the start, up to a limit."""

    def __init__(self, rows: int) -> None:
        self._count = np.zeros((rows, 1), np.int64)

    def step(self, flags: Flags) -> NDArray[np.int64]:
        index = np.arange(flags.shape[1])
        last = np.maximum.accumulate(np.where(flags, index, -1 - self._count), axis=1)
        counts = np.minimum(index - last, HISTORY - 1)
        self._count = counts[:, -1:]
        return counts


class _Differential(Model):
    """The order of work, which both models follow. They differ in their arithmetic."""

    def __init__(
        self, context: Context, shares: Shares, arithmetic: Arithmetic, limits: dict[str, Any]
    ) -> None:
        super().__init__(context)
        self._pace, self._shares, self._limits = pace(context.config), shares, limits
        self._code = arithmetic.code
        self._regrouper, self._phase = Regrouper(self._pace.group), 0
        self._reach = 2 * context.registers["centre"] + shares.window
        self._since, self._stirred = _Since(3), DropOffTimer(self._pace.steps(STIRRED_S))
        self._balance = Balance(arithmetic, limits["pickup"], limits["load"])
        self._clipped = [PickUpTimer(context.config.samples(CLIPPED_S)) for _ in "pn"]
        self._decision, self._in_service = Decision(context), [Latch() for _ in "pn"]
        self._own = np.zeros((3, HISTORY), type(self._code))
        self._serial = 0
        # For each pole: the differential current, its restraint, and whether this end trusted it.
        self._judged = np.zeros((6, 1), type(self._code))

    def step(self, signals: Signals) -> Signals:
        length, group = len(signals["u1"]), self._pace.group
        gather = self._regrouper.gather
        sums = {lane: gather(lane, signals[lane]) for lane in LANES}
        doubts = np.stack([gather(str(k), x) != 0 for k, x in enumerate(self._doubts(signals))])
        ends = slice(group - 1 - self._phase, None, group)
        self._phase = (self._phase + length) % group
        heard = {name: signals[name][ends].astype(np.int64) for name in (*_HEARD, "remote_serial")}
        if doubts.shape[1]:
            results = self._work(self._shares.step(sums), doubts, heard)
        else:
            results = {tap.name: np.zeros(0, self._kind(tap)) for tap in _STEPPED}
        spread = {name: self._regrouper.spread(name, x, length) for name, x in results.items()}
        return spread | {"differential_station": np.full(length, self.context.registers["station"])}

    def _kind(self, tap: Tap) -> type:
        return bool if tap.is_flag else type(self._code) if tap.unit else np.int64

    def _doubts(self, signals: Signals) -> list[Flags]:
        """Samples that spoil P's share and N's, and those that supervision doubts for now.

        A clipped current into the line makes the differential current smaller, so it may stay.
        """
        adc = self.context.config.format("adc").word
        up, un, ip, in_ = ((signals[n] >= adc.high) | (signals[n] <= adc.low) for n in _CODES)
        up, un = self._clipped[0].step(up), self._clipped[1].step(un)
        lost = signals["supervision_voltage_lost"] | signals["supervision_current_lost"]
        failed = lost & signals["supervision_alarm"]
        spoilt_p, spoilt_n = up | ip & (signals["i_p"] < 0), un | in_ & (signals["i_n"] >= 0)
        return [spoilt_p | failed, spoilt_n | failed, lost]

    def _work(self, own: Measured, doubts: Flags, heard: Signals) -> Signals:
        # Like a clipped sample, an arrester's current stays in the shares for all of their reach.
        since = self._since.step(np.vstack((doubts[:2] | own.raised, np.zeros_like(doubts[2]))))
        allowed = ~doubts[2] & (self.context.registers["pickup"] != 0)
        clean, seen = since[:2] * allowed, since[2]
        filled = seen >= self._reach
        stirred = self._stirred.step(own.stirring & (seen >= RISE_STEPS + self._shares.window))
        shares, restraint = own.shares * filled, own.restraint * filled
        trusted = (clean >= self._reach) & self._in_range(shares)
        # A pole that was at zero before the disturbance is out of service, and cannot collapse.
        in_service = [
            latch.step(~stirred & ~down, ~stirred)
            for latch, down in zip(self._in_service, own.collapsed, strict=True)
        ]
        collapsed = own.collapsed & filled & np.stack(in_service)

        judged = self._judge(np.vstack((shares, restraint)), clean, seen, stirred, heard)
        currents, threshold = judged[:2], judged[2:4] + self._limits["pickup"]
        status = heard["remote_status"]
        evidence = Evidence(
            stream=np.minimum(heard["remote_stream"], Stream.BROKEN.value),
            trusted_here=judged[4:] != 0,
            trusted_there=_pole_flags(status, "trusted"),
            stirred=np.stack((stirred, _is_stirred(status))),
            collapsed_here=collapsed,
            collapsed_there=_pole_flags(status, "collapsed"),
            low=currents > threshold,
            high=currents > judged[2:4] + self._limits["high"],
            unbalanced=abs(currents) > threshold,
        )
        codes = (restraint // self._code).astype(np.int64)
        return self._decision.step(evidence) | {
            "differential_share_p": shares[0],
            "differential_share_n": shares[1],
            "differential_status": pack_status(trusted, collapsed, stirred, codes),
            "differential_current_p": currents[0],
            "differential_current_n": currents[1],
            "differential_threshold_p": threshold[0],
            "differential_threshold_n": threshold[1],
        }

    def _in_range(self, shares: Values) -> Flags:
        """A share at its lower limit makes the differential current too large."""
        return shares > SHARE_FORMAT.low * self._code

    def _judge(
        self, own: Values, clean: Values, seen: Values, stirred: Flags, heard: Signals
    ) -> Values:
        """The rows of `_judged` for each step, from the messages that are new in it."""
        serial = heard["remote_serial"]
        news = (np.diff(serial, prepend=self._serial) != 0) & (
            heard["remote_stream"] == Stream.FLOWING
        )
        own, at = np.concatenate((self._own, own), axis=1), np.flatnonzero(news)
        self._own, self._serial = own[:, -HISTORY:], serial[-1]

        ages = heard["remote_lag"][at] // self._pace.group + SENDING_STEPS
        known = seen[at] >= self._reach + ages
        near = own[:, (HISTORY + at - ages) * known] * known
        far = np.stack((heard["remote_share_p"][at], heard["remote_share_n"][at])) * self._code
        status = heard["remote_status"][at]
        charging = near[2] + (status >> _PLACES["restraint"] << RESTRAINT_SHIFT) * self._code
        here = (clean[:, at] >= self._reach + ages) & self._in_range(near[:2])
        trusted = here & _pole_flags(status, "trusted")
        messages = near[:2].T, far.T, charging, trusted.T, stirred[at] | _is_stirred(status)
        rows = list(map(self._balance.step, *(each.tolist() for each in messages)))

        fresh = np.vstack((np.array(rows, own.dtype).reshape(-1, 4).T, here))
        judged = np.concatenate((self._judged, fresh), axis=1)
        self._judged = judged[:, -1:]
        return judged[:, np.cumsum(news)]


class Ideal(_Differential):
    def __init__(self, context: Context) -> None:
        code_ka = float(share_ka(context.settings, context.config))
        limits = {name: context.value(f"{name}_ka") for name in ("pickup", "high", "load")}
        arithmetic = Arithmetic(lambda value, bits: value / 2**bits, code_ka)
        super().__init__(context, IdealShares(context), arithmetic, limits)


class Golden(_Differential):
    def __init__(self, context: Context) -> None:
        arithmetic = Arithmetic(operator.rshift, 1)
        super().__init__(context, GoldenShares(context), arithmetic, context.registers)


def _current(name: str, doc: str, word: Word, *, readable: bool = False) -> Tap:
    return Tap(name, doc, unit="kA", word=word, scale=share_ka, readable=readable)


_CODES = ("adc_up", "adc_un", "adc_ip", "adc_in")
_SUM, _LIMIT = Word(SHARE_BITS + 2, signed=True), Word(SHARE_BITS + 2)
_STEPPED = (
    *(
        _current(f"differential_share_{p}", f"Sent on: {p.upper()}'s share", SHARE_FORMAT.word)
        for p in "pn"
    ),
    Tap(
        "differential_status",
        "Sent on. From bit 0: P and N trusted, P and N collapsed, stirred, the restraint",
        word=Word(SHARE_BITS),
    ),
    _current("differential_current_p", "Current that leaves pole P", _SUM, readable=True),
    _current("differential_current_n", "Current that enters pole N", _SUM, readable=True),
    *(
        _current(f"differential_threshold_{p}", f"Pick-up plus {p.upper()}'s restraint", _LIMIT)
        for p in "pn"
    ),
    Tap(
        "differential_blocked",
        "Why it is blocked: " + ", ".join(f"{each.value} {each.name.lower()}" for each in Blocked),
        word=Word.holding(max(Blocked)),
        readable=True,
    ),
    Tap("differential_alarm", "The link or an instrument keeps the differential out of service"),
    *operate_taps("differential"),
)

BLOCK = Block(
    name="differential",
    doc="The current that leaves the line between its ends",
    reads=(
        *LANES,
        *_CODES,
        "i_p",
        "i_n",
        "supervision_voltage_lost",
        "supervision_current_lost",
        "supervision_alarm",
    ),
    external=(
        Tap("remote_share_p", "The far end's differential_share_p", word=SHARE_FORMAT.word),
        Tap("remote_share_n", "The far end's differential_share_n", word=SHARE_FORMAT.word),
        Tap("remote_status", "The far end's differential_status", word=Word(SHARE_BITS)),
        Tap("remote_lag", "Samples since the far end gave these to its link", word=Word(LAG_BITS)),
        Tap("remote_serial", "Changes with each message", word=Word(2)),
        Tap("remote_stream", "What the link says of the messages", word=Word.holding(max(Stream))),
    ),
    taps=(
        *_STEPPED,
        Tap("differential_station", "This end's number on the link", word=Word(4)),
    ),
    points={
        "differential.mean": Format(1, 17),
        "differential.weight": Format(3, 15),
        "differential.term": Format(3, 17),
    },
    settings=SETTINGS,
    ideal=Ideal,
    golden=Golden,
)
