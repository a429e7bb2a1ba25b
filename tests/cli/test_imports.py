import subprocess
import sys

from arousal_rt.cli.main import COMMANDS

SCRIPT = """
import sys
from arousal_rt.cli.main import main
for line in sys.argv[1:]:
    try:
        status = main(line.split())
    except SystemExit as stop:
        status = stop.code
    assert status == 0, line
print(*{name.partition(".")[0] for name in sys.modules}, *sys.modules)
"""


def loaded_by(*lines):
    result = subprocess.run([sys.executable, "-c", SCRIPT, *lines], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return set(result.stdout.splitlines()[-1].split())


def test_help_waits_for_no_numerical_library():
    loaded = loaded_by("--help", *(f"{command} --help" for command in COMMANDS))
    assert "arousal_rt.cli.commands.train" in loaded
    assert not loaded & {"numpy", "scipy", "pylsl", "aiohttp"}


def test_the_live_path_loads_no_training_or_plotting_library():
    loaded = loaded_by("run sim --duration 3 --broker-port 0 --web-port 0")
    assert "arousal_rt.pipeline" in loaded
    assert not loaded & {
        "sklearn",
        "matplotlib",
        "pandas",
        "mne",
        "joblib",
        "onnxruntime",
        "arousal_rt.training",
    }
