"""Servers that answer early, hang up or ask for a pause, over real sockets."""

import socket
import ssl
import threading
import time
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from melodrive.storage.upload import courier, outbox
from melodrive.storage.upload.server import Server


@pytest.fixture
def certificate(tmp_path):
    key, name = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=test")
    now, day = datetime.now(UTC), timedelta(1)
    signed = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
        .add_extension(
            x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))]), False
        )
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (path := tmp_path / "server.pem").write_bytes(signed.public_bytes(pem) + secret)
    return path


@pytest.fixture
def large_body(tmp_path):
    with (path := tmp_path / "body").open("wb") as file:
        file.truncate(64 << 20)
    return [path]


@contextmanager
def serving(handle, certificate=None, scheme=None):
    """Yield a Server whose other end gives each connection to `handle`, and then closes it."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    if certificate:
        context.load_cert_chain(certificate)

    def serve():
        with suppress(OSError):
            while True:
                peer = listener.accept()[0]
                peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                with context.wrap_socket(peer, server_side=True) if certificate else peer as peer:
                    handle(peer)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=serve)
        thread.start()
        scheme = scheme or ("https" if certificate else "http")
        try:
            yield Server(f"{scheme}://127.0.0.1:{listener.getsockname()[1]}/eeg", "token")
        finally:
            listener.shutdown(socket.SHUT_RDWR)
            thread.join()


def answering(status, *headers):
    def handle(peer):
        peer.recv(1024)
        peer.sendall("\r\n".join([f"HTTP/1.1 {status} X", *headers, "", ""]).encode())

    return handle


@pytest.mark.parametrize("is_secure", [False, True])
@pytest.mark.parametrize(("status", "words"), [(401, "token"), (413, "larger"), (308, "Redirects")])
def test_an_answer_before_the_bodys_end_is_heard(
    large_body, certificate, monkeypatch, is_secure, status, words
):
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    with serving(answering(status), certificate if is_secure else None) as server:
        refusal = server.post(large_body, "key")
    assert (refusal.cause, refusal.passing) == (f"the server answered {status}", False)
    assert words in refusal.remedy


@pytest.mark.parametrize("handle", [answering(200), lambda peer: peer.recv(1024)])
def test_a_body_that_was_cut_off_is_tried_again_even_after_a_200(large_body, handle):
    with serving(handle) as server:
        assert server.post(large_body, "key").passing


def test_a_cut_handshake_is_tried_again():
    with serving(lambda peer: peer.recv(1 << 16), scheme="https") as server:
        refusal = server.post([], "key")
    assert refusal.passing
    assert "certificate" not in refusal.remedy


def test_a_bad_certificate_is_final(certificate):
    with serving(answering(200), certificate) as server:
        refusal = server.post([], "key")
    assert not refusal.passing
    assert "certificate" in refusal.remedy


@pytest.mark.parametrize(
    ("asked", "pause_s"),
    [
        ("120", 120),
        ("Sun, 06 Nov 1994 08:51:07 GMT", 90),
        ("Sun Nov  6 08:51:07 1994", 90),
        ("Sun, 06 Nov 1994 08:00:00 GMT", 0),
        ("Sun, 06 Nov 2094 08:00:00 GMT", 3600),
        pytest.param("9" * 5000, 3600, id="huge"),
        *((nonsense, 0) for nonsense in ("soon", "-5", "nan", "", "1 Nov 99999999999 08:00 GMT")),
    ],
)
def test_retry_after_is_read_by_the_servers_clock_and_bounded(asked, pause_s):
    handle = answering(503, "Date: Sun, 06 Nov 1994 08:49:37 GMT", f"Retry-After: {asked}")
    with serving(handle) as server:
        assert server.post([], "key").retry_after_s == pause_s


def queue_two(server):
    for name in ("first", "second"):
        (item := outbox.outbox_path() / name).mkdir(parents=True)
        (item / outbox.LABEL).write_text(f'{{"version": 1, "destination": "{server.destination}"}}')


def test_nothing_is_sent_during_a_pause_not_even_at_the_exit():
    requests, was_asked = [], threading.Event()

    def handle(peer):
        requests.append(peer)
        answering(429, "Retry-After: 600")(peer)
        was_asked.set()

    with serving(handle) as server:
        queue_two(server)
        sender = courier.Courier(server)
        assert was_asked.wait(30)
        sender.close()
    assert (len(requests), len(outbox.waiting(server.destination))) == (1, 2)


def test_sending_goes_on_after_the_pause(monkeypatch):
    monkeypatch.setattr("melodrive.storage.upload.server.LONGEST_PAUSE_S", 0.05)
    monkeypatch.setattr(courier, "RETRY_DELAYS_S", (0,))
    monkeypatch.setattr(courier, "EXIT_WAIT_S", 30)
    times_s = []

    def handle(peer):
        times_s.append(time.monotonic())
        (answering(200) if times_s[1:] else answering(503, "Retry-After: 600"))(peer)

    with serving(handle) as server:
        queue_two(server)
        courier.Courier(server).close()
    assert times_s[1] - times_s[0] >= 0.05
    assert not outbox.waiting(server.destination)
