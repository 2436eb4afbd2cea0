"""The messages between the server and its own workers: a length, then a pickle."""

import pickle
import struct

LENGTH = struct.Struct("!Q")


def frame(message: object) -> tuple[bytes, bytes]:
    """Return the message's length and its pickle, to be written in that order."""
    payload = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return LENGTH.pack(len(payload)), payload
