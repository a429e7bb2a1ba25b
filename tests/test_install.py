"""The package as users get it. Its dependencies come from this environment, so nothing is downloaded."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from tests.eeg import noise
from tests.support import ROOT

PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]
PROGRAM = """
import arousal_rt
from arousal_rt.core.files import shipped
print(arousal_rt.__file__, shipped("models"), shipped("devices"))
recording = arousal_rt.read("eeg.csv", device="insight", rate=128)
with arousal_rt.connect("sim", window=0.25) as live:
    print(len(arousal_rt.score(recording)), next(live).seq)
"""


def run(*words, **options):
    result = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr


def wheel(folder):
    run(*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, ROOT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("this is no git checkout, or git is missing")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("origin", [wheel, git_url])
def test_an_installed_copy_runs_the_demo_and_the_api_from_another_folder(origin, tmp_path):
    site = tmp_path / "site"
    run(*PIP, "install", *OFFLINE, "--target", site, origin(tmp_path))
    np.savetxt(tmp_path / "eeg.csv", noise(3) + 4200, delimiter=",")
    elsewhere = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(site)}}
    where, count = run(sys.executable, "-c", PROGRAM, **elsewhere).splitlines()[:2]
    assert (where.count(str(site)), count) == (3, "17 0")
    (metadata,) = site.glob("*.dist-info/METADATA")
    assert "License-Expression: BSD-3-Clause" in metadata.read_text("utf-8")
    demo = run(
        next(site.glob("*/arousal-rt*")),
        "demo",
        "--duration",
        3,
        "--no-browser",
        "--broker-port",
        0,
        "--web-port",
        0,
        **elsewhere,
    )
    assert "streaming" in demo
    assert next(tmp_path.glob("sessions/*.html")).stat().st_size
