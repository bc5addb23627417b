"""One small capture, in each instrument's and tool's own layout."""

import struct

import numpy as np

ROWS = 60
STEP_S = 1e-5
START_S = -2e-4
TIME_S = START_S + STEP_S * np.arange(ROWS)
A = np.round(5 - np.arange(ROWS) / 16, 4)
B = np.round(0.75 + np.arange(ROWS) ** 2 / 400, 4)


def rows(form, times=TIME_S):
    samples = enumerate(zip(times, A, B, strict=True))
    return "".join(form.format(n=n, t=f"{t:.6e}", a=a, b=b) + "\n" for n, (t, a, b) in samples)


def beside(*channels, end=","):
    """Tektronix's groups of columns, for channels given as (name, unit, values)."""
    lines = []
    for row, time_s in enumerate(TIME_S):
        groups = []
        for name, unit, values in channels:
            facts = [f"Record Length,{ROWS:e},Points", "Sample Interval,1e-05,s"]
            facts += ["Trigger Point,20,Samples", ",,", f"Source,{name},"]
            facts += [f"Vertical Units,{unit},", "Horizontal Units,s,", "Pt Fmt,Y,"]
            groups.append(f"{facts[row] if row < len(facts) else ',,'},{time_s:.9f},{values[row]}")
        lines.append(",,".join(groups) + end)
    return "\n".join(lines) + "\n"


def lvm_segment(form, headings, units="V\tA", x0=START_S):
    header = f"Channels\t2\t\nSamples\t{ROWS}\t{ROWS}\nDate\t2024/03/05\t2024/03/05\n"
    header += f"Time\t10:00:00.5\t10:00:00.5\nY_Unit_Label\t{units}\t\nX0\t{x0:e}\t{x0:e}\n"
    header += f"Delta_X\t1.0E-5\t1.0E-5\n***End_of_Header***\t\t\n{headings}\tComment\n"
    return header + rows(form, TIME_S - START_S + x0).replace("\n", "\tfirst try\n", 1)


def lvm(x_columns, *segments):
    header = f"LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nX_Columns\t{x_columns}\n"
    return header + "***End_of_Header***\t\n\t\n" + "\t\n".join(segments)


