"""The Python API: what the commands do, on numpy arrays."""

from ..boards.export import export
from ..boards.host import Board
from ..boards.host_port import RegisterPort
from ..common.errors import CheckError, InputError
from ..golden.config import Config
from ..golden.dsp.fixed import Format
from ..golden.plugin import Plugin
from ..golden.settings import Settings
from ..grid.events import BreakerOpening, Fault, Lightning, PowerRamp, Ripple
from ..grid.examples import find_line as load_line
from ..grid.line import Line
from ..grid.simulate import Breaker, simulate
from ..records.options import ReadOptions
from ..records.read import read_record
from ..records.terminal import Terminal
from ..records.write import write_record
from ..studies.calculate.relay import calculate_settings
from ..studies.campaign.draw import random_cases, random_line_cases
from ..studies.campaign.field import field_cases, field_line_cases
from ..studies.campaign.folder import folder_cases
from ..studies.campaign.ranges import FieldRanges, load_ranges
from ..studies.campaign.run import Setup, run_campaign
from ..studies.campaign.scores import score
from ..studies.campaign.sweep import Sweep, sweep_cases
from ..studies.closed_loop import HybridBreaker, closed_loop
from ..studies.config_file import load_config
from ..studies.plugin_loading import block_element, element, load_plugins
from ..studies.replay import Replay, replay
from ..studies.report.event import event_report
from ..studies.report.reproduction import reproduction_report
from ..studies.reproduce.catalogue import reproduce
from ..studies.settings_file import load_settings, settings_to_toml
from ..studies.wordlength import compare_formats, study_word_lengths, write_study
from . import dsp
from .boards import board_config, build
from .records import read_terminal, terminal_from_arrays

__all__ = [
    "Board",
    "Breaker",
    "BreakerOpening",
    "CheckError",
    "Config",
    "Fault",
    "FieldRanges",
    "Format",
    "HybridBreaker",
    "InputError",
    "Lightning",
    "Line",
    "Plugin",
    "PowerRamp",
    "ReadOptions",
    "RegisterPort",
    "Replay",
    "Ripple",
    "Settings",
    "Setup",
    "Sweep",
    "Terminal",
    "block_element",
    "board_config",
    "build",
    "calculate_settings",
    "closed_loop",
    "compare_formats",
    "dsp",
    "element",
    "event_report",
    "export",
    "field_cases",
    "field_line_cases",
    "folder_cases",
    "load_config",
    "load_line",
    "load_plugins",
    "load_ranges",
    "load_settings",
    "random_cases",
    "random_line_cases",
    "read_record",
    "read_terminal",
    "replay",
    "reproduce",
    "reproduction_report",
    "run_campaign",
    "score",
    "settings_to_toml",
    "simulate",
    "study_word_lengths",
    "sweep_cases",
    "terminal_from_arrays",
    "write_record",
    "write_study",
]
