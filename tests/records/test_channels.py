from dataclasses import replace

import numpy as np
import pytest
from dcrelay.common.errors import InputError
from dcrelay.records.channels import to_terminal
from dcrelay.records.read import read_record
from waveforms import TIME_S, assert_is_the_fault, columns_of, fault, make_record, terminal_of

UNITS = ["kV", "kV", "kA", "kA"]


def scaled(factors, units=UNITS):
    return make_record(fault() * np.array(factors)[:, None], units=units)


def refusal(record, **options):
    with pytest.raises(InputError) as caught:
        terminal_of(record, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    "names",
    [
        "vp,vn,ip,in",
        "Udc+,Udc-,Idc+,Idc-",
        "VDCP,VDCN,IDCP,IDCN",
        "V_pos,V_neg,I_pos,I_neg",
        "Line-1 U(+),Line-1 U(-),Line-1 I(+),Line-1 I(-)",
        "Positive pole voltage,Negative pole voltage,Current in pole P,Current in pole N",
        "EdcP_A,EdcN_A,IdcP_A,IdcN_A",
        "Pole 1 voltage,Pole 2 voltage,Pole 1 current,Pole 2 current",
    ],
)
@pytest.mark.parametrize("labelled", [True, False])
def test_channels_are_found_by_name_in_any_order(names, labelled):
    record = make_record(names=names.split(","), units=UNITS if labelled else [""] * 4)
    record = replace(record, analog=[record.analog[index] for index in (3, 1, 2, 0)])
    terminal = terminal_of(record, units=None if labelled else {"u": "kV", "i": "kA"})
    assert_is_the_fault(terminal)
    assert (terminal.poles, terminal.warnings, terminal.rate_hz) == ("PN", (), 50_000)


@pytest.mark.parametrize(
    ("factors", "units"),
    [
        ([1e3, 1e3, 1e3, 1e3], ["V", "volts", "A", "Amps"]),
        ([1, 1e3, 1e3, 1], ["KV", "V", "A", "ka"]),
        ([1 / 320, 1 / 3.2, 0.5, 0.5], ["pu", "%", "p.u.", "PU"]),
        ([1, 1, 1, 1], ["kV", "", "кА", ""]),
    ],
)
def test_units_do_not_matter(factors, units):
    assert_is_the_fault(terminal_of(scaled(factors, units)))


def test_secondary_values_by_the_files_ratio_or_the_flags():
    record = scaled([1 / 3.2, 1 / 3.2, 0.5, 0.5], ["V", "V", "A", "A"])
    assert "--ratio" in refusal(record)
    assert_is_the_fault(terminal_of(record, ratios={"u": 3200, "i": 2000}))
    pairs = zip(record.analog, (3200, 3200, 2000, 2000), strict=True)
    analog = [replace(channel, to_primary=ratio) for channel, ratio in pairs]
    assert_is_the_fault(terminal_of(replace(record, analog=analog)))


def test_units_are_never_guessed_but_are_suggested():
    assert "--units u=V,i=A" in refusal(scaled([1e3] * 4, [""] * 4))
    assert "unknown unit 'counts'" in refusal(scaled([1] * 4, ["kV", "kV", "counts", "counts"]))


@pytest.mark.parametrize(("pole", "rows"), [("P", [0, 2]), ("N", [1, 3])])
def test_a_lone_pole_is_told_by_its_sign_and_the_other_is_steady(pole, rows):
    terminal = terminal_of(make_record(fault()[rows], ["v", "i"]))
    expected = np.tile([[320.0], [-320], [0], [0]], len(TIME_S))
    expected[rows] = fault()[rows]
    assert np.array_equal(columns_of(terminal), expected)
    assert (terminal.poles, terminal.warnings) == (pole, ())
    assert [each.name for each in terminal.to_record().analog] == ["U" + pole, "I" + pole]


def test_two_ends_in_one_file_are_ambiguous_until_mapped():
    names = [f"{name}_{end}" for end in "AB" for name in ("UP", "UN", "IP", "IN")]
    record = make_record(np.vstack([fault(at_s=4e-3), fault()]), names)
    assert "ambiguous (#1 'UP_A', #5 'UP_B'); choose with --map up=" in refusal(record)
    mapping = {"up": "UP_B", "un": "un_b", "ip": "#7", "in": "IN_B"}
    assert_is_the_fault(terminal_of(record, mapping=mapping))
    assert terminal_of(record, mapping={"up": "#5", "ip": "#7", "un": "none"}).poles == "P"


def test_a_plain_name_wins_with_a_warning():
    terminal = terminal_of(
        make_record([fault()[0] + 1, *fault()], ["UP_bus", "UP", "UN", "IP", "IN"])
    )
    assert_is_the_fault(terminal)
    assert "not #1 'UP_bus'" in terminal.warnings[0]


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ({"upp": "UP"}, "did you mean 'up'"),
        ({"up": "UPP"}, "did you mean 'UP'"),
        ({"up": "IP", "ip": "UP"}, "cannot be up"),
        ({"up": "UP", "un": "UP"}, "two quantities"),
        ({"up": "UN", "un": "UP"}, "swapped"),
    ],
)
def test_a_wrong_map_is_refused(mapping, message):
    assert message in refusal(make_record(), mapping=mapping)


def test_a_pole_with_strange_names_is_not_overlooked():
    record = make_record(names=["UP", "U_return", "IP", "I_return"])
    assert "'U_return' may be the negative pole's voltage" in refusal(record)
    assert terminal_of(record, mapping={"un": "none"}).poles == "P"


