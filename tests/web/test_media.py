"""Only the file that the operator chose is served."""

from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import pytest

from arousal_rt.core.errors import InputError
from arousal_rt.web.server import WebServer
from tests.web.serving import serving


def fetch(url, **headers):
    try:
        with build_opener(ProxyHandler({})).open(Request(url, headers=headers)) as response:
            return response.status, response.read()
    except HTTPError as error:
        with error:
            return error.code, None


def test_the_chosen_file_is_served_in_ranges_and_no_other(tmp_path):
    for name in ("film.MP4", "film.MP4.gz", "other.mp4"):
        (tmp_path / name).write_text(name)
    server = WebServer(port=0)
    assert server.serve_media("P01", tmp_path / "film.MP4") == "video"
    for participant in ("P01", "P02"):
        server.add(participant, print)
    with serving(server):
        url = f"{server.url}media?participant=P01"
        assert fetch(f"{url}&path=other.mp4", **{"Accept-Encoding": "gzip"}) == (200, b"film.MP4")
        assert fetch(url, Range="bytes=5-") == (206, b"MP4")
        for path in ("media?participant=P02", "media/other.mp4?participant=P01", "static/other.mp4"):
            assert fetch(server.url + path) == (404, None)


@pytest.mark.parametrize(
    ("name", "cause"), [("key.json", "cannot play"), ("missing.mp3", "no file"), ("empty.mp3", "is empty")]
)
def test_a_file_that_cannot_be_played_is_refused(tmp_path, name, cause):
    (tmp_path / "key.json").write_text("{}")
    (tmp_path / "empty.mp3").touch()
    with pytest.raises(InputError, match=cause):
        WebServer().serve_media("P01", tmp_path / name)
