"""What every call to the server has in common."""

import contextlib
import re
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeVar

import grpc
from google.protobuf.message import Message

Response = TypeVar("Response", bound=Message)

_SERVICE = "/surefoot.v1.Surefoot/"

# How long a server may take over a small request, beyond the time that it may be away.
_DEADLINE_S = 20.0

# After this much silence, a call that waits asks whether the server is still there. It gives one
# that is only slow this long to say so, whatever its patience.
QUIET_S = 1.0
LEAST_PATIENCE_S = 3.0

# As in proto/limits.h. Resuming relies on the small window.
_OPTIONS = [
    ("grpc.max_receive_message_length", 80 << 20),
    ("grpc.http2.bdp_probe", 0),
    ("grpc.http2.lookahead_bytes", 1 << 20),
    ("grpc.keepalive_time_ms", 20_000),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    ("grpc.enable_retries", 0),
    ("grpc.enable_http_proxy", 0),
]

# The server gives none of the last three, but a proxy does when its server dies.
_BROKEN = ("UNAVAILABLE", "CANCELLED", "INTERNAL", "UNKNOWN")


class Error(Exception):
    """A call failed. `code` is the name of a gRPC status, such as "NOT_FOUND"."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


def stopped_answering() -> Error:
    return Error("UNAVAILABLE", "the server has stopped answering. Check the link.")


def pauses() -> Iterator[float]:
    """The seconds between attempts."""
    pause = 0.05
    while True:
        yield pause
        pause = min(2 * pause, 1.0)


class Connection:
    def __init__(
        self, address: str, token: str, tls: tuple[bytes | None, ...] | None, patience_s: float
    ) -> None:
        if not re.fullmatch("[!-~]*", token):
            raise ValueError("token: it has a space, or a character that is not ASCII.")
        self.patience_s = patience_s
        # Until it has answered once, a failure more likely means a wrong address than a restart.
        self.reached = False
        self._failing = False
        self._address = address
        self._token = token
        self._channel = (
            grpc.insecure_channel(address, _OPTIONS)
            if tls is None
            else grpc.secure_channel(address, grpc.ssl_channel_credentials(*tls), _OPTIONS)
        )

    def close(self) -> None:
        self._channel.close()

    def explain(self, error: Any) -> Error:
        code = str(error.code().name)
        self._failing = code in _BROKEN
        if self._failing:
            return Error(
                "UNAVAILABLE",
                f"cannot reach {self._address} ({error.details()}). Check that surefoot-server is "
                "running there, and that both ends agree on TLS.",
            )
        return Error(code, str(error.details()))

    def mend(self) -> None:
        """After a failure of the connection, waits a moment for a new one.

        gRPC works on a connection only while somebody waits, and a call on a broken one fails
        without waiting. Left alone, each step of a TLS handshake would take 5 s.
        """
        if self._failing and self.answers("", 0.25):
            self._failing = False

    def answers(self, session: str, timeout_s: float) -> bool:
        """Whether the server answers its health check in time."""
        with contextlib.suppress(grpc.RpcError):
            check = self._channel.unary_unary("/grpc.health.v1.Health/Check")
            check(b"", timeout_s, self._headers(session), wait_for_ready=True)
            return True
        return False

    def call(self, method: str, session: str, request: Message, kind: type[Response]) -> Response:
        timeout_s = _DEADLINE_S + self.patience_s
        (answer,) = self.exchange(method, session, [request.SerializeToString()], timeout_s)
        response: Response = kind.FromString(answer)
        return response

    def exchange(
        self, method: str, session: str, requests: Sequence[bytes], timeout_s: float | None = None
    ) -> list[bytes]:
        """A whole call, which is tried again while the server is away."""
        give_up: float | None = None
        pause = pauses()
        while True:
            self.mend()
            try:
                call = self.open(method, session, requests, timeout_s)
                answers = list(self.watched(call, session))
                self.reached = True
                return answers
            except grpc.RpcError as failure:
                error = self.explain(failure)
            give_up = give_up or time.monotonic() + self.patience_s
            if error.code != "UNAVAILABLE" or not self.reached or time.monotonic() >= give_up:
                raise error
            time.sleep(next(pause))

    def watched(self, call: Any, session: str) -> Iterator[bytes]:
        """The call's responses. It is given up if the server freezes, or the link goes dead.

        A call may rightly take long, so what counts is whether responses come, or the server
        answers its health check.
        """
        ended, gave_up, progressed = threading.Event(), threading.Event(), threading.Event()

        def watch() -> None:
            last_sign = time.monotonic()
            while not ended.wait(QUIET_S):
                if self.answers(session, LEAST_PATIENCE_S) or progressed.is_set():
                    progressed.clear()
                    last_sign = time.monotonic()
                if time.monotonic() - last_sign >= max(self.patience_s, LEAST_PATIENCE_S):
                    gave_up.set()
                    call.cancel()
                    return

        threading.Thread(target=watch, daemon=True).start()
        try:
            for response in call:
                progressed.set()
                yield response
        except grpc.RpcError:
            if gave_up.is_set():
                raise stopped_answering() from None
            raise
        finally:
            ended.set()
            call.cancel()

    def open(
        self, method: str, session: str, requests: Iterable[bytes], timeout_s: float | None = None
    ) -> Any:
        """A call that streams. It yields the bytes of each response, and can be cancelled."""
        rpc = self._channel.stream_stream(_SERVICE + method)
        return rpc(iter(requests), timeout_s, self._headers(session))

    def _headers(self, session: str) -> list[tuple[str, str]]:
        headers = [("authorization", "Bearer " + self._token)] if self._token else []
        if re.fullmatch("[A-Za-z0-9._-]{1,64}", session):
            headers.append(("surefoot-session", session))
        return headers
