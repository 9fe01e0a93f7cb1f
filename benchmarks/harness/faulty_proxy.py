"""A load balancer on loopback that loses or repeats calls on demand, and notes acknowledged samples."""

import http.client
import json
import random
import threading
from collections import Counter
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit


class FaultyProxy(ThreadingHTTPServer):
    request_queue_size = 64

    def __init__(self, replicas, seed):
        super().__init__(("127.0.0.1", 0), _Forwarder)
        self.replicas, self.random, self.lock = replicas, random.Random(seed), threading.Lock()
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.armed = []  # (fault, part of a path): each strikes the next such call that succeeds
        self.acknowledged = set()  # (session id, request id)
        self.statuses = Counter()
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def handle_error(self, *_):
        """Killed workers and servers break connections; that is the point."""

    def forward(self, method, path, body):
        with self.lock:
            ports = self.random.sample([replica.port for replica in self.replicas], len(self.replicas))
        for port in ports:
            with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
                try:
                    connection.connect()
                except ConnectionRefusedError:
                    continue
                connection.request(method, path, body)
                response = connection.getresponse()
                content = response.read()
            self._note(path, response.status, content)
            return response, content
        raise ConnectionError("every replica is down")

    def take_fault(self, path):
        with self.lock:
            for fault, route in self.armed:
                if route in path:
                    self.armed.remove((fault, route))
                    return fault
        return None

    def _note(self, path, status, content):
        with self.lock:
            self.statuses[status] += 1
            if status == 200 and "/samples.npy" in path:
                (request_id,) = parse_qs(urlsplit(path).query).get("request_id", [None])
                self.acknowledged.add((json.loads(content)["id"], request_id))


class _Forwarder(BaseHTTPRequestHandler):
    def relay(self):
        length = int(self.headers.get("Content-Length", 0))
        body = self.rfile.read(length)
        if len(body) < length:
            return
        response, content = self.server.forward(self.command, self.path, body)
        fault = self.server.take_fault(self.path) if response.status == 200 else None
        if fault == "lost reply":
            return
        if fault == "repeated call":
            response, content = self.server.forward(self.command, self.path, body)
        self.send_response_only(response.status)
        for header in response.getheaders():
            self.send_header(*header)
        self.send_header("Connection", "close")
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_POST = relay

    def log_message(self, *_):
        pass
