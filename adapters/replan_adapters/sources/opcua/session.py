"""One session with a server: who we are, whom we trust, and failures in plain words."""

import asyncio
import contextlib
import logging
import os
from collections.abc import AsyncIterator, Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from asyncua import Client, ua
from asyncua.crypto import security_policies, truststore, uacrypto
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

from replan_adapters.secrets import reveal
from replan_adapters.sources.opcua.settings import ServerSettings
from replan_adapters.sources.opcua.space import sample_of
from replan_solver.errors import InputError
from replan_solver.messages import Text, as_text

log = logging.getLogger("replan.sources")

SERVER_STATE = ua.NodeId(ua.ObjectIds.Server_ServerStatus_State)
_STRONGEST_FIRST = (
    security_policies.SecurityPolicyAes256Sha256RsaPss,
    security_policies.SecurityPolicyAes128Sha256RsaOaep,
    security_policies.SecurityPolicyBasic256Sha256,
)
_DEPRECATED = security_policies.SecurityPolicyBasic256
DEPRECATION = "it offers only Basic256, which rests on SHA-1 and is deprecated; enable Basic256Sha256 on it if you can"
_MODES = {
    "none": ua.MessageSecurityMode.None_,
    "sign": ua.MessageSecurityMode.Sign,
    "encrypt": ua.MessageSecurityMode.SignAndEncrypt,
}
_SESSION_MS = 30_000
"""Controllers allow few sessions, and one whose link was cut stays until this runs out."""
_DER = serialization.Encoding.DER
_LOGIN_REFUSALS = ("BadUserAccessDenied", "BadIdentityTokenRejected", "BadIdentityTokenInvalid")


class SessionRefusedError(Exception):
    """We will not talk to this server as it presents itself, or it will not talk to us."""

    def __init__(self, why: Text) -> None:
        super().__init__(why)
        self.why = why


