"""The units that a table's header may state, however they are spelt."""

import math
import re
import unicodedata

GRAVITY = 9.80665
FOOT, INCH = 0.3048, 0.0254
_DEGREE = math.pi / 180
_LENGTHS = {"m": 1, "cm": 0.01, "mm": 0.001, "dm": 0.1, "km": 1000, "ft": FOOT, "in": INCH, "yd": 3 * FOOT}

UNITS: dict[str, dict[str, float]] = {
    "s": {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60, "h": 3600},
    "m": _LENGTHS,
    "m^2": {f"{name}^2": size**2 for name, size in _LENGTHS.items()},
    "rad^2": {"rad^2": 1, "deg^2": _DEGREE**2},
    "m/s": {f"{name}/s": size for name, size in _LENGTHS.items()} | {"km/h": 1 / 3.6, "mph": 0.44704},
    "m/s^2": {f"{name}/s^2": size for name, size in _LENGTHS.items()} | {"g": GRAVITY, "mg": GRAVITY / 1000},
    "rad": {"rad": 1, "mrad": 1e-3, "deg": _DEGREE},
    "deg": {"deg": 1, "rad": 1 / _DEGREE},
    "rad/s": {"rad/s": 1, "mrad/s": 1e-3, "deg/s": _DEGREE, "rpm": math.tau / 60},
    "dBm": {"dbm": 1},
    "Pa": {"pa": 1, "hpa": 100, "kpa": 1000, "mbar": 100, "mb": 100, "bar": 1e5, "inhg": 3386.389},
    "uT": {"ut": 1, "nt": 1e-3, "mt": 1e3, "t": 1e6, "gauss": 100, "mgauss": 0.1},
}
"""For each unit that a column is kept in, those that a header may state and their size."""

_PREFIXES = {"kilo": "k", "hecto": "h", "deci": "d", "centi": "c", "milli": "m", "micro": "u", "nano": "n"}
_SPELLINGS = {
    "m": "met(?:er|re)s?",
    "s": "sec(?:ond)?s?",
    "min": "mins|minutes?",
    "h": "h(?:ou)?rs?",
    "ft": "feet|foot|'",
    "in": 'inch(?:es)?|"',
    "yd": "yards?|yds",
    "rad": "radians?|rads",
    "deg": "degrees?|degs|\N{DEGREE SIGN}",
    "t": "teslas?",
    "gauss": "gauss",
    "pa": "pascals?",
    "bar": "bars?",
    "2": "squared",
    "ms": "millis",
    "us": "micros",
    "ns": "nanos",
    "m/s": "mps",
    "km/h": "kmh|kph",
    "deg/s": "dps",
    "dbm": "db",
}
_SIGNS = str.maketrans(
    {
        "\N{MICRO SIGN}": "u",
        "\N{GREEK SMALL LETTER MU}": "u",
        "\N{MASCULINE ORDINAL INDICATOR}": "\N{DEGREE SIGN}",
        "\N{PRIME}": "'",
        "\N{RIGHT SINGLE QUOTATION MARK}": "'",
        "\N{DOUBLE PRIME}": '"',
        "\N{RIGHT DOUBLE QUOTATION MARK}": '"',
    }
)
_FEET_AND_INCHES = re.compile(
    r"(?P<minus>-)?(?:(?P<feet>\d+(?:\.\d+)?) ?(?:'|ft|feet|foot)[ -]?)?"
    r"(?:(?P<inches>\d+(?:\.\d+)?)?(?:(?<![\d.]) ?| |(?<=\d)-)?(?:(?<![\d.])(?P<part>\d+)/(?P<of>[1-9]\d*))?"
    r"(?<=\d) ?(?:\"|''|in|inch|inches))?"
)


def unit_size(spelling: str, kept_in: str | None) -> float | None:
    """How many of `kept_in` make one of the unit, or None if that measures something else."""
    text = unicodedata.normalize("NFKC", spelling.translate(_SIGNS)).lower().replace("\N{MINUS SIGN}", "-")
    text = re.sub(r"\bms(?=\^?-[12])", "m s", text)
    words = re.findall(r"[^\W\d_]+|-?\d+|[^\s_/^*.\N{MIDDLE DOT}]", text)
    symbols = re.sub(r"(/[a-z]+)/-1$", r"\1", "/".join(_symbol(word) for word in words if word != "per"))
    return UNITS.get(kept_in or "", {}).get(re.sub(r"/-?2$|(?<=/s)/s$", "^2", symbols))


def _symbol(word: str) -> str:
    for prefix, letter in ("", ""), *_PREFIXES.items(), *((letter, letter) for letter in "mun"):
        for symbol, pattern in _SPELLINGS.items() if word.startswith(prefix) else ():
            if re.fullmatch(pattern, word[len(prefix) :]):
                return letter + symbol
    return word


def feet_and_inches(cell: str) -> float | None:
    """Metres, from a length such as 12' 6 1/2" or 12 ft 6 in."""
    text = cell.translate(_SIGNS).strip().lower().replace("\N{MINUS SIGN}", "-")
    match = _FEET_AND_INCHES.fullmatch(text) if len(text) < 40 else None
    if not match or not any(match.group("feet", "inches", "part")):
        return None
    inches = float(match["inches"] or 0) + float(match["part"] or 0) / float(match["of"] or 1)
    return (float(match["feet"] or 0) * FOOT + inches * INCH) * (-1 if match["minus"] else 1)
