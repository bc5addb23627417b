"""The reproduction of each paper."""

from ...common.tables import check_keys
from . import pan, pei, wang, xie, yang
from .results import Reproduction

_PAPERS = {"pan": pan, "yang": yang, "wang": wang, "pei": pei, "xie": xie}


def reproduce(paper: str) -> Reproduction:
    """Run the cases of "pan", "yang", "wang", "pei" or "xie" on that paper's grid."""
    check_keys([paper], _PAPERS, "reproduce", "paper")
    return _PAPERS[paper].reproduce()
