"""Opening a waveform file of any supported kind."""

from pathlib import Path

import comtrade
import numpy as np

from .record import Channel, Record

__all__ = ["read_record"]


def read_record(path: str | Path) -> Record:
    """Read COMTRADE or CSV."""
    path = Path(path)
    if path.suffix == ".csv":
        table = np.loadtxt(path, delimiter=",", skiprows=1)
        names = path.read_text().split("\n", 1)[0].split(",")
        analog = [Channel(*n.rsplit("_", 1), table[:, k]) for k, n in enumerate(names) if k]
        return Record(table[:, 0], tuple(analog), source=str(path))
    file = comtrade.load(str(path), use_numpy_arrays=True, use_double_precision=True)
    pairs = zip(file.cfg.analog_channels, file.analog, strict=True)
    return Record(file.time, tuple(Channel(c.name, c.uu, v) for c, v in pairs), source=str(path))
