"""The differential with its calculated settings, on lines that differ from their files."""

import csv
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from dcrelay.golden.config import Config
from dcrelay.golden.protection.differential.element import BLOCK
from dcrelay.golden.protection.differential.logic import Blocked
from dcrelay.golden.protection.messages import Stream
from dcrelay.golden.relay import Relay, adc_inputs, in_units
from dcrelay.grid.events import BreakerOpening, Energising, Fault, Lightning
from dcrelay.grid.examples import example_line
from dcrelay.grid.line import Arresters, Earthing, Measurement, Section, Surroundings, load_line
from dcrelay.grid.simulate import simulate
from dcrelay.records.channels import to_terminal
from dcrelay.records.failures import InstrumentFailure
from dcrelay.records.read import read_record
from dcrelay.studies.calculate.differential_line import meeting_km, stretches
from dcrelay.studies.calculate.relay import calculate_settings
from dcrelay.studies.closed_loop import closed_loop
from dcrelay.studies.pair import Fibre, Sender
from dcrelay.studies.replay import replay
from dcrelay.studies.report.event_quantities import element_panels

CONFIG = Config(elements=("differential",), extras=())
OVERHEAD, CABLE = example_line("overhead-320"), example_line("cable-320")
BARE = example_line("cable-320-no-reactor")
MIXED = OVERHEAD.with_sections(
    [
        Section(120, OVERHEAD.conductors),
        Section(30, CABLE.conductors),
        Section(50, OVERHEAD.conductors),
    ]
)
# Half of 100 us between the ways, and the rest of the alignment's error.
SKEW_S = 90e-6


def built(line):
    """Cables with 15 % less capacitance, and lower towers over rock."""

    def changed(section):
        was = section.conductors
        if section.kind == "cable":
            now = replace(was, capacitance_uf_per_km=0.85 * was.capacitance_uf_per_km)
        else:
            now = replace(was, height_m=0.85 * was.height_m, earth_ohm_m=10_000)
        return Section(section.length_km, now)

    return line.with_sections(map(changed, line.sections))


@cache
def records(line, *events, duration_s=36e-3, **changes):
    run = simulate(replace(built(line), **changes), events, duration_s=duration_s, step_s=5e-6)
    # The two ends' current transducers are as far apart as they may be.
    return tuple(
        replace(end, ip_ka=gain * end.ip_ka + offset_ka, in_ka=gain * end.in_ka - offset_ka)
        for end, gain, offset_ka in ((run.a, 1.01, 0.01), (run.b, 0.99, 0.01))
    )


def run(line, terminals, heard=None):
    """Each end's signals in engineering units. `heard` may spoil what comes over the link."""
    lines = [line.seen_from(end) for end in "ab"]
    settings = [calculate_settings(each, CONFIG).settings for each in lines]
    chains = [
        each.chain(CONFIG.sample_rate_hz, noise_db=line.measurement.noise_db) for each in lines
    ]
    samples = [chain.measure(terminals[k], seed=k) for k, chain in enumerate(chains)]
    ends = []
    for near, far, skew_s in ((0, 1, SKEW_S), (1, 0, -SKEW_S)):
        sent = Sender(CONFIG, settings[far]).step(adc_inputs(samples[far].codes))
        link = Fibre(CONFIG, line.fibre_delay_s, skew_s).step(sent)
        inputs = adc_inputs(samples[near].codes) | (heard(link) if heard else link)
        signals = in_units(Relay(CONFIG, settings[near]).step(inputs), settings[near], CONFIG)
        ends.append(signals | {"time_s": samples[near].time_s})
    return ends


def tripped(ends):
    return ["".join(p for p in "PN" if end[f"trip_{p.lower()}"].any()) for end in ends]


