import pytest
from dcrelay.boards.timing import MULTIPLIER_NS, longest_paths
from dcrelay.common.errors import CheckError

# A register, 1.5 ns to its output, then 2 ns of wire, a multiplier, 3 ns of wire, and a register
# with 1 ns of set-up. As nextpnr does, this gives the multiplier no path from input to output.
SDF = """(DELAYFILE (CELL (CELLTYPE "top") (INSTANCE ) (DELAY (ABSOLUTE
  (INTERCONNECT a/O m_DSP/A_0 (2000:2000:2000) (2000:2000:2000))
  (INTERCONNECT m_DSP/O_3 b\\$1/I0 (3000:3000:3000) (3000:3000:3000)))))
(CELL (CELLTYPE "ICESTORM_LC") (INSTANCE a)
  (DELAY (ABSOLUTE (IOPATH CLK O (1400:1450:1500) (1400:1450:1500)))))
(CELL (CELLTYPE "ICESTORM_DSP") (INSTANCE m_DSP)
  (DELAY (ABSOLUTE (IOPATH CLK O_3 (100:100:100) (100:100:100))))
  (TIMINGCHECK (SETUPHOLD (posedge A_0) (posedge CLK) (100:100:100) (0:0:0))))
(CELL (CELLTYPE "ICESTORM_LC") (INSTANCE b\\$1)
  (TIMINGCHECK (SETUPHOLD (posedge I0) (posedge CLK) (1000:1000:1000) (0:0:0)))))"""
HELD_OUTPUT = {"TOPOUTPUT_SELECT": "01", "BOTOUTPUT_SELECT": "01"}


@pytest.mark.parametrize(
    ("multipliers", "start", "end", "delay_ns"),
    [
        ({}, "m_DSP", "b$1", 4.1),
        ({"m_DSP": {}}, "a", "b$1", 3.5 + MULTIPLIER_NS + 4),
        ({"m_DSP": {"A_REG": "1"}}, "m_DSP", "b$1", MULTIPLIER_NS + 4),
        ({"m_DSP": HELD_OUTPUT}, "a", "m_DSP", 3.5 + MULTIPLIER_NS),
        ({"m_DSP": HELD_OUTPUT | {"A_REG": "1"}}, "m_DSP", "m_DSP", MULTIPLIER_NS),
    ],
)
def test_a_multiplier_is_timed_between_its_registers(multipliers, start, end, delay_ns):
    path = longest_paths(SDF, multipliers)[0]
    assert (path.start, path.end, path.delay_ns) == (start, end, pytest.approx(delay_ns))


def test_a_multiplier_without_delays_is_an_error():
    with pytest.raises(CheckError, match="timing is unknown"):
        longest_paths(SDF, {"other_DSP": {}})
