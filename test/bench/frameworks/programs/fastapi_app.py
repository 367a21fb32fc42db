from fastapi import FastAPI, Header
from handler import Order, handle

app = FastAPI()


@app.post("/", status_code=204)
def record(order: Order, cp_partition: int = Header(), cp_offset: int = Header(), ce_partitionkey: str = Header()):
    handle(order, cp_partition, cp_offset, ce_partitionkey)
