"""A relay on a board, as a host sees it: what was built, its state, and its settings."""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

from ..common.errors import CheckError, InputError
from ..golden.catalogue import EXTRAS
from ..golden.config import Config
from ..golden.device import DEVICE_STATUS
from ..golden.protection.distance.frames import FRAMINGS
from ..golden.protection.elements import ELEMENTS
from ..golden.registers import (
    BLOCKED,
    CONTROL,
    IDENTITY,
    MAP_VERSION,
    PLUGINS_ADDRESS,
    STATUS,
    Register,
    constant_registers,
    register_writes,
    setting_registers,
    tap_registers,
)
from ..golden.settings import Settings
from ..golden.terminal.recorder_layout import DEPTH
from .host_port import Registers
from .host_settings import settings_from_registers
from .profiles import PROFILES

__all__ = ["Board", "Status"]

_APPLY_POLLS = 20


@dataclass(frozen=True)
class Status:
    """The relay now. `readings` holds its readable signals, in the units of their taps."""

    trip: str
    ready: bool
    alarm: bool
    blocked: bool
    no_samples: bool
    testing: bool
    uncommitted: bool
    targets: tuple[str, ...]
    readings: dict[str, float]
    corrupted: bool = False
    wrong_busy: bool = False
    wrong_frstdata: bool = False


class Board:
    """Drives the relay behind `port`, whose configuration it reads from the relay itself.

    `expected` takes fields of `Config`. Only a build whose word lengths are neither the shipped
    ones nor a profile's needs any: its `formats`; and one with plug-ins, its `plugins`. A board
    that differs is refused, since its settings would mean something else.
    """

    def __init__(self, port: Registers, **expected: Any) -> None:
        self.port = port
        self.config = replace(self._identify(expected), recorder_samples=self.read(DEPTH))

    def read(self, register: Register) -> int:
        """The value of a register."""
        return register.decode(self.port.read(register.address))

    def flags(self, register: Register) -> dict[str, bool]:
        """The flags of a register, by name."""
        value = self.read(register)
        return {name: bool(value & register.mask(name)) for name in register.bits}

    def status(self) -> Status:
        """Read the state of the relay. The readings come from different samples."""
        core, device = self.flags(STATUS), self.flags(DEVICE_STATUS)
        codes = {name: self.read(each) for name, each in tap_registers(self.config).items()}
        targets = codes.pop("targets")
        settings = self.read_settings()
        # In a test the core's outputs are the test's, and reach no pin.
        live = not device["testing"]
        in_service = live and not device["no_samples"]
        return Status(
            trip="".join(pole for pole in "PN" if live and core[f"trip_{pole.lower()}"]) or "none",
            ready=core["ready"] and in_service,
            alarm=core["alarm"] or not in_service,
            blocked=bool(self.read(BLOCKED)),
            targets=tuple(
                x for x in self.config.elements if live and targets >> self.config.bit(x) & 1
            ),
            readings={
                name: code * self.config.tap(name).step(settings, self.config)
                for name, code in codes.items()
            },
            corrupted=core["corrupted"],
            **device,
        )

    def reset(self) -> None:
        """Clear the trips and targets, at the next sample."""
        self.port.write(CONTROL.address, CONTROL.mask("reset"))

    def block(self, blocked: bool = True) -> None:
        """Take the relay out of service, or put it back."""
        if self.port.write(BLOCKED.address, int(blocked)) != blocked:
            raise CheckError(f"the board did not {'block' if blocked else 'unblock'}")

    def read_settings(self) -> Settings:
        """The staged settings: those in force, unless the status says `uncommitted`."""
        return settings_from_registers(self.config, self._staged())

    def differences(self, settings: Settings) -> tuple[str, ...]:
        """The settings whose registers on the board do not hold these values."""
        wanted, staged = register_writes(self.config, settings), self._staged()
        return tuple(
            key
            for key, register in setting_registers(self.config).items()
            if staged[register.address] != wanted[register.address]
        )

    def write_settings(self, settings: Settings) -> None:
        """Stage the settings, read them back, and only then apply them, all at once."""
        for address, value in register_writes(self.config, settings).items():
            self.port.write(address, value)
        if wrong := self.differences(settings):
            raise CheckError(
                f"setting {wrong[0]} read back wrongly; the relay keeps its earlier settings"
            )
        self.port.write(CONTROL.address, CONTROL.mask("commit"))
        if all(self.flags(STATUS)["applying"] for _ in range(_APPLY_POLLS)):
            raise CheckError("the board did not finish applying the settings")
        # A board that lost power meanwhile has gone back to the settings it was built with.
        if self.differences(settings) or self.flags(DEVICE_STATUS)["uncommitted"]:
            raise CheckError("the settings did not stay on the board; write them again")

    def _staged(self) -> dict[int, int]:
        every = [register.address for register in setting_registers(self.config).values()]
        built_in = [address for address in every if address < DEVICE_STATUS.address]
        staged = {}
        # The device's own registers lie between the built-in settings and the plug-ins'.
        for addresses in filter(None, (built_in, set(every) - set(built_in))):
            first = min(addresses)
            words = self.port.read_words(first, max(addresses) - first + 1)
            staged |= {address: words[address - first] for address in addresses}
        return staged

    def _identify(self, expected: dict[str, Any]) -> Config:
        given = Config(**expected)
        given = given.without(given.plugins)
        registers = constant_registers(given)  # at the same addresses in every build
        found = {register.name: self.port.read(register.address) for register in registers}
        if found["identity"] != IDENTITY:
            raise InputError("the device is not a dcrelay; check --port")
        elements, extras = found["elements"], found["extras"]
        if (
            found["map_version"] != MAP_VERSION
            or elements >> len(ELEMENTS)
            or extras >> len(EXTRAS)
        ):
            raise InputError(
                f"the board was built by another version of dcrelay (register map "
                f"{found['map_version']}, ours is {MAP_VERSION}); use that version, or rebuild"
            )
        built = Config(
            sample_rate_hz=found["sample_rate_hz"],
            elements=tuple(name for bit, name in enumerate(ELEMENTS) if elements >> bit & 1),
            extras=tuple(name for bit, name in enumerate(EXTRAS) if extras >> bit & 1),
            formats=given.formats,
            plugins=given.plugins,
        )
        plugged = self.port.read(PLUGINS_ADDRESS).bit_length()
        for field in ("sample_rate_hz", "elements", "extras"):
            if field in expected and getattr(given, field) != getattr(built, field):
                raise InputError(
                    f"the board has {field} = {getattr(built, field)}, not "
                    f"{getattr(given, field)}; give the --config it was built with"
                )
        candidates = [built]
        if not given.formats:
            profiles = (each for family in PROFILES.values() for each in family.values())
            candidates += [replace(built, formats=each.config.formats) for each in profiles]
        choices = list(combinations(given.plugins, plugged))
        candidates = [each.with_plugins(choice) for each in candidates for choice in choices]
        for candidate in (replace(c, distance_frames=f) for c in candidates for f in FRAMINGS):
            if candidate.fingerprint == found["fingerprint"]:
                return candidate
        if plugged:
            raise InputError(
                "the board was built with plug-ins; give --plugin with the very code that it was "
                "built with, and its --config"
            )
        raise InputError(
            "the board was built with other word lengths, or by another version of dcrelay; "
            "give the --config it was built with, or rebuild"
        )
