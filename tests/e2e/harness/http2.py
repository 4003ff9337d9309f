"""A gRPC client that does what real ones do only by accident: it stalls, and never reads."""
import socket
import struct

from .wait import TIMEOUT

DATA, HEADERS, RESET, SETTINGS, PING, WINDOW_UPDATE, CONTINUATION = 0, 1, 3, 4, 6, 8, 9
END_STREAM, END_HEADERS = 1, 4


def frame(kind, flags, stream, payload=b""):
    return struct.pack("!IBI", len(payload) << 8 | kind, flags, stream) + payload


def dial(target):
    if not target.startswith("unix:"):
        host, port = target.rsplit(":", 1)
        return socket.create_connection((host, int(port)), TIMEOUT)
    connection = socket.socket(socket.AF_UNIX)
    connection.connect(target.removeprefix("unix:"))
    connection.settimeout(TIMEOUT)
    return connection


def greet(target):
    connection = dial(target)
    connection.sendall(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + frame(SETTINGS, 0, 0))
    return connection


def call(stream, method, request=None):
    """The frames of a call. Without a request it stays silent after its headers."""
    fields = {":method": "POST", ":scheme": "http", ":path": method, ":authority": "localhost",
              "content-type": "application/grpc", "te": "trailers"}
    block = b"".join(bytes([0, len(key)]) + key.encode() + bytes([len(value)]) + value.encode()
                     for key, value in fields.items())
    frames = frame(HEADERS, END_HEADERS, stream, block)
    if request is not None:
        frames += message(stream, request, END_STREAM)
    return frames


def message(stream, request, flags=0):
    return frame(DATA, flags, stream, struct.pack("!BI", 0, len(request)) + request)


def open_windows():
    """Lifts flow control (RFC 9113 sections 6.5.2 and 6.9), so that only the socket holds back."""
    return (frame(SETTINGS, 0, 0, struct.pack("!HI", 4, 1 << 30))
            + frame(WINDOW_UPDATE, 0, 0, struct.pack("!I", 1 << 30)))


def frames(connection):
    """Yields the type and payload of each frame that arrives."""
    with connection.makefile("rb") as stream:
        while len(header := stream.read(9)) == 9:
            yield header[3], stream.read(int.from_bytes(header[:3], "big"))
