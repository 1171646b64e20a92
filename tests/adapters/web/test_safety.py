"""Roles, origins, hosts, sizes and addresses. Everything here listens on loopback."""

import logging
import socket
import ssl
import subprocess

import httpx
import pytest

from replan_adapters.settings import load_settings
from replan_adapters.web.address import listen
from replan_adapters.web.roles import Tokens, pass_of
from replan_agent.events.intake import MAX_PAYLOAD_BYTES
from replan_agent.events.kinds import PUBLIC
from replan_solver.errors import InputError
from tests.board import RUSH, TOKENS, WITH_TOKENS, bearer, serve

SECOND_TABLET = "second-0123456789abcdef"
READING = [
    *("/api/plan", "/api/state", "/api/history", "/api/dispatch/MT1", "/api/why-late?order=TK1", "/metrics"),
    *("/", "/machines/MT1", "/board/gantt", "/board/figures", "/board/choices", "/board/heartbeat"),
    *("/board/list?machine=MT1", "/board/replan?version=1", "/board/scan?text=TK1"),
    *("/analysis", "/operators/", "/board/analysis/load"),
]


def test_each_role_has_only_its_own(plant):
    api = serve(plant, web=WITH_TOKENS["web"] | {"operator_token": f"{TOKENS['operator']} {SECOND_TABLET}"})
    for path in READING:
        assert api.get(path).status_code == 401, path
        assert api.get(path, headers={"authorization": "Bearer not-the-right-one"}).status_code == 401, path
        assert api.get(path, headers=bearer("viewer")).status_code == 200, path
    assert api.get("/healthz").json().keys() == {"status", "agent", "broker"}

    def statuses(path, body):
        return [api.post(path, json=body, headers=it).status_code for it in ({}, *map(bearer, TOKENS))]

    down = {"id": "e2", "type": "machine.down", "machine": "MT1"}
    assert statuses("/api/what-if", RUSH) == [401, 403, 403, 200]
    assert api.post("/api/events", json=[down, RUSH], headers=bearer("operator")).status_code == 403
    assert api.get("/api/history", headers=bearer("viewer")).json() == {"events": []}
    assert statuses("/api/events", RUSH) == [401, 403, 403, 200]
    assert statuses("/api/events", down) == [401, 403, 200, 200]
    allowed = [
        type_
        for type_ in PUBLIC
        if api.post("/api/events", json={"id": type_, "type": type_}, headers=bearer("operator")).status_code != 403
    ]
    work = {"task.started", "task.progress", "task.paused", "task.finished", "lot.split"}
    assert set(allowed) == work | {"machine.down", "machine.up", "event.retracted"}

    def retract(event):
        undo = {"id": f"undo {event['id']}", "type": "event.retracted", "event": event["id"]}
        return api.post("/api/events", json=undo, headers=bearer("operator")).json()["status"]

    others = [down | {"id": role} for role in ("planner", "second")]
    api.post("/api/events", json=others[0], headers=bearer("planner"))
    api.post("/api/events", json=others[1], headers={"authorization": f"Bearer {SECOND_TABLET}"})
    assert [retract(it) for it in (down, RUSH, *others)] == ["applied", "rejected", "rejected", "rejected"]


def test_other_origins_and_hosts_are_refused(plant):
    api = serve(plant, web={"hosts": ["Board.Plant.test"]})
    own = plant.daemon.board.url
    for headers in [
        {"origin": "http://other.test"},
        {"origin": "null"},
        {"origin": "http://127.0.0.1"},
        {"origin": f"{own}.other.test"},
        {"sec-fetch-site": "cross-site"},
        {"host": "other.test", "origin": "http://other.test"},
        {"host": "127.0.0.1.other.test"},
        {"host": "["},
    ]:
        assert api.get("/api/plan", headers=headers).status_code == 403, headers
        assert api.post("/api/events", json=RUSH, headers=headers).status_code == 403, headers
    assert api.get("/api/history").json() == {"events": []}
    for headers in [
        {"origin": own},
        {"host": "localhost:9000"},
        {"host": "board.plant.test", "origin": "https://board.plant.test"},
        {"sec-fetch-site": "cross-site", "sec-fetch-dest": "document"},
    ]:
        answer = api.get("/", headers=headers)
        assert answer.status_code == 200, headers
        assert "default-src 'none'" in answer.headers["content-security-policy"]
        assert "access-control-allow-origin" not in answer.headers


