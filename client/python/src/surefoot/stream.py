"""Feeding a session, across broken connections."""

import copy
import itertools
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import grpc

from surefoot.connection import (
    LEAST_PATIENCE_S, QUIET_S, Connection, Error, pauses, stopped_answering
)
from surefoot.delivery import Delivery
from surefoot.measurements import Measurements, in_order
from surefoot.robot_memory import RobotMemory
from surefoot.terrain import Terrain
from surefoot.v1 import estimate_pb2
from surefoot.v1.config_pb2 import SessionConfig
from surefoot.v1.measurements_pb2 import Measurement
from surefoot.v1.service_pb2 import Cursor, Progress, StreamRequest, StreamResponse

_BATCH_MEASUREMENTS = 512
_BATCHES_AHEAD = 2

# See Progress.answered in service.proto.
_WINDOW_BYTES = 2 << 20


@dataclass
class _Batch:
    data: bytes
    count: int
    scan: bool = False
    flush: bool = False
    finish: bool = False
    first: int = 0  # It gets its number when it is first sent.

    @property
    def last(self) -> int:
        return self.first + self.count - 1


def _is_scan(measurement: Measurement) -> bool:
    return bool(measurement.HasField("scan"))


def _batches(measurements: Measurements) -> Iterator[_Batch]:
    """A scan has one of its own."""
    for scan, run in itertools.groupby(measurements, _is_scan):
        while piece := list(itertools.islice(run, 1 if scan else _BATCH_MEASUREMENTS)):
            yield _Batch(StreamRequest(measurements=piece).SerializeToString(), len(piece), scan)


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
        live_config: SessionConfig | None = None,
    ) -> None:
        self.latest: estimate_pb2.Estimate | None = None
        # The newest, with terrain.enabled.
        self.terrain: Terrain | None = None
        self.warnings: list[str] = []
        # Measurements that `send` had no room for.
        self.dropped = 0
        # Those that were sent, and then forgotten unacknowledged to make room.
        self.unprotected = 0

        self._connection = connection
        self._session = session
        self._on_response = on_response
        self._live_config = live_config
        self._delivery = Delivery(self._deliver)
        self._robot = RobotMemory()
        self._heard = 0.0
        self._flushes: deque[_Batch] = deque()  # Those that are unanswered.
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

    @property
    def age(self) -> float | None:
        """Seconds since the IMU sample of `latest` was sent."""
        with self._changed:
            return self._robot.age()

    def send(self, *groups: Measurements) -> bool:
        """Never waits. Returns False, and counts them as dropped, if some have no room.

        Scans make room for the other measurements.
        """
        measurements = in_order(groups)
        batches = list(_batches(measurements))
        with self._changed:
            self._check_open()
            self._robot.note(measurements)
            whole = True
            for batch in batches:
                if self._make_room(len(batch.data), drop_scans=not batch.scan):
                    self._add(batch)
                else:
                    self.dropped += batch.count
                    whole = False
            return whole

    def send_and_wait(self, *groups: Measurements) -> None:
        """For replays: waits for the server, and so never drops."""
        measurements = in_order(groups)
        with self._changed:
            self._robot.note(measurements)
        for batch in _batches(measurements):
            with self._changed:
                self._wait(lambda: len(self._unsent) < _BATCHES_AHEAD)
                self._check_open()
                self._make_room(len(batch.data), drop_scans=False)
                self._add(batch)

    def flush(self) -> None:
        """Waits until all that was sent is used, stored and answered. The session goes on."""
        batch = _Batch(b"", 0, flush=True)
        with self._changed:
            self._check_open()
            self._flushes.append(batch)
            self._add(batch)
            self._wait(lambda: not batch.flush)
            if isinstance(self._end, Exception):
                raise self._end

    def finish(self) -> estimate_pb2.Summary:
        """Ends the session's input, and waits for the rest of its output."""
        with self._changed:
            if not self._closed:
                self._closed = True
                self._add(_Batch(StreamRequest(finish=True).SerializeToString(), 0, finish=True))
            self._wait(lambda: False)
            assert self._end is not None
            if isinstance(self._end, Exception):
                raise self._end
            return self._end

    def close(self) -> None:
        """Cancels what has not been sent, and leaves the session for another stream."""
        self._stop(Error("CANCELLED", "the stream was closed."))
        if threading.current_thread() not in (self._thread, self._delivery.thread):
            self._thread.join()

    def _check_open(self) -> None:
        if isinstance(self._end, Exception):
            raise self._end
        if self._closed or self._end is not None:
            raise Error("FAILED_PRECONDITION", "the session has finished. Create a new one.")

    def _make_room(self, size: int, drop_scans: bool) -> bool:
        while self._connected and self._sent and self._room < size:
            batch = self._sent.popleft()
            self._room += len(batch.data)
            self.unprotected += batch.count
        while drop_scans and self._room < size:
            scans = (i for i, each in enumerate(self._unsent) if each.scan and each.first == 0)
            if (oldest := next(scans, None)) is None:
                break
            self._room += len(self._unsent[oldest].data)
            self.dropped += 1
            del self._unsent[oldest]
        return self._room >= size

    def _add(self, batch: _Batch) -> None:
        self._unsent.append(batch)
        self._room -= len(batch.data)
        self._changed.notify_all()

    def _wait(self, ready: Callable[[], bool]) -> None:
        """Until `ready`, or the end of the stream, or of patience with a silent server."""
        sign = time.monotonic()
        while self._end is None and not ready():
            sign = max(sign, self._heard)
            patience = self._connection.patience_s
            if self._broken is not None:
                since, error = self._broken
                left = min(since, sign) + patience - time.monotonic()
                if left <= 0:
                    raise error
                self._changed.wait(left)
                continue
            until = sign + max(patience, LEAST_PATIENCE_S)
            if time.monotonic() >= until:
                raise stopped_answering()
            if self._changed.wait(QUIET_S) or self._heard > sign:
                continue
            self._changed.release()
            try:
                if self._connection.answers(self._session, until - time.monotonic()):
                    sign = time.monotonic()
            finally:
                self._changed.acquire()

    def _stop(self, end: estimate_pb2.Summary | Exception) -> None:
        with self._changed:
            if self._end is None:
                self._end = end
            if self._call is not None and isinstance(end, Exception):
                self._call.cancel()
            self._changed.notify_all()

    def _run(self) -> None:
        end = self._connect_until_end()
        self._delivery.close()
        self._stop(end)

    def _connect_until_end(self) -> estimate_pb2.Summary | Exception:
        pause = pauses()
        while self._end is None:
            try:
                self._connection.mend()
                return self._exchange()
            except grpc.RpcError as failure:
                error = self._connection.explain(failure)
                if error.code != "UNAVAILABLE":
                    return error
                with self._changed:
                    if self._broken is None:
                        self._broken = (time.monotonic(), error)
                        pause = pauses()
                    self._changed.notify_all()
                    self._changed.wait_for(lambda: self._end is not None, next(pause))
            except Exception as error:
                return error
        return self._end

    def _hello(self) -> StreamRequest:
        hello = self._head(StreamRequest(session_id=self._session))
        if self._live_config is not None and self._base is not None:
            kept = next(itertools.chain(self._sent, self._unsent), None)
            oldest = kept.first if kept is not None and kept.first > 0 else self._added + 1
            hello.revival.config.CopyFrom(self._live_config)
            hello.revival.applied = self._base + oldest - 1
            self._robot.describe(hello.revival)
        return hello

    def _head(self, request: StreamRequest) -> StreamRequest:
        request.received.SetInParent()
        request.received.CopyFrom(self._cursor)
        for batch in self._flushes:
            if batch.first > 0:
                request.flush = (self._base or 0) + batch.last
        return request

    def _exchange(self) -> estimate_pb2.Summary | Exception:
        this_call = object()
        over = threading.Event()
        with self._changed:
            if self._end is not None:
                return self._end
            requests = self._requests(self._hello().SerializeToString(), this_call, over)
            self._call = self._connection.open("Stream", self._session, requests)
        try:
            for data in self._call:
                response = StreamResponse.FromString(data)
                self._take(response.progress, this_call)
                self.warnings.extend(response.warnings)
                if response.terrains:
                    self.terrain = Terrain(response.terrains[-1])
                if response.estimates:
                    # A copy, since a slow callback's response may be added to.
                    self.latest = latest = copy.copy(response.estimates[-1])
                    with self._changed:
                        self._robot.set_latest(latest)
                summary: estimate_pb2.Summary | None = (
                    response.summary if response.HasField("summary") else None)
                self._delivery.add(response)
                if summary is not None:
                    return summary
            return Error("ABORTED", "the server ended the stream without a summary.")
        finally:
            with self._changed:
                self._connected = None
                over.set()
                self._changed.notify_all()

    def _deliver(self, response: StreamResponse) -> None:
        try:
            if self._on_response is not None and self._end is None:
                self._on_response(response)
        except Exception as error:  # The caller's own.
            self._stop(error)
        if not response.progress.HasField("flushed"):
            return
        with self._changed:
            done = response.progress.flushed - (self._base or 0)
            while self._flushes and self._flushes[0].first > 0 and self._flushes[0].last <= done:
                self._flushes.popleft().flush = False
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
                if batch.first == 0:
                    batch.first = self._added + 1
                    self._added += batch.count
                self._sent.append(batch)
                # The server reads a large scan through before it says anything.
                size = min(len(batch.data), _WINDOW_BYTES // 2)
                self._unanswered.append((batch.last, size))
                self._unanswered_bytes += size
                self._changed.notify_all()
                head = self._head(StreamRequest(sequence=(self._base or 0) + batch.first))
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
            self._heard = time.monotonic()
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
