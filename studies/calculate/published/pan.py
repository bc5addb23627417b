"""The trip region of Pan et al., Sections 2.3.2 and 3."""

from ..distance import published_settings
from ..study import Calculation, LineStudy


def distance(study: LineStudy) -> Calculation:
    """The paper's margins, window and delay, around this line's inductance."""
    return Calculation(
        published_settings(study.line),
        {
            "l_max_mh": "the whole line's 1-mode inductance, and 0.3 of the reactor",
            "l_margin_mh": "0.3 of the reactor",
        },
    )
