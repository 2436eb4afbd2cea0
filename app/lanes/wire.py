"""The messages between the server and its own workers: a length, then a pickle."""

import pickle
import struct

LENGTH = struct.Struct("!Q")


def frame(message: object) -> tuple[bytes, bytes]:
    """The two parts to write."""
    payload = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return LENGTH.pack(len(payload)), payload
