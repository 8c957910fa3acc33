"""scipy's BLAS and LAPACK routines, without the rest of `scipy.linalg`: that is a third of every start."""

import sys
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from typing import Any

import scipy


def _routines(library: str) -> Any:
    """The compiled module that `scipy.linalg.<library>` re-exports, or that itself if need be."""
    name = f"scipy.linalg._f{library}"
    spec = PathFinder.find_spec(name, [str(Path(scipy.__file__).with_name("linalg"))])
    if spec is None or "scipy.linalg" in sys.modules:
        return import_module(f"scipy.linalg.{library}")
    module = module_from_spec(spec)
    sys.modules.pop(name, None)  # A later import of the package must find nothing half done.
    return module


blas, lapack = _routines("blas"), _routines("lapack")
