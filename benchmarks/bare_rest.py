"""The peer for quotes and sales: a Flask app on waitress that answers a constant, or commits one row."""

from __future__ import annotations

import logging
import sqlite3
import sys
import threading
from typing import Any

from flask import Flask, request
from waitress import serve

ADDRESS, DATABASE = sys.argv[1:]
app = Flask(__name__)
store = sqlite3.connect(DATABASE, check_same_thread=False)
writing = threading.Lock()


@app.get("/v1/quote")
def quote() -> Any:
    return {"unit_price": 1.0}


@app.post("/v1/requests")
def sell() -> Any:
    with writing, store:
        store.execute("INSERT INTO sales VALUES (?)", (str(request.get_json()),))
    return {"state": "pending"}, 201


if __name__ == "__main__":
    store.executescript("PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; CREATE TABLE sales (body TEXT)")
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    serve(app, listen=ADDRESS, threads=16)
