"""Whether everything that a station installs has a 64-bit ARM wheel or is pure Python."""

import subprocess
import sys
import tomllib
from pathlib import Path

from tests.system.rig import CHECKOUT

# Raspberry Pi OS: bookworm has Python 3.11 and glibc 2.36, and trixie has Python 3.13.
PYTHONS = ("3.11", "3.13")
PLATFORMS = ("manylinux2014_aarch64", *(f"manylinux_2_{minor}_aarch64" for minor in range(17, 37)))


def run(folder: Path) -> dict[str, float]:
    """Fails, with pip's message, if any package would need a compiler."""
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    needed, figures = project["dependencies"] + project["optional-dependencies"]["demo"], {}
    for python in PYTHONS:
        wheels = folder / f"wheels-{python}"
        subprocess.run(
            [sys.executable, "-m", "pip", "download", "--quiet", "--disable-pip-version-check",
             "--only-binary=:all:", "--python-version", python, *(f"--platform={name}" for name in PLATFORMS),
             "--constraint", CHECKOUT / "constraints.txt", "--dest", wheels, *needed],
            check=True,
        )  # fmt: skip
        figures[f"python_{python}_arm_wheels"] = len(list(wheels.glob("*aarch64.whl")))
        figures[f"python_{python}_pure_wheels"] = len(list(wheels.glob("*-any.whl")))
    return figures
