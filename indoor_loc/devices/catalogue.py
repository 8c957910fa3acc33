"""The ranging devices, by the names that users give them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from indoor_loc.devices.epoch import Epoch
from indoor_loc.devices.handshakes import AskInTurn, Dwm1001Shell, Handshake, StartWhenSilent
from indoor_loc.devices.link import Parser
from indoor_loc.devices.parsers.dwm1001 import Dwm1001Parser
from indoor_loc.devices.parsers.dwm3001cdk import Dwm3001Parser
from indoor_loc.devices.parsers.esp32_ftm import Esp32FtmParser
from indoor_loc.devices.parsers.iw_ftm import IwFtmParser
from indoor_loc.devices.parsers.json_lines import JsonLinesParser
from indoor_loc.devices.parsers.linktrack import LinkTrackParser
from indoor_loc.devices.parsers.makerfabs import MakerfabsParser
from indoor_loc.devices.parsers.mauwb import MaUwbParser
from indoor_loc.errors import InputError


@dataclass(frozen=True)
class Device:
    new_parser: Callable[[], Parser[Epoch]]
    new_handshake: Callable[[Sequence[str]], Handshake] = StartWhenSilent
    """Takes the user's own commands for the device."""
    baud: int = 115200


DEVICES = {
    "dwm1001": Device(Dwm1001Parser, lambda _: Dwm1001Shell()),
    "dwm3001cdk": Device(Dwm3001Parser),
    "linktrack": Device(LinkTrackParser, baud=921600),
    "makerfabs": Device(MakerfabsParser),
    "mauwb": Device(MaUwbParser, lambda commands: StartWhenSilent([*commands, "AT+SETRPT=1"])),
    "iw_ftm": Device(IwFtmParser),
    "esp32_ftm": Device(Esp32FtmParser, AskInTurn),
    "json": Device(JsonLinesParser),
}


def find_device(name: str) -> Device:
    if name not in DEVICES:
        raise InputError(f"device {name!r} is unknown; choose one of {', '.join(DEVICES)}")
    return DEVICES[name]
