"""A pull worker: it asks the sidecar for a record, counts its words, and reports the result."""

import json
import os
import signal
import sys
import threading
from http.client import HTTPException
from urllib.error import HTTPError
from urllib.parse import quote, urlencode
from urllib.request import ProxyHandler, Request, build_opener

SIDECAR = os.environ.get("CONSUMERPOOL_URL", "http://127.0.0.1:7401")
THREADS = 4
POLL_SECONDS = 2

opener = build_opener(ProxyHandler({}))  # The sidecar is local, whatever http_proxy says.
stopping = threading.Event()


def handle(value):
    """Returns what a pushed call would be answered with: an HTTP status, and a result."""
    try:
        return 200, {"words": len(value.decode().split())}
    except UnicodeDecodeError:
        return 422, {"error": "the text is not UTF-8"}


def post(path, body=b""):
    request = Request(SIDECAR + path, body, {"Content-Type": "application/json"})
    with opener.open(request, timeout=POLL_SECONDS + 30) as response:
        return response.status, response.headers, response.read()


def work_once():
    status, headers, value = post(f"/v1/work?wait={POLL_SECONDS}s")
    if status == 204:
        return
    try:
        status, result = handle(value)
    except Exception as error:  # A 500 makes the sidecar try the record again.
        status, result = 500, {"error": repr(error)}
    query = urlencode({"status": status, "lease": headers["cp-lease"]})
    try:
        post(f"/v1/work/{quote(headers['cp-id'])}?{query}", json.dumps(result).encode())
    except HTTPError as refusal:
        if refusal.code != 409:
            raise
        print(f"word-count: too late for {headers['cp-id']}", file=sys.stderr)


def work():
    while not stopping.is_set():
        try:
            work_once()
        except (OSError, HTTPException) as error:  # The sidecar may be starting, or restarting.
            print(f"word-count: {error}", file=sys.stderr)
            stopping.wait(1)


if __name__ == "__main__":
    # A record that has been taken is finished first. Abandoned, it would wait out its deadline.
    for number in signal.SIGTERM, signal.SIGINT:
        signal.signal(number, lambda *_: stopping.set())
    threads = [threading.Thread(target=work) for _ in range(THREADS)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
