"""Calls the URL of a dead-man service, which raises its own alarm when the calls stop."""

import requests

_TIMEOUT_S = 10


def send_heartbeat(url: str) -> str:
    """Returns why that failed, or nothing. The URL is a secret, so the reason never quotes it."""
    try:
        with requests.get(url, timeout=_TIMEOUT_S, stream=True) as response:
            status = response.status_code
    except requests.Timeout:
        return "the service did not answer in time"
    except (requests.RequestException, ValueError):
        return "no connection could be made"
    return "" if 200 <= status < 300 else f"the service answered with HTTP status {status}"
