"""One request, with time-outs, a size limit and a bounded number of tries."""

import csv
import http.client
import ssl
import time
import urllib.error
import urllib.parse
import urllib.request

from lastro.data.downloads.services import Rows, Service

TRIES = 3
FIRST_PAUSE_SECONDS = 1.0
LONGEST_PAUSE_SECONDS = 10.0
LARGEST_REPLY_BYTES = 32 * 2**20
_PASSING_STATUSES = (408, 425, 429, 500, 502, 503, 504)


class Failure(Exception):
    """A request gave no data. `pause` is None if another try would not help."""

    def __init__(self, reason: str, pause: float | None = 0.0) -> None:
        super().__init__(reason)
        self.pause = pause


def request_rows(service: Service, url: str, timeout: float) -> Rows:
    """Ask a service for its series, trying again after failures that may pass."""
    tries = 0
    while True:
        try:
            return _parsed(service, _body(url, service.accept, timeout))
        except Failure as failure:
            if failure.pause is None:
                raise
            if (tries := tries + 1) == TRIES:
                raise Failure(f"{failure} (tried {TRIES} times)", None) from None
            pause = max(failure.pause, FIRST_PAUSE_SECONDS * 2 ** (tries - 1))
            time.sleep(min(pause, LONGEST_PAUSE_SECONDS))


def _body(url: str, accept: str, timeout: float) -> bytes:
    slow = f"it did not answer in full within {timeout:g} seconds"
    deadline = time.monotonic() + timeout
    try:
        request = urllib.request.Request(url, headers={"Accept": accept, "User-Agent": "lastro"})
        with urllib.request.build_opener().open(request, timeout=timeout) as reply:
            body = bytearray()
            while chunk := reply.read1(2**16):
                body += chunk
                if len(body) > LARGEST_REPLY_BYTES:
                    raise Failure(f"its answer is over {LARGEST_REPLY_BYTES / 2**20:g} MiB", None)
                if time.monotonic() > deadline:
                    raise Failure(slow)
            if reply.length:
                raise Failure("its answer was cut short")
            return bytes(body)
    except urllib.error.HTTPError as error:
        error.close()
        asked = error.headers.get("Retry-After", "")
        pause = float(asked) if asked.isdecimal() else 0.0
        meaning = ": it has no such series" if error.code == 404 else ""
        reason = f"it answered with HTTP status {error.code}{meaning}"
        raise Failure(reason, pause if error.code in _PASSING_STATUSES else None) from None
    except (ValueError, http.client.InvalidURL) as error:
        raise Failure(f"its address is not valid ({error})", None) from None
    except http.client.HTTPException:
        raise Failure("its answer was cut short") from None
    except OSError as error:
        cause = getattr(error, "reason", error)
        if isinstance(cause, TimeoutError):
            raise Failure(slow) from None
        host = urllib.parse.urlsplit(url).hostname
        if isinstance(cause, ssl.SSLCertVerificationError):
            raise Failure(
                f"the certificate of {host} could not be verified ({cause.verify_message}). If "
                "your network inspects secure traffic, or this Python has no root certificates, "
                "set SSL_CERT_FILE to a file of those that you trust",
                None,
            ) from None
        if isinstance(cause, ssl.SSLError):
            raise Failure(
                f"no secure connection to {host} could be made ({cause.reason})"
            ) from None
        detail = getattr(cause, "strerror", None) or cause
        raise Failure(f"{host} cannot be reached ({detail}), so you may be offline") from None


def _parsed(service: Service, body: bytes) -> Rows:
    """Read an answer by its content, since errors come with status 200 and JSON as text/html."""
    try:
        text = body.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = body.decode("latin-1")
    if text.lstrip().startswith("<"):
        raise Failure("it sent a web page or XML in place of data, as when busy or out of order")
    try:
        rows = service.parse(text)
    except (ValueError, LookupError, TypeError, RecursionError, csv.Error):
        raise Failure("its answer is not in the expected format") from None
    if not rows:
        raise Failure("it has no monthly prices for this country", None)
    return rows
