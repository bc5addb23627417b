"""A small made-up fault, in the forms that the tests of the readers need."""

import numpy as np
from dcrelay.records.channels import to_terminal
from dcrelay.records.record import Channel, Record

RATING = {"pole_voltage_kv": 320, "rated_current_ka": 2}
TIME_S = np.arange(300) / 50_000


def fault(time_s=TIME_S, at_s=3e-3):
    """UP, UN, IP and IN in kV and kA, rounded so that text holds them exactly."""
    after_s = np.maximum(time_s - at_s, 0)
    wave = 1 - np.exp(-after_s / 1e-4)
    values = [320 - 250 * wave, -320 - 40 * wave, 1 + 2e3 * after_s, -1 - 1e2 * after_s]
    return np.round(values, 4)


def make_record(values=None, names=("UP", "UN", "IP", "IN"), units=None, time_s=TIME_S):
    values = fault(time_s) if values is None else values
    units = units or ["kA" if name[0] in "Ii" else "kV" for name in names]
    return Record(time_s, [Channel(*each) for each in zip(names, units, values, strict=True)])


def terminal_of(record, **options):
    return to_terminal(record, **RATING, **options)


def columns_of(terminal):
    return np.array([terminal.up_kv, terminal.un_kv, terminal.ip_ka, terminal.in_ka])


def assert_is_the_fault(terminal, time_s=TIME_S, atol=1e-6):
    np.testing.assert_allclose(terminal.time_s, time_s, rtol=0, atol=1e-9)
    np.testing.assert_allclose(columns_of(terminal), fault(time_s), rtol=0, atol=atol)


def csv_of(header="t_s,UP_kV,UN_kV,IP_kA,IN_kA", separator=",", scales=1, number="{:.10g}".format):
    table = np.column_stack([TIME_S, *fault()]) * scales
    rows = [separator.join(map(number, row)) for row in table]
    return "\n".join([header, *rows] if header else rows) + "\n"