def slowest_s(ends, line, fault):
    """From the later arrival and the fibre's delay."""
    last_s = max(
        end["time_s"][end[f"trip_{p.lower()}"].argmax()] for end in ends for p in fault.trip
    )
    return last_s - max(fault.arrivals_s(line)) - line.fibre_delay_s


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        (OVERHEAD, Fault("line", 0, "P", 1000, 4e-3)),
        (OVERHEAD, Fault("line", 100, "N", 1000, 4e-3, rise_s=300e-6)),
        (OVERHEAD, Fault("line", 200, "PN", 0.01, 4e-3)),
        (CABLE, Fault("line", 400, "N", 100, 4e-3)),
        (BARE, Fault("line", 0, "P", 100, 4e-3)),
        (BARE, Fault("line", 60, "PN", 0.01, 4e-3)),
        (MIXED, Fault("line", 135, "P", 100, 4e-3)),
        (replace(OVERHEAD, measurement=Measurement(noise_db=20)), Fault("line", 5, "P", 500, 4e-3)),
    ],
)
def test_a_fault_trips_its_poles_at_both_ends_in_time(line, fault):
    ends = run(line, records(line, fault))
    assert tripped(ends) == [fault.trip] * 2
    assert slowest_s(ends, line, fault) < 5e-3


@pytest.mark.parametrize("line", [OVERHEAD, CABLE, BARE, MIXED])
def test_nothing_outside_comes_near_the_threshold(line):
    outside = Fault("behind-b", 5, "P", 0.01, 4e-3)
    for events in (
        (Fault("bus-a", 0, "PN", 0.01, 4e-3),),
        (outside, BreakerOpening("behind-b", "P", 8e-3)),
        (BreakerOpening("line", "PN", 4e-3),),
        (Energising("line", "PN", 4e-3),),
    ):
        ends = run(line, records(line, *events))
        assert tripped(ends) == ["", ""], events
        for end in ends:
            serving = end["differential_blocked"] == Blocked.NO
            serving &= end["time_s"] > 1e-3
            assert serving.any() and not end["differential_alarm"].any()
            for pole in "pn":
                margin = end[f"differential_threshold_{pole}"] - end[f"differential_current_{pole}"]
                assert margin[serving].min() > 0, events


@pytest.mark.parametrize("line", [OVERHEAD, CABLE])
def test_a_clipped_end_blocks_both(line):
    narrow = Measurement(voltage_full_scale_kv=400, current_full_scale_ka=3)
    ends = run(
        replace(line, measurement=narrow), records(line, Fault("bus-a", 0, "PN", 0.01, 4e-3))
    )
    assert tripped(ends) == ["", ""]
    assert Blocked.HERE in ends[0]["differential_blocked"][1500:]
    assert Blocked.THERE in ends[1]["differential_blocked"][1500:]


def test_the_longest_strokes_in_a_row_draw_current_and_trip_nothing():
    strokes = (Lightning("line", 1, "P", -4, 4e-3 + k * 0.9e-3, 5, 300) for k in range(3))
    ends = run(OVERHEAD, records(OVERHEAD, *strokes))
    assert tripped(ends) == ["", ""]
    assert (ends[0]["differential_current_p"] > 2 * ends[0]["differential_threshold_p"]).any()


@pytest.mark.parametrize("line", [OVERHEAD, CABLE])
@pytest.mark.parametrize(
    "failure",
    [
        InstrumentFailure("stuck", ("IP",), size=7.5),
        InstrumentFailure("dead", ("UP", "UN"), end="b"),
        InstrumentFailure("dead", ("UP", "UN", "IP", "IN")),
    ],
)
def test_a_failed_instrument_blocks_both_ends_with_no_supervision(line, failure):
    # The fault that follows stirs both ends, so only the block keeps it from tripping.
    ends = run(line, records(line, failure, Fault("bus-b", 0, "P", 0.01, 24e-3)))
    assert tripped(ends) == ["", ""]
    for end in ends:
        assert end["differential_blocked"][-1] == Blocked.MISMATCH and end["alarm"][-1]


