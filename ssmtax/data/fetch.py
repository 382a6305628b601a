"""Fetch one address, with a timeout, retries and a limit on size."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import requests

from ssmtax import limits
from ssmtax.errors import InputError

Parsed = TypeVar("Parsed")
_PASSING = {408, 429, 500, 502, 503, 504}
_LONGEST_WAIT = 60


class FetchError(Exception):
    """An address did not give what was wanted."""


@dataclass(frozen=True)
class Fetcher:
    timeout: float = 60
    attempts: int = 4
    #: Seconds before the second attempt; it doubles after each.
    pause: float = 2

    def _body(self, reply: requests.Response) -> bytes:
        body, deadline = bytearray(), time.monotonic() + 10 * self.timeout
        for chunk in reply.iter_content(1 << 16):
            body += chunk
            if len(body) > limits.FILE_BYTES or time.monotonic() > deadline:
                raise FetchError(f"{reply.url} sends too much, or too slowly")
        return bytes(body)

    def get(self, address: str, parse: Callable[[bytes], Parsed]) -> Parsed:
        """What `parse` makes of the reply. A reply that it refuses is tried again too: under
        load, these services answer 200 with a web page."""
        for attempt in range(self.attempts):
            wait = self.pause * 2**attempt
            try:
                with requests.get(
                    address, timeout=self.timeout, stream=True, headers={"User-Agent": "ssmtax"}
                ) as reply:
                    if reply.ok:
                        return parse(self._body(reply))
                    fault = f"answered {reply.status_code}"
                    if reply.status_code not in _PASSING:
                        break
                    asked = reply.headers.get("Retry-After", "")
                    wait = min(int(asked), _LONGEST_WAIT) if asked.isdecimal() else wait
            except requests.exceptions.SSLError:
                fault = "has a certificate that could not be verified"
                break
            except requests.RequestException as error:
                fault = f"did not answer in full ({type(error).__name__})"
            except InputError as error:
                fault = f"sent something else ({str(error).rstrip('.')})"
            if attempt + 1 < self.attempts:
                time.sleep(wait)
        raise FetchError(f"{address} {fault}")
