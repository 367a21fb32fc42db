"""The handler that the FastAPI app and the consumer share. It reports to the benchmark as handler.ts does."""
import json
import os
import threading
import time
from array import array

from pydantic import BaseModel

TASK = json.loads(os.environ["TASK"])
WORK_SECONDS = TASK["workMs"] / 1000
REPORT_SECONDS = 0.005


class Order(BaseModel):
    customer: str
    amount: float
    currency: str
    paid: bool
    note: str


events = array("i")
lock = threading.Lock()
reports = open(3, "wb")
due = 0.0


def handle(order: Order, partition: int, offset: int, key: str):
    global due
    number = int(key[4:])
    events.extend((partition, offset, number))
    if WORK_SECONDS:
        time.sleep(WORK_SECONDS)
    events.extend((-1, 0, number))
    if time.monotonic() >= due:
        with lock:
            due = time.monotonic() + REPORT_SECONDS
            written = events[:]
            del events[: len(written)]
            reports.write(written)
            reports.flush()
