"""Asks localhost for two.localhost:3000 many times under each of the given thread names, and prints who answered."""
import socket
import sys
from pathlib import Path

TRIES = 20


def ask(address):
    with socket.create_connection((address, 3000), timeout=30) as sock:
        sock.sendall(b"GET / HTTP/1.0\r\nHost: two.localhost:3000\r\n\r\n")
        return sock.makefile().read().split()[-1]


for name in sys.argv[1:]:
    Path("/proc/thread-self/comm").write_text(name)
    answers = {ask(address) for address in ["127.0.0.1", "::1"] * (TRIES // 2)}
    print(f"{name}:", *sorted(answers))
