"""Calling back with a stream's responses."""

import threading
from collections.abc import Callable
from typing import Any

from surefoot.v1.service_pb2 import StreamResponse


def _keep(field: Any, count: int) -> None:
    del field[:max(len(field) - count, 0)]


class Delivery:
    """A replay waits for its callback. A live stream goes on, and its unread responses become one.

    `deliver` must not raise.
    """

    def __init__(self, deliver: Callable[[StreamResponse], None]) -> None:
        self._deliver = deliver
        self._changed = threading.Condition()
        self._unread: StreamResponse | None = None
        self._closed = False
        self.thread: threading.Thread | None = None

    def add(self, response: StreamResponse) -> None:
        if response.progress.backlog == 0:
            return self._deliver(response)
        if self.thread is None:
            self.thread = threading.Thread(target=self._run, daemon=True)
            self.thread.start()
        with self._changed:
            if self._unread is None:
                self._unread = response
            else:
                unread = self._unread
                unread.progress.ClearField("cursor")
                unread.MergeFrom(response)
                _keep(unread.estimates, response.progress.backlog)
                _keep(unread.scans, 32)
                _keep(unread.terrains, 1)
                for field in (unread.smoothed, unread.innovations, unread.frame_changes):
                    _keep(field, 2000)
            self._changed.notify()

    def close(self) -> None:
        """Returns once all has been delivered."""
        with self._changed:
            self._closed = True
            self._changed.notify()
        if self.thread is not None:
            self.thread.join()

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._unread is not None or self._closed)
                response, self._unread = self._unread, None
            if response is None:
                return
            self._deliver(response)