def test_a_fault_that_spreads_or_follows_another_is_seen():
    first, second = Fault("line", 40, "P", 1, 4e-3), Fault("line", 40, "N", 1, 9e-3)
    assert tripped(run(OVERHEAD, records(OVERHEAD, first, second))) == ["PN", "PN"]
    outside, inside = Fault("behind-b", 30, "P", 0.01, 4e-3), Fault("line", 150, "P", 100, 14e-3)
    ends = run(OVERHEAD, records(OVERHEAD, outside, BreakerOpening("behind-b", "P", 7e-3), inside))
    assert tripped(ends) == ["P", "P"] and 0 < slowest_s(ends, OVERHEAD, inside) < 5e-3


def test_a_monopole_trips_on_a_brief_current_and_its_arresters_trip_nothing():
    unearthed = Earthing("none")
    fault = Fault("line", 90, "N", 150, 4e-3)
    ends = run(OVERHEAD, records(OVERHEAD, fault, earthing=unearthed, grid=Surroundings()))
    assert tripped(ends) == ["N", "N"]
    assert abs(ends[0]["differential_current_n"][-1]) < 0.05
    fault = Fault("line", 90, "N", 1, 4e-3)
    guarded = replace(MIXED, earthing=unearthed, arresters=Arresters())
    ends = run(guarded, records(guarded, fault))
    assert tripped(ends) == ["N", "N"]
    assert (ends[0]["differential_current_p"] > ends[0]["differential_threshold_p"]).any()


def test_an_arresters_current_trips_nothing_after_the_voltage_has_fallen_again():
    """Both ends read 1.85 per unit for 3 ms, and 4 kA leave at A meanwhile."""
    a, b = records(CABLE, BreakerOpening("behind-b", "P", 35e-3))
    raised = np.interp(a.time_s, [4e-3, 14e-3, 17e-3, 18e-3], [1, 1.85, 1.85, 1.2])
    charging_ka = np.gradient(raised * 320, a.time_s) * 0.2961e-6 * 200
    drawn_ka = 4.0 * (raised > 1.84)
    a = replace(a, up_kv=a.up_kv * raised, ip_ka=a.ip_ka + charging_ka + drawn_ka)
    b = replace(b, up_kv=b.up_kv * raised, ip_ka=b.ip_ka + charging_ka)
    ends = run(CABLE, (a, b))
    assert tripped(ends) == ["", ""]
    late = ends[0]["time_s"] > 19e-3
    assert (ends[0]["differential_current_p"] > ends[0]["differential_threshold_p"])[late].any()


@pytest.mark.parametrize("stream", [Stream.DEAD, Stream.ABSENT, Stream.BROKEN])
def test_trouble_on_the_link_blocks_it_and_says_why(stream):
    def troubled(link):
        return link | {"remote_stream": np.full_like(link["remote_stream"], stream)}

    ends = run(OVERHEAD, records(OVERHEAD, Fault("line", 0, "P", 1000, 4e-3)), troubled)
    assert tripped(ends) == ["", ""]
    assert Blocked(ends[0]["differential_blocked"][-1]).name == stream.name and ends[0]["alarm"][-1]


def test_a_uniform_line_is_modelled_by_its_travelling_waves():
    assert meeting_km(CABLE) == pytest.approx(200)
    one, _ = stretches(CABLE, 200)["b"]
    ohm, km_per_ms = CABLE.wave(1, 200)
    assert one.span_s == pytest.approx(200 / km_per_ms * 1e-3, rel=0.01)
    assert one.span_s / one.capacitance_f == pytest.approx(ohm, rel=0.01)
    assert one.moment_s2 / one.span_s**2 == pytest.approx(0.5, rel=0.001)
    assert meeting_km(MIXED) + meeting_km(MIXED.seen_from("b")) == pytest.approx(200)


