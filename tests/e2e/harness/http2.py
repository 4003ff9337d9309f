"""A gRPC client that does what real ones do only by accident: it stalls, and never reads."""
import socket
import struct

from .wait import TIMEOUT

DATA, HEADERS, SETTINGS, CONTINUATION = 0, 1, 4, 9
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
        frames += frame(DATA, END_STREAM, stream, struct.pack("!BI", 0, len(request)) + request)
    return frames