class Access:
    """Reads the certificates at once, so that a mistake in them stops the start. Raises InputError."""

    def __init__(self, settings: ServerSettings) -> None:
        # It logs a trace for every lost link and refused certificate, which we report in a line.
        logging.getLogger("asyncua").setLevel(logging.CRITICAL)
        self._settings = settings
        self.is_deprecated = False
        """The last session used a security policy that is no longer safe."""
        self._password = reveal(settings.password, settings.password_file)
        self._own = self._pair(settings.cert_file, settings.key_file)
        self._user = self._pair(settings.user_cert_file, settings.user_key_file)
        self._pinned = None if settings.server_cert_file is None else _certificate(settings.server_cert_file)

    @contextlib.asynccontextmanager
    async def session(self) -> AsyncIterator[Client]:
        """A new client each time: the library's own reconnecting goes on with stale namespace numbers."""
        settings = self._settings
        client = Client(settings.url, timeout=settings.timeout, watchdog_intervall=settings.timeout)
        client.name = client.description = "replan"
        client.application_uri = client.product_uri = "urn:replan"
        client.session_timeout = _SESSION_MS
        self._adapt_channel(client)
        if settings.username:
            client.set_user(settings.username)
            client.set_password(self._password or "")
        if self._user:
            client.user_certificate, client.user_private_key = self._user
        try:
            await self._secure(client)
            await client.connect()
            try:
                yield client
            finally:
                with contextlib.suppress(Exception):
                    await asyncio.wait_for(client.disconnect(), 1)
        finally:
            client.disconnect_socket()

    def _adapt_channel(self, client: Client) -> None:
        open_channel = client.uaclient.open_secure_channel

        async def opened(parameters: Any) -> Any:
            try:
                result = await open_channel(parameters)
            except (AssertionError, ConnectionError):
                # So the library reports a server that turns a secure channel down without an error message.
                if parameters.SecurityMode == _MODES["none"] or self._own is None:
                    raise ConnectionError from None
                thumbprint = self._own[0].fingerprint(hashes.SHA1()).hex()
                raise SessionRefusedError(Text("opcua.link.distrusts_us", thumbprint=thumbprint)) from None
            # The library holds the token's age against our clock, so its birth must be by our clock too.
            result.SecurityToken.CreatedAt = datetime.now(UTC)
            return result

        client.uaclient.open_secure_channel = opened

    async def _secure(self, client: Client) -> None:
        protection, endpoints = self._settings.protection, await client.connect_and_get_server_endpoints()
        offered = {it.SecurityPolicyUri: it for it in endpoints if it.SecurityMode == _MODES[protection]}
        if protection == "none" and offered:
            return
        allowed = (*_STRONGEST_FIRST, *[_DEPRECATED] * self._settings.allow_basic256)
        policy = next((policy for policy in allowed if policy.URI in offered), None)
        if policy is None or self._own is None:
            raise SessionRefusedError(_no_endpoint(protection, endpoints))
        if policy is _DEPRECATED and not self.is_deprecated:
            log.warning("%s: %s", self._settings.url, DEPRECATION)
        self.is_deprecated = policy is _DEPRECATED
        theirs = uacrypto.x509_from_der(offered[policy.URI].ServerCertificate)
        await self._check(theirs)
        certificate, key = self._own
        client.application_uri = _application_uri(certificate) or client.application_uri
        plain_key = key.private_bytes(_DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
        await client.set_security(
            policy, certificate.public_bytes(_DER), plain_key, None, theirs.public_bytes(_DER), _MODES[protection]
        )

    async def _check(self, theirs: x509.Certificate) -> None:
        """Before any secret is sent. The channel is then keyed to this very certificate."""
        if theirs == self._pinned:
            return

        def refusal(why: Text) -> SessionRefusedError:
            subject, fingerprint = theirs.subject.rfc4514_string(), theirs.fingerprint(hashes.SHA256()).hex()
            return SessionRefusedError(Text("opcua.link.untrusted", subject=subject, fingerprint=fingerprint, why=why))

        folder = self._settings.trust_dir
        if folder is None:
            raise refusal(Text("opcua.certificate.differs", file=str(self._settings.server_cert_file)))
        if not theirs.not_valid_before_utc <= datetime.now(UTC) <= theirs.not_valid_after_utc:
            raise refusal(Text("opcua.certificate.expired"))
        # The folder is read each time, so that adding a certificate needs no restart.
        trusted, revoked = await asyncio.to_thread(_read_folder, folder)
        if any(
            it.issuer == theirs.issuer and it.get_revoked_certificate_by_serial_number(theirs.serial_number)
            for it in revoked
        ):
            raise refusal(Text("opcua.certificate.revoked"))
        if theirs not in trusted and not _is_issued_by(theirs, trusted):
            raise refusal(Text("opcua.certificate.unknown", folder=str(folder)))

    def _pair(self, cert_file: Path | None, key_file: Path | None) -> tuple[x509.Certificate, RSAPrivateKey] | None:
        if cert_file is None or key_file is None:
            return None
        certificate, key = _certificate(cert_file), _key(key_file, reveal(self._settings.key_password, None))
        if key.public_key() != certificate.public_key():
            raise InputError(f"{key_file}: is not the key of {cert_file}")
        return certificate, key


def check_state(data_value: Any) -> None:
    """Of `ServerStatus.State`. A server that is not running goes on serving values. Raises SessionRefusedError."""
    if isinstance(state := sample_of(data_value).value, int) and state != ua.ServerState.Running:
        name = next((it.name for it in ua.ServerState if it == state), str(state))
        raise SessionRefusedError(Text("opcua.link.not_running", state=name))


def failure_text(error: BaseException) -> Text:
    if isinstance(error, SessionRefusedError):
        return error.why
    if isinstance(error, TimeoutError):
        return Text("opcua.link.silent")
    if isinstance(error, ua.UaStatusCodeError):
        name = ua.StatusCode(error.code).name
        if name in _LOGIN_REFUSALS:
            return Text("opcua.link.login_refused", status=name)
        is_ours = name.startswith(("BadCertificate", "BadSecurityChecks"))
        return Text("opcua.link.certificate_refused" if is_ours else "opcua.link.status", status=name)
    if isinstance(error, ConnectionRefusedError):
        return Text("opcua.link.refused")
    if isinstance(error, OSError) and error.errno and error.errno > 0:
        return as_text(os.strerror(error.errno))
    if isinstance(error, ConnectionError | asyncio.CancelledError):
        return Text("opcua.link.lost")
    return as_text(getattr(error, "strerror", None) or str(error) or type(error).__name__)


def _no_endpoint(protection: str, endpoints: list[Any]) -> Text:
    modes = {mode: name for name, mode in _MODES.items()}
    offers = {(modes.get(it.SecurityMode), str(it.SecurityPolicyUri).split("#")[-1]) for it in endpoints}
    policies = sorted(policy for mode, policy in offers if mode == protection)
    if "Basic256" in policies:
        return Text("opcua.link.deprecated_policy", security=protection)
    if policies:
        return Text("opcua.link.unusable_policy", security=protection, policies=policies)
    return Text("opcua.link.no_endpoint", security=protection, offers=sorted(f"{a} ({b})" for a, b in offers))


def _loaded(path: Path, from_pem: Callable[..., Any], from_der: Callable[..., Any], *more: object) -> Any:
    content = path.read_bytes()
    return (from_pem if b"-----BEGIN" in content else from_der)(content, *more)


def _certificate(path: Path) -> x509.Certificate:
    try:
        found: x509.Certificate = _loaded(path, x509.load_pem_x509_certificate, x509.load_der_x509_certificate)
    except (OSError, ValueError):
        raise InputError(f"{path}: is no certificate in PEM or DER") from None
    return found


def _key(path: Path, password: str | None) -> RSAPrivateKey:
    for attempt in (None, password and password.encode()):
        with contextlib.suppress(OSError, TypeError, ValueError):
            key = _loaded(path, serialization.load_pem_private_key, serialization.load_der_private_key, attempt)
            if isinstance(key, RSAPrivateKey):
                return key
    raise InputError(f"{path}: is no RSA key in PEM or DER, or `key_password` does not open it")


def _read_folder(folder: Path) -> tuple[list[x509.Certificate], list[x509.CertificateRevocationList]]:
    trusted, revoked = [], []
    for path in filter(Path.is_file, folder.iterdir()):
        with contextlib.suppress(ValueError):
            trusted += _loaded(path, x509.load_pem_x509_certificates, lambda der: [x509.load_der_x509_certificate(der)])
        with contextlib.suppress(ValueError):
            revoked.append(_loaded(path, x509.load_pem_x509_crl, x509.load_der_x509_crl))
    return trusted, revoked


def _is_issued_by(certificate: x509.Certificate, issuers: list[x509.Certificate]) -> bool:
    if not issuers:
        return False
    policy = truststore.TrustStore([], []).policy_builder.store(x509.verification.Store(issuers))
    try:
        policy.build_client_verifier().verify(certificate, [])
    except x509.verification.VerificationError:
        return False
    return True


def _application_uri(certificate: x509.Certificate) -> str | None:
    """Servers refuse a client that names another than its certificate does."""
    try:
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    except x509.ExtensionNotFound:
        return None
    return next(iter(names.get_values_for_type(x509.UniformResourceIdentifier)), None)
