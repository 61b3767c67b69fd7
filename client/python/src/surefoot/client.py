"""A server, and its sessions."""

import math
import os
import re
import secrets
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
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
from surefoot.watch import watch

Alignment: TypeAlias = Literal["rigid", "yaw", "first_pose", "none"]

_POSES_A_PIECE = 4096
_BYTES_A_PIECE = 256 << 10


def _as_json(value: Any, kind: Descriptor | None) -> Any:
    """Settings as surefoot.yaml has them, in the spelling of protobuf's JSON."""
    if kind is not None and isinstance(value, list):
        return [_as_json(item, kind) for item in value]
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

    def __init__(
        self, connection: Connection, id: str, live_config: config_pb2.SessionConfig | None = None
    ) -> None:
        self.id = id
        self._live_config = live_config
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

    def set_pose(
        self,
        position: Sequence[float],
        heading: float = 0.0,
        *,
        position_std: float = 0.0,
        heading_std: float = 0.0,
    ) -> None:
        """Moves `world` so that the base link is there. With only x and y, its height stays."""
        if len(position) not in (2, 3):
            raise ValueError(f"position: it has {len(position)} numbers. Give x, y and perhaps z.")
        request = wire.SetPoseRequest(session_id=self.id)
        setting = request.setting
        setting.keep_height = len(position) == 2
        setting.position_std, setting.heading_std = position_std, heading_std
        place, turn = setting.pose.position, setting.pose.orientation
        place.x, place.y, place.z = (*position, 0.0)[:3]
        turn.z, turn.w = math.sin(heading / 2), math.cos(heading / 2)
        self._connection.call("SetPose", self.id, request, wire.Session)

    def reset(self) -> None:
        """Starts the estimate afresh at the origin of `world`. `odom` carries on."""
        request = wire.ResetSessionRequest(session_id=self.id)
        self._connection.call("ResetSession", self.id, request, wire.Session)

    def download(self, folder: str | os.PathLike[str]) -> None:
        """Writes its recording, also once it is deleted, to a new folder that can be replayed."""
        request = wire.DownloadRecordingRequest(id=self.id).SerializeToString()
        with tempfile.TemporaryDirectory(dir=Path(folder).absolute().parent, prefix=".") as name:
            draft = Path(name) / "draft"
            draft.mkdir()
            try:
                call = self._connection.open("DownloadRecording", self.id, [request])
                for data in self._connection.watched(call, self.id):
                    piece = wire.RecordingPiece.FromString(data)
                    if not re.fullmatch("[0-9]+[.]mcap|map[.]sfmap", piece.file):
                        raise Error("DATA_LOSS", "the server sent a file that is no recording's.")
                    with open(draft / piece.file, "ab") as file:
                        file.write(piece.data)
            except grpc.RpcError as failure:
                raise self._connection.explain(failure) from None
            draft.rename(Path(folder))

    def set_map(self, name: str) -> None:
        """Searches for the robot in one of the server's maps from now on. `odom` carries on."""
        request = wire.SetMapRequest(session_id=self.id, name=name)
        self._connection.call("SetMap", self.id, request, wire.Session)

    def save_map(self, name: str) -> None:
        """Keeps the map that it has made so far, with map.build, among the server's."""
        request = wire.SaveMapRequest(session_id=self.id, name=name)
        self._connection.call("SaveMap", self.id, request, wire.MapInfo)

    def erase(self) -> None:
        """Removes the recordings of deleted sessions of this id from the server."""
        request = wire.EraseRecordingsRequest(id=self.id)
        self._connection.call("EraseRecordings", self.id, request, wire.EraseRecordingsResponse)

    def stream(
        self,
        on_response: Callable[[wire.StreamResponse], None] | None = None,
        buffer_bytes: int = 32 << 20,
    ) -> Stream:
        """`on_response` is called with every response, in order, on the stream's own thread.

        A live stream goes on while it is slow, and then gives it all that has come as one response.
        """
        return Stream(self._connection, self.id, on_response, buffer_bytes, self._live_config)

    def run(self, *groups: Measurements) -> Estimates:
        """Sends all the measurements in order of stamp, and finishes the session."""
        estimates: list[estimate_pb2.Estimate] = []
        smoothed: list[estimate_pb2.SmoothedState] = []

        def keep(response: wire.StreamResponse) -> None:
            estimates.extend(response.estimates)
            smoothed.extend(response.smoothed)

        with self.stream(keep) as stream:
            stream.send_and_wait(*groups)
            stream.finish()
        return Estimates(estimates, stream.warnings, smoothed, stream.terrain)

    def scores(
        self, alignment: Alignment = "rigid", rpe_distance: float = 1.0
    ) -> evaluation_pb2.Scores:
        """Of the estimates so far, against the truth that was sent."""
        options = _options(alignment, rpe_distance)
        request = wire.GetScoresRequest(session_id=self.id, options=options)
        return self._connection.call("GetScores", self.id, request, evaluation_pb2.Scores)

    def watch(self, max_rate_hz: float = 10.0) -> Iterator[estimate_pb2.Estimate]:
        """The estimates of a session that another client feeds, until it finishes.

        It resumes after a break. A slow reader gets the newest 256.
        """
        return watch(self._connection, self.id, max_rate_hz)


class Client:
    """A connection to HOST:PORT or unix:PATH. Failures raise surefoot.Error.

    The certificates and the key are PEM, and giving any turns TLS on. A call that blocks keeps
    trying for `patience_s` when a server that it has reached goes away or stops answering.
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
        return Session(self._connection, request.id, request.config if live else None)

    def session(self, id: str) -> Session:
        """One that exists already."""
        return Session(self._connection, id)

    def list_sessions(self) -> list[wire.Session]:
        request = wire.ListSessionsRequest()
        answer = self._connection.call("ListSessions", "", request, wire.ListSessionsResponse)
        return list(answer.sessions)

    def list_maps(self) -> list[wire.MapInfo]:
        request = wire.ListMapsRequest()
        return list(self._connection.call("ListMaps", "", request, wire.ListMapsResponse).maps)

    def upload_map(self, name: str, data: bytes) -> None:
        """`data` is a map's file. A session finds its robot in it with map.name."""
        pieces = (
            wire.MapPiece(name=name, data=data[at:at + _BYTES_A_PIECE]).SerializeToString()
            for at in range(0, len(data) + 1, _BYTES_A_PIECE)
        )
        self._connection.exchange("UploadMap", name, list(pieces))

    def download_map(self, name: str) -> bytes:
        request = wire.DownloadMapRequest(name=name).SerializeToString()
        pieces = self._connection.exchange("DownloadMap", name, [request])
        return b"".join(wire.MapPiece.FromString(piece).data for piece in pieces)

    def delete_map(self, name: str) -> None:
        request = wire.DeleteMapRequest(name=name)
        self._connection.call("DeleteMap", name, request, wire.DeleteMapResponse)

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
        (answer,) = self._connection.exchange("ScoreTrajectories", "", list(pieces))
        scores: evaluation_pb2.Scores = evaluation_pb2.Scores.FromString(answer)
        return scores
