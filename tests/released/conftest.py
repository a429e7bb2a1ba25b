"""What each released version stored. It lies beside the real recordings, a folder for each commit."""

import shutil

import pytest

from tests.support import DATA

RELEASES = sorted(folder for folder in (DATA.parent / "released").glob("*") if folder.is_dir())
MISSING = pytest.param(None, marks=pytest.mark.skip("the files of released versions are missing"))


@pytest.fixture(params=RELEASES or [MISSING], ids=lambda folder: folder and folder.name)
def release(request, tmp_path, monkeypatch):
    """A copy of one release's files, as the working folder."""
    copy = shutil.copytree(request.param, tmp_path / "release", copy_function=shutil.copyfile)
    for path in (copy, *copy.rglob("*")):
        path.chmod(0o700)
    monkeypatch.chdir(copy)
    return copy