def matrix(name, values, word=0, order="<"):
    """One variable of a version 4 MAT file. `word` gives its layout, number type and kind."""
    values = np.atleast_2d(values).astype(order + ("f8", "f4", "i4", "", "", "u1")[word // 10 % 10])
    header = struct.pack(
        order + "5i", word + 1000 * (order == ">"), *values.shape, 0, len(name) + 1
    )
    return header + name.encode() + b"\0" + values.tobytes("C" if word >= 100 else "F")


def modelica(transposed):
    def text(*lines):
        return np.array([list(line.encode().ljust(24)) for line in lines])

    tables = {
        "name": (text("Time", "line.v", "R", "line.n.i"), 51),
        "description": (text("Time [s]", "Spannung über [V|kV]", "[Ohm]", "Current [A]"), 51),
        "dataInfo": (np.array([[0, 1, 0, -1], [2, 2, 0, -1], [1, 2, 0, 0], [2, -3, 0, -1]]), 20),
        "data_1": (np.array([[TIME_S[0], 5], [TIME_S[-1], 5]]), 0),
        "data_2": (np.column_stack((TIME_S, A, -B)), 0),
    }
    kind = text("Atrajectory", "1.1", "", "binTrans" if transposed else "binNormal")
    return matrix("Aclass", kind, 51) + b"".join(
        matrix(name, values.T if transposed else values, word)
        for name, (values, word) in tables.items()
    )


_TEK = "Model,MDO3014\nFirmware Version,1.26\n\nWaveform Type,ANALOG,,\nHorizontal Units,s,s\n"
_TEK += f"Sample Interval,1e-05,1e-05\nRecord Length,{ROWS},{ROWS}\nVertical Units,V,A\n,,\n"
_MSO = "Model,MSO54\n\nChannel,CH1,,Channel,CH3\nHorizontal Units,s,,Horizontal Units,s\n"
_MSO += "Vertical Units,V,,Vertical Units,A\n\nTIME,CH1,,TIME,CH3\n"
_INFINIIUM = ",Channel 1,Channel 3\nRevision:,0,0\nType:,raw,raw\nStart:,0,0\nXInc:,1E-5,1E-5\n"
_INFINIIUM += "XOrg:,-2E-4,-2E-4\nXUnits:,Second,Second\nYUnits:,Volt,Amp\nFrame:,DSO:A,DSO:A\n"
_INFINIIUM += "Date:,5 MAR 2024,5 MAR 2024\nTime:,10:00:00,10:00:00\nData:,,\n"
_TABLE = rows("{t},{a},{b}")
_ONE = lvm_segment("{t}\t{a}\t{b}", "X_Value\tUP\tIP")
_SPICE = "time\tV(n001)\tI(L1)\n"

# Each layout's suffix, its content, and the headings that it should give to A and B.
LAYOUTS = {
    "keysight": (".csv", "x-axis,1,3\nsecond,Volt,Ampere\n" + _TABLE, "1 [Volt], 3 [Ampere]"),
    "keysight, one input": (".csv", "x-axis,2\nsecond,Volt\n" + rows("{t},{a}"), "2 [Volt]"),
    "infiniium": (".csv", _INFINIIUM + _TABLE, "Channel 1 [Volt], Channel 3 [Amp]"),
    "infiniium, values": (
        ".csv",
        _INFINIIUM + rows("{a},{b}"),
        "Channel 1 [Volt], Channel 3 [Amp]",
    ),
    "infiniium, indented": (
        ".csv",
        _INFINIIUM + rows(",{a},{b}"),
        "Channel 1 [Volt], Channel 3 [Amp]",
    ),
    "rigol": (
        ".csv",
        "X,CH1,CH3,Start,Increment,\nSequence,Volt,Amp,-2e-04,1e-05,\n" + rows("{n},{a},{b},"),
        "CH1 [Volt], CH3 [Amp]",
    ),
    "rigol, one input": (
        ".csv",
        "X,CH2,Start,Increment\nSequence,VOLT,-2e-04,1e-05\n" + rows("{n},{a}"),
        "CH2 [VOLT]",
    ),
    "rigol memory": (
        ".csv",
        "CH1(V),CH2(A),t0 = -0.0002s, tInc = 1e-05s,\n" + rows("{a},{b},,"),
        "CH1 [V], CH2 [A]",
    ),
    "rigol memory, one input": (".csv", "CH1V,t0 =-2e-4, tInc = 1e-5\n" + rows("{a},"), "CH1 [V]"),
    "rigol screen": (".csv", "Time(s),CH1V,CH2A\n" + _TABLE, "CH1 [V], CH2 [A]"),
    "rigol, seconds": (
        ".csv",
        "X,CH1,CH2,\nSecond,Volt,Volt,\n" + rows("{t},{a},{b},"),
        "CH1 [Volt], CH2 [Volt]",
    ),
    "tektronix above": (".csv", _TEK + "Label,,\nTIME,CH1,CH2\n" + _TABLE, "CH1 [V], CH2 [A]"),
    "tektronix labels": (
        ".csv",
        _TEK + "Label,UP,IP\nTIME,CH1,CH2\n" + _TABLE,
        "CH1 UP [V], CH2 IP [A]",
    ),
    "tektronix blocks": (".csv", _MSO + rows("{t},{a},,{t},{b}"), "CH1 [V], CH3 [A]"),
    "tektronix beside": (".csv", beside(("CH1", "V", A), ("CH3", "A", B)), "CH1 [V], CH3 [A]"),
    "tektronix beside, one input": (".csv", beside(("CH2", "V", A), end=""), "CH2 [V]"),
    "siglent": (
        ".csv",
        f"Record Length,Analog:{ROWS}\nSample Interval,1e-5\nVertical Units,CH1:V,CH2:A\n"
        "Source,CH1,CH2\nSecond,Value,Value\n" + _TABLE,
        "CH1 [V], CH2 [A]",
    ),
    "labview": (".lvm", lvm("One", _ONE), "UP [V], IP [A]"),
    "labview, commas": (".lvm", lvm("One", _ONE).replace("\t", ","), "UP [V], IP [A]"),
    "labview, decimal commas": (".lvm", lvm("One", _ONE).replace(".", ","), "UP [V], IP [A]"),
    "labview, no times": (
        ".lvm",
        lvm("No", lvm_segment("\t{a}\t{b}", "X_Value\tUP\tIP")),
        "UP [V], IP [A]",
    ),
    "labview, a time each": (
        ".txt",
        lvm("Multi", lvm_segment("{t}\t{a}\t{t}\t{b}", "X_Value\tUP\tX_Value\tIP", "V\t\tA")),
        "UP [V], IP [A]",
    ),
    "ltspice": (".txt", _SPICE + rows("{t}\t{a}\t{b}"), "V(n001) [V], I(L1) [A]"),
    "ltspice steps": (
        ".txt",
        _SPICE
        + "Step Information: Rf=1  (Run: 1/2)\n"
        + rows("{t}\t{a}\t{b}")
        + "Step Information: Rf=10  (Run: 2/2)\n"
        + rows("{t}\t{b}\t{a}"),
        "V(n001) [V], I(L1) [A]",
    ),
    **{
        f"mat 4, type {word}{order}": (
            ".mat",
            b"".join(
                matrix(name, values[:, None], word, order)
                for name, values in (("t", TIME_S), ("vP", A), ("iP", B))
            ),
            "vP [], iP []",
        )
        for word, order in ((110, "<"), (0, "<"), (10, ">"))
    },
    "mat 4, row-wise": (
        ".mat",
        matrix("t", TIME_S) + matrix("y", np.column_stack((A, B)), 100),
        "y[1] [], y[2] []",
    ),
    "modelica": (".mat", modelica(True), "line.v [V], line.n.i [A]"),
    "modelica, not transposed": (".mat", modelica(False), "line.v [V], line.n.i [A]"),
}


def content(layout):
    data = LAYOUTS[layout][1]
    return data if isinstance(data, bytes) else data.encode()