def test_both_ends_of_a_mixed_line_agree_on_what_they_must():
    a, b = (calculate_settings(MIXED.seen_from(end), CONFIG).settings for end in "ab")
    for key in ("range_ka", "centre_us", "pickup_ka", "hold_ms"):
        assert a[f"differential.{key}"] == pytest.approx(b[f"differential.{key}"], rel=1e-5)
    assert a["differential.capacitance1_uf"] != b["differential.capacitance1_uf"]


def test_it_is_off_where_the_fibre_is_too_long():
    assert (
        "fibre"
        in calculate_settings(replace(OVERHEAD, fibre_delay_ms=8), CONFIG).off["differential"]
    )


@pytest.mark.parametrize("rate_hz", [50_000, 250_000, 1_000_000])
def test_a_replay_follows_ideal_at_any_rate_and_plots_the_current(rate_hz):
    config = replace(CONFIG, sample_rate_hz=rate_hz)
    a, b = records(OVERHEAD, Fault("line", 0, "P", 1000, 4e-3))
    ideal, golden = (
        replay(a, OVERHEAD, config=config, remote=b, engine=engine, keep_signals=True)
        for engine in ("ideal", "golden")
    )
    assert (golden.trip, golden.element) == ("P", "differential")
    assert golden.trip_s == pytest.approx(ideal.trip_s, abs=0.35e-3)  # one message
    (exact,), (found,) = (
        element_panels("differential", each.signals, each.settings, config)
        for each in (ideal, golden)
    )
    np.testing.assert_allclose(found.curves["P"], exact.curves["P"], atol=0.01)
    assert found.curves["P"][-1] == pytest.approx(0.32, abs=0.03)  # 320 kV over 1 kilo-ohm


def test_any_split_into_chunks_gives_the_same():
    settings = calculate_settings(OVERHEAD, CONFIG).settings
    chain = OVERHEAD.chain(CONFIG.sample_rate_hz)
    fault = Fault("line", 0, "P", 1000, 4e-3)
    near, far = (chain.measure(end).codes[:2400] for end in records(OVERHEAD, fault))

    def taps(cuts):
        sender, relay = Sender(CONFIG, settings), Relay(CONFIG, settings)
        fibre = Fibre(CONFIG, OVERHEAD.fibre_delay_s)
        parts = [
            relay.step(adc_inputs(here) | fibre.step(sender.step(adc_inputs(there))))
            for here, there in zip(np.split(near, cuts), np.split(far, cuts), strict=True)
        ]
        return {tap.name: np.concatenate([part[tap.name] for part in parts]) for tap in BLOCK.taps}

    whole = taps([])
    assert whole["differential_p"].any()
    np.testing.assert_equal(taps([1, 2, 7, 12, 13, 500, 505, 1200, 1213]), whole)


@pytest.mark.parametrize("engine", ["ideal", "golden"])
def test_a_closed_loop_opens_the_breakers_only_with_the_link(engine):
    fault = Fault("line", 30, "N", 1000, 4e-3)
    for link, opened in ((True, "N"), (False, "")):
        ends = closed_loop(
            OVERHEAD, fault, duration_s=0.02, config=CONFIG, engine=engine, link=link
        )
        assert [end.open_poles for end in ends.values()] == [opened] * 2


@pytest.mark.parametrize("folder", ["overhead-sequences", "overhead-cable-section"])
def test_recorded_field_cases(shared, folder):
    folder = shared / "field" / folder
    line = load_line(folder / "line.toml")
    rated = {"pole_voltage_kv": line.pole_voltage_kv, "rated_current_ka": line.rated_current_ka}
    for row in csv.DictReader((folder / "cases.csv").read_text().splitlines()):
        terminals = [
            to_terminal(
                read_record(folder / f"{row['case']}{end}.cfg"), accept_levels=True, **rated
            )
            for end in "ab"
        ]
        assert tripped(run(line, terminals)) == [row["trip"].replace("none", "")] * 2, row
