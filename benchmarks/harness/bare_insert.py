"""The least that a FastAPI service can do with a sample: one durable insert. A baseline for `load`."""

import socket
import sys

import uvicorn
from fastapi import FastAPI
from sqlalchemy import Column, Integer, MetaData, Table, Text, insert

from nextfreq_service.store.database import Database


def main(location):
    database, app = Database(location), FastAPI()
    table = Table("bare", MetaData(), Column("id", Integer, primary_key=True), Column("body", Text))
    with database.write() as connection:
        table.create(connection)

    @app.post("/")
    def add(body: dict):
        with database.write() as connection:
            connection.execute(insert(table), {"body": str(body)})
        return {}

    listener = socket.create_server(("127.0.0.1", 0))
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    print(listener.getsockname()[1], flush=True)
    uvicorn.Server(uvicorn.Config(app, log_level="error")).run([listener])


if __name__ == "__main__":
    main(sys.argv[1])
