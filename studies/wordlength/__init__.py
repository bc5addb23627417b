"""How few bits a line needs, and what they cost."""

from .accuracy import Accuracy, compare_formats
from .decisions import Change, Tolerance
from .formats import uniform_formats
from .jobs import Runner
from .points import PointUse
from .ranges import SignalRange, core_ranges
from .report import write_study
from .search import Found
from .study import Study, study_word_lengths
from .sweep import sweep_configs

__all__ = [
    "Accuracy",
    "Change",
    "Found",
    "PointUse",
    "Runner",
    "SignalRange",
    "Study",
    "Tolerance",
    "compare_formats",
    "core_ranges",
    "study_word_lengths",
    "sweep_configs",
    "uniform_formats",
    "write_study",
]
