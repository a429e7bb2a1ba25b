"""Fixtures for every test, and an LSL set-up that keeps each test process to itself on loopback."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

from tests.support import DATA, isolate_lsl

# Set before NumPy loads, here and in child processes: test workers already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile("repeatable", deadline=None, derandomize=True, database=None, max_examples=25)
settings.load_profile("repeatable")


def pytest_configure(config):
    folder = tempfile.TemporaryDirectory(prefix="arousal-rt-lsl-")
    config.add_cleanup(folder.cleanup)
    isolate_lsl(Path(folder.name))


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail the run if any test is skipped")


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if session.config.getoption("--no-skips") and reporter and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    if not DATA.is_dir():
        pytest.skip("the real recordings are missing; point AROUSAL_RT_TEST_DATA at them")
    return DATA


@pytest.fixture
def cli(capsys, caplog):
    """Runs `arousal-rt` in this process. The result's `stderr` includes what was logged."""
    from arousal_rt.cli.main import main

    def run(*words):
        argv = [str(word) for word in words]
        caplog.clear()
        try:
            status = main(argv)
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        return subprocess.CompletedProcess(argv, status, out, err + "\n".join(caplog.messages))

    return run


@pytest.fixture
def spawn(tmp_path):
    """Starts `arousal-rt` as a child process in `tmp_path`, writing to `process.log`, and kills it after."""
    processes = []

    def start(*words, env=None):
        log = tmp_path / f"process-{len(processes)}.log"
        with log.open("wb") as output:
            process = subprocess.Popen(
                [sys.executable, "-u", "-m", "arousal_rt", *map(str, words)],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                cwd=tmp_path,
                env={**os.environ, **(env or {})},
            )
        process.log = log
        processes.append(process)
        return process

    yield start
    for process in processes:
        process.kill()
        process.wait()
