"""Opens public bags with the files that docs/bags.md prints for them, so that the two cannot disagree."""

import re
from pathlib import Path

MANUAL = Path(__file__).parents[2] / "docs" / "bags.md"


def example_files(example: str, folder: Path) -> dict[str, Path]:
    """Writes an example's files, and gives `open_recording`'s arguments. Some examples lack some files."""
    pattern = rf"(?s)```yaml\n# {example}/(\w+\.yaml)\n(.*?)```"
    for name, text in re.findall(pattern, MANUAL.read_text(encoding="utf-8")):
        (folder / name).write_text(text, encoding="utf-8")
    return {kind: folder / f"{kind}.yaml" for kind in ("site", "robot", "mapping")}