def test_half_a_pole_is_refused():
    assert "--map in=NAME" in refusal(make_record(fault()[:3], ["UP", "UN", "IP"]))


def test_polarity():
    assert_is_the_fault(terminal_of(scaled([1, 1, -1, -1]), reverse_current=True))
    assert "same way in both poles" in terminal_of(scaled([1, 1, 1, -1])).warnings[0]
    assert_is_the_fault(terminal_of(scaled([1, -1, 1, -1]), mapping={"un": "-UN", "in": "-IN"}))


@pytest.mark.parametrize(
    ("factors", "advice"),
    [
        ([1e3, 1e3, 1, 1], "--units u=V"),
        ([1 / 320, 1 / 320, 1, 1], "--units u=pu"),
        ([500 / 320, 500 / 320, 1, 1], "--line"),
        ([2, 2, 1, 1], "pole to pole"),
        ([1, -1, 1, 1], "--map un=-NAME"),
        ([1, 1, 1e3, 1e3], "rated current"),
        ([1, 1, 1e-3, 1e-3], "never exceeds"),
    ],
)
def test_levels_far_from_the_rating(factors, advice):
    assert advice in refusal(scaled(factors))
    assert "--accept-levels" in terminal_of(scaled(factors), accept_levels=True).warnings[0]


def test_a_start_up_ramp_is_cut_off_with_a_span():
    time_s = np.arange(1000) / 50_000
    record = make_record(fault(time_s, 15e-3) * np.minimum(time_s / 0.01, 1), time_s=time_s)
    assert "--span" in refusal(record)
    assert terminal_of(record, span_s=(0.01, None)).time_s[0] == 0.01
    assert "leaves no samples" in refusal(record, span_s=(5, 6))


def test_missing_values():
    values = fault()
    values[2, 200:203] = np.nan, -np.inf, 9.9e37
    assert "'IP' has 3 missing value(s), the first at 0.004 s" in refusal(make_record(values))
    terminal = terminal_of(make_record(values), fill_gaps=True)
    assert_is_the_fault(terminal)
    assert "--fill-gaps" in terminal.warnings[0]


@pytest.mark.parametrize("lost", [[200], [200, 202], range(120, 170), [298]])
def test_gaps(lost):
    record = make_record(time_s=np.delete(TIME_S, lost))
    assert "gap(s) in time" in refusal(record)
    (warning,) = terminal_of(replace(record, source="r.csv"), fill_gaps=True).warnings
    assert warning.startswith("the record has") and warning.endswith("(--fill-gaps)")


@pytest.mark.parametrize(
    "steps_s",
    [
        [1e-4] * 25 + [2e-6] * 500 + [1e-4] * 20,
        np.random.default_rng(0).uniform(1e-7, 2e-5, 600),
        np.diff(np.round(np.arange(3000) / 640e3, 6)),
        [2e-5] * 150 + [0] + [2e-5] * 100,
    ],
    ids=["several rates", "variable", "rounded stamps", "a repeated time"],
)
def test_uneven_steps_are_no_gaps(steps_s):
    assert terminal_of(make_record(time_s=np.r_[0, np.cumsum(steps_s)])).warnings == ()


def test_time_that_runs_backwards_or_stands_still():
    assert "backwards at sample 101" in refusal(
        make_record(time_s=np.r_[TIME_S[:100], TIME_S[50:]])
    )
    assert "--record-rate" in refusal(make_record(time_s=TIME_S.round(4)))


@pytest.mark.parametrize("at_s", [2e-4, 1e-3, 1.8e-3])
def test_too_little_pre_fault_data(at_s):
    record = make_record(fault(at_s=at_s))
    assert "--extend-start" in refusal(record)
    terminal = terminal_of(record, extend_start=True)
    assert_is_the_fault(
        replace(terminal, time_s=terminal.time_s + 3e-3 - at_s),
        np.arange(-100, 300) / 5e4 + 3e-3 - at_s,
        1e-3,
    )


def test_two_milliseconds_are_enough_even_at_20_db():
    random = np.random.default_rng(0)
    for _ in range(50):
        noise = random.normal(size=(4, len(TIME_S))) * [[32], [32], [0.2], [0.2]]
        assert terminal_of(make_record(fault(at_s=2e-3) + noise)).warnings == ()


def test_a_flat_top_is_reported_as_clipping():
    values = fault()
    values[2] = np.minimum(values[2], 4)
    assert "'IP' looks clipped at 4 from 0.0045 s" in terminal_of(make_record(values)).warnings[0]


def test_skew_is_taken_out():
    record = make_record()
    late = replace(record.analog[0], values=fault(TIME_S + 2e-5)[0], skew_s=2e-5)
    assert_is_the_fault(terminal_of(replace(record, analog=[late, *record.analog[1:]])))


def test_the_reference_records_raise_no_doubt(shared):
    paths = [*shared.glob("cases/*/*.cfg"), *shared.glob("records/kth/*.csv")]
    assert len(paths) == 132
    for path in paths:
        voltage_kv = 500 if "500" in path.parent.name else 320
        terminal = to_terminal(read_record(path), pole_voltage_kv=voltage_kv, rated_current_ka=2)
        assert (terminal.poles, terminal.warnings) == ("P" if path.suffix == ".csv" else "PN", ())
