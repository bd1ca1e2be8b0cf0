"""Sends messages to another process without waiting for it to read them."""

import concurrent.futures
import pickle
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from multiprocessing.connection import _ConnectionBase  # a pipe is of another class on Windows

# Seconds. Waiting a moment lets the sending thread run now, and not when the next long OpenGL call returns.
_PATIENCE = 0.005


class Outbox:
    """A pipe holds little, 4 KB on Windows, and a process that is starting or compiling reads nothing.

    Messages for a process that has died are dropped.
    """

    def __init__(self, connection: "_ConnectionBase") -> None:
        self._connection = connection
        self._sender = concurrent.futures.ThreadPoolExecutor(1, "outbox")

    def send(self, message: object) -> None:
        """As it is now: changing it afterwards changes nothing."""
        sending = self._sender.submit(self._connection.send_bytes, pickle.dumps(message))
        concurrent.futures.wait([sending], _PATIENCE)

    def close(self) -> None:
        """Closes the connection, once all that was sent has gone."""
        self._sender.submit(self._connection.close)
        self._sender.shutdown(wait=False)
