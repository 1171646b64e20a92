"""Certificates and logins, against a real server that takes nobody without them."""

import asyncio
import shutil

import pytest
from asyncua import ua
from asyncua.crypto.permission_rules import User, UserRole

from replan_adapters.sources.opcua.session import Access, SessionRefusedError, failure_text
from replan_adapters.sources.opcua.settings import ServerSettings
from replan_solver.errors import InputError, parse
from tests.desk import shop_of
from tests.opcua_servers import Control, make_certificate
from tests.servers import free_port, replan, until

SIGNALS = [{"path": "State", "signal": "state", "machine": "A"}]


class Users:
    def __init__(self, certificate):
        self.certificate, self.tried = certificate, []

    def get_user(self, _server, username=None, password=None, certificate=None):
        self.tried.append(username)
        is_known = (username, password) == ("agent", "sesame") or certificate == self.certificate
        return User(UserRole.User) if is_known else None


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("certificates")
    for name in ("authority", "agent", "user", "stranger"):
        make_certificate(folder, name, f"urn:test:{name}")
    make_certificate(folder, "server", "urn:freeopcua:python:server", issuer="authority")
    return folder


@pytest.fixture(scope="module")
def control(folder):
    async def secure(server):
        await server.load_certificate(folder / "server.der")
        await server.load_private_key(folder / "server.pem")
        policies = ua.SecurityPolicyType
        server.set_security_policy([policies.Basic256Sha256_SignAndEncrypt, policies.Aes256Sha256RsaPss_Sign])

    with Control(prepare=secure, user_manager=Users((folder / "user.der").read_bytes())) as control:
        control.add("State", "down")
        yield control


@pytest.fixture
def section(control, folder):
    own = {"cert_file": folder / "agent.der", "key_file": folder / "agent.pem"}
    login = {"username": "agent", "password": "sesame"}
    return {"url": control.url, "server_cert_file": folder / "server.der", **own, **login}


def connect(section):
    async def read():
        async with Access(parse(ServerSettings, section)).session() as client:
            await client.get_namespace_array()
            return client.security_policy.Mode.name

    return asyncio.run(read())


def test_an_encrypted_session_with_a_pinned_certificate_moves_work(plant, section):
    floor = plant.start(shop_of(["V", "W"]), opcua=[section | {"signals": SIGNALS}])
    until(lambda: len(floor.tasks("B")) == 2)
    assert (connect(section), connect(section | {"security": "sign"})) == ("SignAndEncrypt", "Sign")


def test_an_untrusted_server_is_refused_before_it_hears_the_password(plant, control, section, folder):
    users = control.server.iserver.user_manager
    users.tried.clear()
    stranger = {"server_cert_file": folder / "stranger.der", "signals": SIGNALS}
    floor = plant.start(shop_of(["V", "W"]), opcua=[section | stranger])
    assert "is not trusted" in until(lambda: floor.alerts("opcua.link"))[0]["message"]
    until(lambda: floor.lists()["A"]["state"] == "unknown")
    assert (len(floor.tasks("A")), users.tried) == (1, [])


@pytest.mark.parametrize("trusted", ["server.der", "authority.der"])
def test_a_trust_folder_admits_only_what_is_in_it_or_issued_by_that(section, folder, tmp_path, trusted):
    section |= {"server_cert_file": None, "trust_dir": tmp_path}
    for name in ("stranger.der", trusted):
        with pytest.raises(SessionRefusedError, match="neither it nor its issuer"):
            connect(section)
        shutil.copy(folder / name, tmp_path)
    assert connect(section) == "SignAndEncrypt"


def test_logins(section, folder):
    user = {"user_cert_file": folder / "user.der", "user_key_file": folder / "user.pem"}
    assert connect(section | user | {"username": None, "password": None}) == "SignAndEncrypt"
    with pytest.raises(ua.UaError) as caught:
        connect(section | {"password": "wrong"})
    assert "refuses the login" in failure_text(caught.value)


def test_mistakes_in_certificates_are_named(section, folder):
    with pytest.raises(InputError, match="is not the key of"):
        connect(section | {"key_file": folder / "user.pem"})
    with pytest.raises(InputError, match="is no certificate"):
        connect(section | {"cert_file": folder / "agent.pem"})
    with pytest.raises(InputError, match="which server to trust"):
        connect(section | {"server_cert_file": None})


def test_browse_says_why_it_cannot(control):
    assert "only encrypt (Basic256Sha256), sign" in replan("opcua", "browse", control.url, status=2).stderr
    assert "refused" in replan("opcua", "browse", f"opc.tcp://127.0.0.1:{free_port()}", status=2).stderr
