"""Feeding a session, across broken connections."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import grpc

from surefoot.connection import Connection, Error, pauses
from surefoot.measurements import Measurements, in_order
from surefoot.v1 import estimate_pb2
from surefoot.v1.service_pb2 import Cursor, Progress, StreamRequest, StreamResponse

_BATCH_MEASUREMENTS = 512
_BATCHES_AHEAD = 2

# See Progress.answered in service.proto.
_WINDOW_BYTES = 2 << 20


@dataclass(frozen=True)
class _Batch:
    data: bytes
    first: int
    last: int
    finish: bool


def _pieces(measurements: Measurements) -> Iterator[StreamRequest]:
    request = StreamRequest()
    for measurement in measurements:
        request.measurements.append(measurement)
        if len(request.measurements) == _BATCH_MEASUREMENTS or measurement.HasField("scan"):
            yield request
            request = StreamRequest()
    if request.measurements:
        yield request


class Stream:
    """Feeds one session. When the connection breaks it connects again and sends what the server
    lacks; no measurement is applied twice and no response comes twice. Thread safe.
    """

    def __init__(
        self,
        connection: Connection,
        session: str,
        on_response: Callable[[StreamResponse], None] | None,
        buffer_bytes: int,
    ) -> None:
        self.latest: estimate_pb2.Estimate | None = None
        self.warnings: list[str] = []
        # Measurements that `send` had no room for.
        self.dropped = 0
        # Those that were sent, and then forgotten unacknowledged to make room.
        self.unprotected = 0

        self._connection = connection
        self._session = session
        self._on_response = on_response
        self._room = buffer_bytes
        self._changed = threading.Condition()
        self._unsent: deque[_Batch] = deque()
        self._sent: deque[_Batch] = deque()
        self._unanswered: deque[tuple[int, int]] = deque()  # Last numbers, and sizes.
        self._unanswered_bytes = 0
        self._added = 0
        self._base: int | None = None  # What the session had accepted before this stream.
        self._cursor = Cursor()
        self._call: Any = None
        self._connected: object | None = None  # Stands for the call that may send.
        self._broken: tuple[float, Error] | None = None
        self._closed = False  # To more input.
        self._end: estimate_pb2.Summary | Exception | None = None
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def __enter__(self) -> "Stream":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def send(self, *groups: Measurements) -> bool:
        """Never waits. Returns False, and counts them as dropped, if the buffer has no room."""
        pieces = [(p.SerializeToString(), len(p.measurements)) for p in _pieces(in_order(groups))]
        with self._changed:
            self._check_open()
            if not self._make_room(sum(len(data) for data, _ in pieces)):
                self.dropped += sum(count for _, count in pieces)
                return False
            for data, count in pieces:
                self._add(data, count)
            return True

    def send_and_wait(self, *groups: Measurements) -> None:
        """For replays: waits for the server, and so never drops."""
        for piece in _pieces(in_order(groups)):
            data = piece.SerializeToString()
            with self._changed:
                self._wait(lambda: len(self._unsent) < _BATCHES_AHEAD)
                self._check_open()
                self._make_room(len(data))
                self._add(data, len(piece.measurements))

    def finish(self) -> estimate_pb2.Summary:
        """Ends the session's input, and waits for the rest of its output."""
        with self._changed:
            if not self._closed:
                self._closed = True
                self._add(StreamRequest(finish=True).SerializeToString(), 0, finish=True)
            self._wait(lambda: False)
            assert self._end is not None
            if isinstance(self._end, Exception):
                raise self._end
            return self._end

    def close(self) -> None:
        """Cancels what has not been sent, and leaves the session for another stream."""
        self._stop(Error("CANCELLED", "the stream was closed."))
        if threading.current_thread() is not self._thread:
            self._thread.join()

    def _check_open(self) -> None:
        if isinstance(self._end, Exception):
            raise self._end
        if self._closed or self._end is not None:
            raise Error("FAILED_PRECONDITION", "the session has finished. Create a new one.")

    def _make_room(self, size: int) -> bool:
        while self._connected and self._sent and self._room < size:
            batch = self._sent.popleft()
            self._room += len(batch.data)
            self.unprotected += batch.last - batch.first + 1
        return self._room >= size

    def _add(self, data: bytes, count: int, finish: bool = False) -> None:
        self._unsent.append(_Batch(data, self._added + 1, self._added + count, finish))
        self._added += count
        self._room -= len(data)
        self._changed.notify_all()

    def _wait(self, ready: Callable[[], bool]) -> None:
        while self._end is None and not ready():
            left = None
            if self._broken is not None:
                since, error = self._broken
                left = since + self._connection.patience_s - time.monotonic()
                if left <= 0:
                    raise error
            self._changed.wait(left)

    def _stop(self, end: estimate_pb2.Summary | Exception) -> None:
        with self._changed:
            if self._end is None:
                self._end = end
            if self._call is not None and isinstance(end, Exception):
                self._call.cancel()
            self._changed.notify_all()

    def _run(self) -> None:
        pause = pauses()
        while self._end is None:
            try:
                self._connection.mend()
                self._exchange()
            except grpc.RpcError as failure:
                error = self._connection.explain(failure)
                if error.code != "UNAVAILABLE":
                    return self._stop(error)
                with self._changed:
                    if self._broken is None:
                        self._broken = (time.monotonic(), error)
                        pause = pauses()
                    self._changed.notify_all()
                    self._changed.wait_for(lambda: self._end is not None, next(pause))
            except Exception as error:  # The caller's own, from on_response.
                self._stop(error)

    def _exchange(self) -> None:
        this_call = object()
        over = threading.Event()
        with self._changed:
            if self._end is not None:
                return
            hello = StreamRequest(session_id=self._session, received=self._cursor)
            requests = self._requests(hello.SerializeToString(), this_call, over)
            self._call = self._connection.open("Stream", self._session, requests)
        try:
            for data in self._call:
                response = StreamResponse.FromString(data)
                self._take(response.progress, this_call)
                self.warnings.extend(response.warnings)
                if response.estimates:
                    self.latest = response.estimates[-1]
                if self._on_response is not None:
                    self._on_response(response)
                if response.HasField("summary"):
                    self._stop(response.summary)
            self._stop(Error("ABORTED", "the server ended the stream without a summary."))
        finally:
            with self._changed:
                self._connected = None
                over.set()
                self._changed.notify_all()

    def _requests(self, hello: bytes, call: object, over: threading.Event) -> Iterator[bytes]:
        yield hello
        while True:
            with self._changed:
                while not over.is_set() and not (self._connected is call and self._may_send()):
                    self._changed.wait()
                if over.is_set():
                    return
                batch = self._unsent.popleft()
                self._sent.append(batch)
                # The server reads a large scan through before it says anything.
                size = min(len(batch.data), _WINDOW_BYTES // 2)
                self._unanswered.append((batch.last, size))
                self._unanswered_bytes += size
                self._changed.notify_all()
                head = StreamRequest(
                    sequence=(self._base or 0) + batch.first, received=self._cursor
                )
            # Requests that are joined end to end are one request.
            yield head.SerializeToString() + batch.data

    def _may_send(self) -> bool:
        return bool(self._unsent) and (
            not self._unanswered
            or self._unanswered_bytes + len(self._unsent[0].data) <= _WINDOW_BYTES
        )

    def _answer(self, number: int) -> None:
        while self._unanswered and self._unanswered[0][0] <= number:
            self._unanswered_bytes -= self._unanswered.popleft()[1]
        self._changed.notify_all()

    def _take(self, progress: Progress, call: object) -> None:
        with self._changed:
            if self._base is None:
                self._base = progress.accepted
            accepted = progress.accepted - self._base
            if accepted > self._added:
                raise Error("ABORTED", "another client has fed the session in the meantime.")
            if self._connected is not call:
                while self._sent and (self._sent[-1].finish or self._sent[-1].last > accepted):
                    self._unsent.appendleft(self._sent.pop())
                self._connected = call
                self._broken = None
                self._connection.reached = True
                self._answer(self._added)
            self._answer(progress.answered - self._base)
            safe = progress.acknowledged - self._base
            while self._sent and not self._sent[0].finish and self._sent[0].last <= safe:
                self._room += len(self._sent.popleft().data)
            self._cursor = Cursor(counts=progress.cursor.counts)