def test_bodies_have_a_limit(plant):
    api = serve(plant)
    for path in ("/api/events", "/api/what-if"):
        whole = b" " * (MAX_PAYLOAD_BYTES + 1)
        for content in (whole, iter([whole])):
            assert api.post(path, content=content, headers={"connection": "keep-alive"}).status_code == 413
    assert api.post("/api/events", content=b"[]".ljust(MAX_PAYLOAD_BYTES)).status_code == 200


@pytest.mark.parametrize("address", ["0.0.0.0:0", "[::]:0"])
def test_listening_beyond_loopback_needs_tokens(address, monkeypatch):
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: pytest.fail("it must refuse before it listens"))
    with pytest.raises(InputError, match=r"needs tokens: set web\.planner_token"):
        listen(address, has_tokens=False, is_default=False)


@pytest.mark.parametrize("address", ["", "on", ":80", "127.0.0.1", "127.0.0.1:99999", "http://127.0.0.1:80", "::1:80"])
def test_a_malformed_address_is_named(address):
    with pytest.raises(InputError, match="write HOST:PORT"):
        listen(address, has_tokens=False, is_default=False)


def test_only_the_default_address_gives_way(plant, caplog):
    with socket.create_server(("127.0.0.1", 0)) as taken, caplog.at_level(logging.WARNING):
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        with pytest.raises(InputError, match=f"cannot listen on {address}: Address already in use"):
            plant.start(http=address)
        with listen(address, has_tokens=False, is_default=True) as other:
            assert f"takes port {other.getsockname()[1]}" in caplog.text


def test_tokens_come_from_variables_and_files(tmp_path):
    (tmp_path / "tablets").write_text("\ufefftablet-one-0123456789\r\ntablet-two-0123456789\r\n")
    (tmp_path / "replan.yaml").write_text("http: off\nweb: {operator_token_file: tablets}\n")
    variables = {"REPLAN_WEB_PLANNER_TOKEN": TOKENS["planner"], "REPLAN_WEB_HOSTS": "a.test, b.test"}
    settings = load_settings(tmp_path / "replan.yaml", {}, variables)
    assert (settings.http, settings.web.hosts) == ("off", ("a.test", "b.test"))
    assert TOKENS["planner"] not in repr(settings)
    given = ("tablet-one-0123456789", "tablet-two-0123456789", TOKENS["planner"], "")
    assert [Tokens(settings.web).role_of(pass_of(it)) for it in given] == ["operator", "operator", "planner", None]


@pytest.mark.parametrize(
    ("web", "fault"),
    [
        ({"viewer_token": "short"}, "at least 16"),
        ({"viewer_token": " "}, "at least 16"),
        ({"viewer_token": "x" * 16, "planner_token": "x" * 16}, "give each role its own"),
        ({"cert_file": __file__}, "not a certificate"),
        ({"key_file": __file__}, "cert_file: missing"),
    ],
)
def test_unfit_settings_stop_the_start(plant, web, fault):
    with pytest.raises(InputError, match=fault):
        serve(plant, web=web)


def test_https(plant, tmp_path):
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    command = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=board -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*command.split(), "-out", cert, "-keyout", key], check=True, capture_output=True)
    serve(plant, web={"cert_file": cert, "key_file": key})
    trusting = ssl.create_default_context(cafile=cert)
    assert plant.daemon.board.url.startswith("https://")
    assert httpx.get(f"{plant.daemon.board.url}/api/plan", verify=trusting, trust_env=False).json()["tasks"]
