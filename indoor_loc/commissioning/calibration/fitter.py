"""What the fitter of each kind of reading gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from indoor_loc.site import Site


@dataclass(frozen=True)
class Fitted:
    site: Site
    summary: Sequence[str]
    """A line for each thing fitted."""
    unfitted: Sequence[str] = ()
    """A line for each thing that could not be, saying what to do."""
    files: Mapping[str, bytes] = field(default_factory=dict)
    """To write beside the site file, by relative path."""
