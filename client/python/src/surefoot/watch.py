"""Following a session that another client feeds."""

import threading
import time
from collections import deque
from collections.abc import Iterator
from typing import Any

import grpc

from surefoot.connection import Connection, pauses
from surefoot.v1.estimate_pb2 import Estimate
from surefoot.v1.service_pb2 import WatchRequest

_BACKLOG = 256


def _newest(call: Any) -> Iterator[bytes]:
    """Reads on a thread of its own, so that what waits for a slow caller is fresh."""
    waiting: deque[bytes] = deque(maxlen=_BACKLOG)
    end: list[Exception | None] = []
    changed = threading.Condition()

    def read() -> None:
        failure: Exception | None = None
        try:
            for data in call:
                with changed:
                    waiting.append(data)
                    changed.notify()
        except grpc.RpcError as error:
            failure = error
        with changed:
            end.append(failure)
            changed.notify()

    threading.Thread(target=read, daemon=True).start()
    while True:
        with changed:
            changed.wait_for(lambda: waiting or end)
            if not waiting:
                break
            data = waiting.popleft()
        yield data
    if end[0] is not None:
        raise end[0]


def watch(connection: Connection, session: str, max_rate_hz: float) -> Iterator[Estimate]:
    request = WatchRequest(session_id=session, max_rate=max_rate_hz).SerializeToString()
    broken: float | None = None
    pause = pauses()
    while True:
        connection.mend()
        call = connection.open("Watch", session, [request])
        try:
            for data in _newest(call):
                connection.reached, broken, pause = True, None, pauses()
                yield Estimate.FromString(data)
            return
        except grpc.RpcError as failure:
            error = connection.explain(failure)
        finally:
            call.cancel()
        broken = broken or time.monotonic()
        patient = connection.reached and time.monotonic() < broken + connection.patience_s
        if error.code != "UNAVAILABLE" or not patient:
            raise error
        time.sleep(next(pause))
