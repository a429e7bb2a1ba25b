import socket
from http.client import HTTPConnection

import pytest

from arousal_rt.core.errors import InputError
from arousal_rt.web.server import WebServer
from tests.support import free_port
from tests.web.serving import serving

TOKEN = "correct-horse-battery"
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


def ask(server, path, headers=None, body=None):
    connection = HTTPConnection("127.0.0.1", server.port)
    connection.request("POST" if body else "GET", path, body, headers or {})
    with connection.getresponse() as response:
        connection.close()
        return response


def make(**options):
    server = WebServer(**{"port": 0} | options)
    server.add("P01", print)
    return server


@pytest.fixture(scope="module")
def server():
    with serving(make()) as running:
        yield running


@pytest.mark.parametrize("path", ["/", "/operator", "/feedback?participant=P01", "/static/shared/link.js"])
def test_pages_come_with_a_strict_policy(server, path):
    response = ask(server, path)
    assert response.status == 200
    assert response.headers["Content-Security-Policy"].startswith("default-src 'none'; script-src 'self';")


@pytest.mark.parametrize("path", ["/operator?participant=P02", "/static/..%2Faccess.py", "/ws/other"])
def test_nothing_else_is_served(server, path):
    assert ask(server, path).status == 404


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ({}, 101),
        ({"Host": "localhost:80", "Origin": "http://localhost:80"}, 101),
        ({"Origin": "http://site.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "site.example", "Origin": "http://site.example"}, 403),
        ({"Host": "127.0.0.1.site.example"}, 403),
        ({"Host": "[broken"}, 403),
    ],
)
def test_host_and_origin_are_checked(server, headers, expected):
    assert ask(server, "/ws/operator", UPGRADE | headers).status == expected


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.1", "lab.example"])
def test_other_addresses_need_a_token(host):
    with pytest.raises(InputError, match="AROUSAL_RT_WEB_TOKEN"):
        WebServer(host)
    with pytest.raises(InputError, match="easy to guess"):
        WebServer(host, token="short")


def test_a_token_guards_every_route():
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    with serving(make(token=TOKEN)) as server:
        for path in ("/", "/participants", "/feedback", "/ws", "/ws/operator"):
            assert ask(server, path, {"Authorization": "Bearer wrong"}).status == 401
        assert ask(server, "/ws", UPGRADE | {"Authorization": f"Bearer {TOKEN}"}).status == 101
        assert "Set-Cookie" not in ask(server, "/operator", form, "token=wrong").headers

        signed_in = ask(server, "/operator?participant=P01", form, f"token={TOKEN}")
        cookie = {"Cookie": signed_in.headers["Set-Cookie"].partition(";")[0], "Host": "lab.example"}
        assert ask(server, signed_in.headers["Location"], cookie).status == 200
        assert ask(server, "/ws", UPGRADE | cookie | {"Origin": "http://site.example"}).status == 403
        assert TOKEN not in str(server.urls("P01")) + cookie["Cookie"]


def test_a_busy_port_is_passed_over_unless_it_was_asked_for(monkeypatch):
    port = free_port()
    monkeypatch.setattr("arousal_rt.web.server.DEFAULT_PORT", port)
    with socket.create_server(("127.0.0.1", port)):
        with serving(make(port=None)) as server:
            assert server.port > port
            assert ask(server, "/").status == 200
        with pytest.raises(InputError, match=rf"Port {port} .* --web-port"), serving(make(port=port)):
            pass
