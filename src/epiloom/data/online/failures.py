"""Why a request failed, in plain words, and whether it is worth repeating."""

import datetime as dt
import time
from email.utils import parsedate_to_datetime

import httpx

_PASSING_FAULTS = (408, 425, 429, 500, 502, 503, 504)


class Failure(Exception):
    """A cause and a remedy, to which the address is added in one place."""


class PassingFailure(Exception):
    def __init__(self, cause: str, wait_seconds: float = 0) -> None:
        super().__init__(cause)
        self.wait_seconds = wait_seconds


def explained(error: httpx.HTTPError) -> Exception:
    """The library's own words may quote the address, so they are never passed on."""
    if "CERTIFICATE_VERIFY_FAILED" in str(error):
        return Failure(
            "the server's certificate is not trusted. If you trust its issuer, name the issuer's "
            "certificate file in the environment variable SSL_CERT_FILE."
        )
    if "location header" in str(error):
        return bad_redirect()
    if isinstance(error, httpx.TimeoutException):
        return PassingFailure("the server does not answer in time")
    if isinstance(error, httpx.ConnectError | httpx.ProxyError):
        return PassingFailure("the server cannot be reached")
    return PassingFailure("the reply is cut off or garbled")


def check_status(response: httpx.Response) -> None:
    status = response.status_code
    cause = f"the server answers {status} {httpx.codes.get_reason_phrase(status)}".strip()
    if status in _PASSING_FAULTS:
        wait = _retry_after(response.headers.get("Retry-After", ""))
        asks = f" and asks to wait {wait:.0f} seconds" if wait else ""
        raise PassingFailure(cause + asks, wait)
    if status != httpx.codes.OK:
        raise Failure(f"{cause}. Check the address, and that you may read it.")


def _retry_after(header: str) -> float:
    if header.isdecimal():
        return float(header)
    try:
        moment = parsedate_to_datetime(header)
    except (ValueError, OverflowError):
        return 0
    return max(moment.replace(tzinfo=moment.tzinfo or dt.UTC).timestamp() - time.time(), 0)


def bad_redirect() -> Failure:
    return Failure("the server redirects to something that is not a web address. Check it.")
