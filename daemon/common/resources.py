"""Where the shipped data files are."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]

# A wheel carries config/ inside the package; a checkout has it beside the package.
CONFIG = _PACKAGE / "config" if (_PACKAGE / "config").is_dir() else _PACKAGE.parent / "config"
