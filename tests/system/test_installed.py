"""A wheel and a git URL, each installed into an environment of its own outside the checkout."""

import json
import subprocess
import sys

import pytest
import soundfile
from pytest import approx

from tests.system.rig import CHECKOUT, RATE, reads, sine


def run(*command, cwd):
    result = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=500)
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_copy_works(rig, origin):
    folder = rig.folder
    if origin == "wheel":
        run(sys.executable, "-m", "build", "--wheel", "--outdir", folder, CHECKOUT, cwd=folder)
        wanted = [f"{next(folder.glob('*.whl'))}[demo]"]
    elif (CHECKOUT / ".git").exists():
        wanted = [f"git+{CHECKOUT.as_uri()}", "amqtt"]
    else:
        pytest.skip("this copy is not a git checkout")
    run(sys.executable, "-m", "venv", "--without-pip", "environment", cwd=folder)
    pip = sys.executable, "-m", "pip", "--python", "environment/bin/python"
    run(
        *pip,
        "install",
        "--no-compile",
        "-c",
        CHECKOUT / "constraints.txt",
        *wanted,
        cwd=folder,
    )
    noisepost = folder / "environment/bin/noisepost"

    soundfile.write(folder / "tone.flac", sine(94, 2), RATE)
    lines = run(
        noisepost, "analyze", "tone.flac", "--full-scale", "120", "--json", "--report", "r.html", cwd=folder
    )
    assert json.loads(lines.splitlines()[-1])["LAeq"] == approx(94, abs=0.01)
    assert "alert" in run(noisepost, "demo", "--duration", "8s", cwd=folder)
    rig.start("standards: [rail-retarder]", daemon={"command": [noisepost], "cwd": folder})
    rig.heard.wait("second", reads(50))
