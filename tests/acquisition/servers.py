"""Small socket servers on loopback that stand in for a serial server."""

import socket
import threading
from contextlib import contextmanager, suppress

LOOPBACK = ("127.0.0.1", 0)


@contextmanager
def serving(talk):
    """Calls `talk` with the first client and hangs up. Later ones are refused. Gives the port's name."""
    with socket.create_server(LOOPBACK) as server:

        def serve():
            with suppress(OSError), server.accept()[0] as client:
                server.close()
                talk(client)

        url = f"socket://127.0.0.1:{server.getsockname()[1]}"
        threading.Thread(target=serve, daemon=True).start()
        yield url


def sending_once(data):
    return serving(lambda client: client.sendall(data))


def sending_and_staying(data):
    def talk(client):
        client.sendall(data)
        while client.recv(4096):
            pass

    return serving(talk)


def flooding(data):
    def talk(client):
        while True:
            client.sendall(data)

    return serving(talk)
