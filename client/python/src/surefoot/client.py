"""A server, and its sessions."""

import secrets
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Literal, TypeAlias

import grpc
from google.protobuf import json_format
from google.protobuf.descriptor import Descriptor

from surefoot.connection import Connection, Error
from surefoot.estimates import Estimates
from surefoot.measurements import Measurements
from surefoot.stream import Stream
from surefoot.v1 import config_pb2, estimate_pb2, evaluation_pb2
from surefoot.v1 import service_pb2 as wire

Alignment: TypeAlias = Literal["rigid", "yaw", "first_pose", "none"]

_POSES_A_PIECE = 4096


def _as_json(value: Any, kind: Descriptor | None) -> Any:
    """Settings as surefoot.yaml has them, in the spelling of protobuf's JSON."""
    if kind is None or not isinstance(value, Mapping):
        return value.tolist() if hasattr(value, "tolist") else value
    result = {}
    for key, item in value.items():
        field = kind.fields_by_name.get(key)
        if field is not None and field.enum_type is not None and isinstance(item, str):
            item = item.upper()
        elif isinstance(item, tuple):
            item = list(item)
        result[key] = _as_json(item, field.message_type if field is not None else None)
    return result


def _options(alignment: Alignment, rpe_distance: float) -> evaluation_pb2.ScoreOptions:
    return evaluation_pb2.ScoreOptions(alignment=alignment.upper(), rpe_distance=rpe_distance)


class Session:
    """One robot's estimator. A `with` block deletes it at its end."""

    def __init__(self, connection: Connection, id: str) -> None:
        self.id = id
        self._connection = connection

    def __enter__(self) -> "Session":
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        if isinstance(error, Error) and error.code == "UNAVAILABLE":
            return
        try:
            self.delete()
        except Error as failure:
            if failure.code != "NOT_FOUND":
                raise

    def describe(self) -> wire.Session:
        request = wire.GetSessionRequest(id=self.id)
        return self._connection.call("GetSession", self.id, request, wire.Session)

    def delete(self) -> None:
        request = wire.DeleteSessionRequest(id=self.id)
        self._connection.call("DeleteSession", self.id, request, wire.DeleteSessionResponse)

    def stream(
        self,
        on_response: Callable[[wire.StreamResponse], None] | None = None,
        buffer_bytes: int = 32 << 20,
    ) -> Stream:
        """`on_response` is called with every response, in order, on the stream's own thread."""
        return Stream(self._connection, self.id, on_response, buffer_bytes)

    def run(self, *groups: Measurements) -> Estimates:
        """Sends all the measurements in order of stamp, and finishes the session."""
        estimates: list[estimate_pb2.Estimate] = []
        with self.stream(lambda response: estimates.extend(response.estimates)) as stream:
            stream.send_and_wait(*groups)
            stream.finish()
        return Estimates(estimates, stream.warnings)

    def scores(
        self, alignment: Alignment = "rigid", rpe_distance: float = 1.0
    ) -> evaluation_pb2.Scores:
        """Of the estimates so far, against the truth that was sent."""
        options = _options(alignment, rpe_distance)
        request = wire.GetScoresRequest(session_id=self.id, options=options)
        return self._connection.call("GetScores", self.id, request, evaluation_pb2.Scores)

    def watch(self, max_rate_hz: float = 10.0) -> Iterator[estimate_pb2.Estimate]:
        """The estimates of a session that another client feeds, until it finishes."""
        request = wire.WatchRequest(session_id=self.id, max_rate=max_rate_hz)
        call = self._connection.open("Watch", self.id, [request.SerializeToString()])
        try:
            for data in call:
                yield estimate_pb2.Estimate.FromString(data)
        except grpc.RpcError as failure:
            raise self._connection.explain(failure) from None
        finally:
            call.cancel()


class Client:
    """A connection to HOST:PORT or unix:PATH. Failures raise surefoot.Error.

    The certificates and the key are PEM, and giving any turns TLS on. A call that blocks keeps
    trying for `patience_s` when a server that it has reached goes away.
    """

    def __init__(
        self,
        address: str = "127.0.0.1:50051",
        *,
        token: str = "",
        tls: bool = False,
        root_certificates: bytes | None = None,
        private_key: bytes | None = None,
        certificate_chain: bytes | None = None,
        patience_s: float = 15.0,
    ) -> None:
        pem = (root_certificates, private_key, certificate_chain)
        secure = tls or any(part is not None for part in pem)
        self._connection = Connection(address, token.strip(), pem if secure else None, patience_s)

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def create_session(
        self,
        config: Mapping[str, Any] | config_pb2.SessionConfig,
        *,
        live: bool = False,
        id: str | None = None,
    ) -> Session:
        """`config` has the keys of surefoot.yaml, with the URDF's text for robot.urdf.

        A live session never waits, and drops what it has no time for. A replay never drops.
        """
        request = wire.CreateSessionRequest(
            id=id or "session-" + secrets.token_hex(6),
            mode=wire.SESSION_MODE_LIVE if live else wire.SESSION_MODE_REPLAY,
        )
        if isinstance(config, config_pb2.SessionConfig):
            request.config.CopyFrom(config)
        else:
            try:
                json_format.ParseDict(_as_json(config, request.config.DESCRIPTOR), request.config)
            except json_format.ParseError as error:
                raise ValueError(f"config: {error}") from None
        try:
            self._connection.call("CreateSession", request.id, request, wire.Session)
        except Error as error:
            # A random id is in use only if an earlier try took effect, and its answer was lost.
            if id or error.code != "ALREADY_EXISTS":
                raise
        return self.session(request.id)

    def session(self, id: str) -> Session:
        """One that exists already."""
        return Session(self._connection, id)

    def list_sessions(self) -> list[wire.Session]:
        request = wire.ListSessionsRequest()
        answer = self._connection.call("ListSessions", "", request, wire.ListSessionsResponse)
        return list(answer.sessions)

    def score(
        self,
        estimate: Measurements,
        truth: Measurements,
        alignment: Alignment = "rigid",
        rpe_distance: float = 1.0,
    ) -> evaluation_pb2.Scores:
        """Scores one trajectory against another. Make both with surefoot.truth."""
        options = _options(alignment, rpe_distance)

        def poses(whole: Measurements, start: int) -> list[evaluation_pb2.StampedPose]:
            piece = whole[start:start + _POSES_A_PIECE]
            return [evaluation_pb2.StampedPose(stamp_ns=m.stamp_ns, pose=m.truth) for m in piece]

        pieces = (
            wire.ScoreTrajectoriesRequest(
                options=options, estimate=poses(estimate, start), truth=poses(truth, start)
            ).SerializeToString()
            for start in range(0, max(len(estimate), len(truth)), _POSES_A_PIECE)
        )
        try:
            (answer,) = self._connection.open("ScoreTrajectories", "", pieces)
        except grpc.RpcError as failure:
            raise self._connection.explain(failure) from None
        scores: evaluation_pb2.Scores = evaluation_pb2.Scores.FromString(answer)
        return scores
