"""A pull worker: it asks the sidecar for a record, counts its words, and reports the result."""

import json
import os
import signal
import sys
import threading
from http.client import HTTPConnection, HTTPException
from urllib.parse import quote, urlencode, urlsplit

SIDECAR = urlsplit(os.environ.get("CONSUMERPOOL_URL", "http://127.0.0.1:7401")).netloc
THREADS = 4
POLL_SECONDS = 2

stopping = threading.Event()


def handle(value):
    """Returns what a pushed call would be answered with: an HTTP status, and a result."""
    try:
        return 200, {"words": len(value.decode().split())}
    except UnicodeDecodeError:
        return 422, {"error": "the text is not UTF-8"}


def post(connection, path, body=b""):
    def send():
        connection.request("POST", path, body, {"Content-Type": "application/json"})
        return connection.getresponse()

    try:
        response = send()
    except ConnectionError:  # The sidecar closes a connection that has been idle for two minutes.
        connection.close()
        response = send()
    return response.status, response.headers, response.read()


def work_once(connection):
    status, headers, value = post(connection, f"/v1/work?wait={POLL_SECONDS}s")
    if status == 204:
        return
    if status != 200:
        raise HTTPException(f"the poll got {status}: {value.decode()}")
    try:
        status, result = handle(value)
    except Exception as error:  # A 500 makes the sidecar try the record again.
        status, result = 500, {"error": repr(error)}
    query = urlencode({"status": status, "lease": headers["cp-lease"]})
    status, _, reply = post(connection, f"/v1/work/{quote(headers['cp-id'])}?{query}", json.dumps(result).encode())
    if status == 409:
        print(f"word-count: too late for {headers['cp-id']}", file=sys.stderr)
    elif status != 200:
        raise HTTPException(f"the answer got {status}: {reply.decode()}")


def work():
    # Each thread keeps one connection, since a new one for every request costs both sides more than the request.
    connection = HTTPConnection(SIDECAR, timeout=POLL_SECONDS + 30)
    while not stopping.is_set():
        try:
            work_once(connection)
        except (OSError, HTTPException) as error:  # The sidecar may be starting, or restarting.
            connection.close()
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
