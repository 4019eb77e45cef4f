"""One POST. Nothing here repeats the URL or the token, and no redirect is followed."""

import base64
import hashlib
import http.client
import os
import ssl
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from email.utils import mktime_tz, parsedate_tz
from http import HTTPStatus
from pathlib import Path
from urllib.parse import unquote, urlsplit

#: The most of a Retry-After that is obeyed.
LONGEST_PAUSE_S = 3600.0
_TIMEOUT_S = 20.0
_CHUNK_BYTES = 1 << 16
_TRY_LATER = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
_TLS_CUTS = (ssl.SSLEOFError, ssl.SSLSyscallError, ssl.SSLZeroReturnError)
_CHECK_THE_NETWORK = "Check the network, the URL, and that the server is on"


@dataclass(frozen=True, slots=True)
class Refusal:
    cause: str
    remedy: str
    #: Whether the same request may succeed in a moment.
    passing: bool
    #: How long the server asked to be left alone.
    retry_after_s: float = 0.0


class Server:
    def __init__(self, url: str, token: str | None) -> None:
        self._url = urlsplit(url)
        self._token = token
        self._host = self._url.netloc.rpartition("@")[2].lower()
        self._target = (self._url.path or "/") + (f"?{self._url.query}" if self._url.query else "")

    @property
    def destination(self) -> str:
        """Identifies the URL, less its password, without giving away a key in it."""
        address = f"{self._url.scheme}://{self._url.username or ''}@{self._host}{self._target}"
        return hashlib.sha256(address.encode()).hexdigest()

    def post(self, parts: Sequence[Path], key: str) -> Refusal | None:
        """Send the files as one body. The key lets a server tell a repeat from a new upload."""
        secure = self._url.scheme == "https"
        connect = http.client.HTTPSConnection if secure else http.client.HTTPConnection
        try:
            headers = {
                "Content-Type": "application/json",
                "Content-Length": str(sum(part.stat().st_size for part in parts)),
                "Idempotency-Key": key,
                **self._authorization(),
            }
            with closing(connect(self._host, timeout=_TIMEOUT_S)) as connection:
                status, pause_s = _exchange(connection, self._target, parts, headers)
        except _TLS_CUTS:
            return Refusal("the TLS connection was cut", _CHECK_THE_NETWORK, passing=True)
        except ssl.SSLError as error:
            return Refusal(
                f"TLS failed ({error.reason})",
                "Check the server's certificate and this machine's clock",
                passing=False,
            )
        except (OSError, ValueError, http.client.HTTPException) as error:
            # An exception's own text can quote the URL, or the server's echo of the token.
            number = getattr(error, "errno", None) or 0
            cause = os.strerror(number) if number > 0 else type(error).__name__
            return Refusal(cause, _CHECK_THE_NETWORK, passing=True)
        if HTTPStatus.OK <= status < HTTPStatus.MULTIPLE_CHOICES:
            return None
        passing = status in _TRY_LATER or status >= HTTPStatus.INTERNAL_SERVER_ERROR
        cause = f"the server answered {status}"
        return Refusal(cause, _remedy(status, passing), passing, pause_s if passing else 0.0)

    def _authorization(self) -> dict[str, str]:
        if self._token:
            return {"Authorization": f"Bearer {self._token}"}
        if self._url.username is None:
            return {}
        login = f"{unquote(self._url.username)}:{unquote(self._url.password or '')}"
        return {"Authorization": f"Basic {base64.b64encode(login.encode()).decode()}"}


def _exchange(
    connection: http.client.HTTPConnection,
    target: str,
    parts: Sequence[Path],
    headers: dict[str, str],
) -> tuple[int, float]:
    """Send the request, and return the answer's status and the pause that it asks for."""
    connection.connect()
    try:
        connection.request("POST", target, _chunks(parts), headers)
    except (ConnectionError, TimeoutError, ssl.SSLError):
        # A server can refuse on seeing the headers, and read no further. Its answer waits for us.
        with suppress(OSError, http.client.HTTPException), connection.getresponse() as response:
            # Whatever it says, it has not got the whole recording.
            if response.status >= HTTPStatus.MULTIPLE_CHOICES:
                return response.status, _pause_s(response)
        raise
    with connection.getresponse() as response:
        return response.status, _pause_s(response)


def _pause_s(response: http.client.HTTPResponse) -> float:
    """Retry-After is a number of seconds or a date (RFC 9110, 10.2.3)."""
    asked = response.getheader("Retry-After", "").strip()
    if asked.isdecimal():
        return min(float(asked), LONGEST_PAUSE_S)
    if (until_s := _unix_time_s(asked)) is None:
        return 0.0
    # The server's own clock is preferred, as a Pi's may be far off.
    now_s = _unix_time_s(response.getheader("Date", "")) or time.time()
    return min(max(0.0, until_s - now_s), LONGEST_PAUSE_S)


def _unix_time_s(http_date: str) -> float | None:
    with suppress(OverflowError, ValueError):
        if fields := parsedate_tz(http_date):
            return mktime_tz(fields)
    return None


def _remedy(status: int, passing: bool) -> str:
    if passing:
        return "The server is busy or at fault; the upload is kept and tried again"
    if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
        return "Check upload_token, or the password in the URL"
    if status < HTTPStatus.BAD_REQUEST:
        return "Redirects are not followed: give the URL that it leads to"
    if status == HTTPStatus.REQUEST_ENTITY_TOO_LARGE:
        return "Let the server take larger requests"
    return "Check the URL, and that the server takes melodrive's uploads"


def _chunks(parts: Sequence[Path]) -> Iterator[bytes]:
    for part in parts:
        with part.open("rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                yield chunk
