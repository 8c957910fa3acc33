"""Keeps the import paths of earlier releases working, now that their code lives elsewhere."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each old module, and the modules that hold its names today.
_MODULES = {
    "angles.spectrum": ("models.angles.spectrum",),
    "cooperative.clocks": ("models.radio.oscillator", "published.maghdid.clocks"),
    "fingerprint.map_file": ("recordings.radio_map_file",),
    "fingerprint.radio_map": ("models.fingerprint.radio_map",),
    "fingerprint.scans": ("models.fingerprint.scans",),
    "light.beams": ("beams",),
    "light.luminaire": ("luminaire",),
}
_PACKAGES = {name.partition(".")[0] for name in _MODULES}
_PREFIX = "indoor_loc."


class _Importer:
    """A finder and a loader, as `importlib` defines them."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        old = name.removeprefix(_PREFIX)
        if old == name or not (old in _MODULES or old in _PACKAGES):
            return None
        return ModuleSpec(name, self, is_package=old in _PACKAGES)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for new in _MODULES.get(module.__name__.removeprefix(_PREFIX), ()):
            names = vars(import_module(_PREFIX + new))
            vars(module).update({name: value for name, value in names.items() if not name.startswith("_")})


def keep_old_paths() -> None:
    # First, or an old folder that holds only __pycache__ would be found as an empty package.
    sys.meta_path.insert(0, _Importer())
