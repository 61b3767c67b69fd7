"""Runs on this computer, by Surefoot's own programs, with no server to start by hand."""

import contextlib
import json
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from google.protobuf import text_format

from surefoot.client import Client
from surefoot.connection import Error
from surefoot.estimates import Estimates
from surefoot.frames import carry_over
from surefoot.measurements import Measurements
from surefoot.terrain import Terrain
from surefoot.v1.config_pb2 import SessionConfig
from surefoot.v1.estimate_pb2 import SensorHealth
from surefoot.v1.service_pb2 import StreamResponse

FilePath: TypeAlias = str | os.PathLike[str]
Settings: TypeAlias = Mapping[str, Any]

_BAD_INPUT = 2


def _program(name: str) -> str:
    """In $SUREFOOT_BIN, on the PATH, or in the checkout that this package was built from."""
    note = Path(__file__).with_name("programs.txt")
    built = note.read_text(encoding="utf-8") if note.exists() else ""
    folders = (os.environ.get("SUREFOOT_BIN", ""), os.environ.get("PATH", ""), built)
    found = shutil.which(name, path=os.pathsep.join(filter(None, folders)))
    if found is None:
        raise Error("NOT_FOUND", f"the program {name} is not installed. Run ./dev build, and put "
                    "its build/bin on the PATH or in SUREFOOT_BIN.")
    return found


def _surefoot(*arguments: FilePath) -> str:
    done = subprocess.run([_program("surefoot"), *arguments], capture_output=True, check=False,
                          stdin=subprocess.DEVNULL, encoding="utf-8", errors="replace")
    if done.returncode != 0:
        code = "INVALID_ARGUMENT" if done.returncode == _BAD_INPUT else "INTERNAL"
        raise Error(code, done.stderr.rpartition("surefoot: ")[2].strip() or "surefoot was killed.")
    return done.stdout


def _dotted(given: Settings, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in given.items():
        if isinstance(value, Mapping):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _flags(config: FilePath | Settings | None, more: Settings | None, folder: Path) -> list[str]:
    """--config and --set. A URDF that is given as text is put in the folder."""
    def plain(value: Any) -> Any:
        return value.tolist() if hasattr(value, "tolist") else os.fspath(value)

    flags, pairs = [], list(_dotted(more or {}))
    if isinstance(config, Mapping):
        pairs[:0] = _dotted(config)
    elif config is not None:
        flags.append(f"--config={os.fspath(config)}")
    for key, value in pairs:
        if key == "robot.urdf" and isinstance(value, str) and value.lstrip().startswith("<"):
            (folder / "robot.urdf").write_text(value, encoding="utf-8")
            value = folder / "robot.urdf"
        flags.append(f"--set={key}={json.dumps(value, default=plain, ensure_ascii=False)}")
    return flags


def _responses_in(path: Path) -> Iterator[StreamResponse]:
    with open(path, "rb") as file:
        while size := file.read(4):
            yield StreamResponse.FromString(file.read(int.from_bytes(size, "little")))


def _estimates_of(responses: Iterable[StreamResponse], warnings: Sequence[str]) -> Estimates:
    whole = StreamResponse()
    for response in responses:
        response.ClearField("scans")
        if response.terrains:
            whole.ClearField("terrains")
        whole.MergeFrom(response)
    # With an IMU the rows are at its stamps, as in the command line's files.
    rows = [each for each in whole.estimates if each.health.imu.state != SensorHealth.ABSENT]
    terrain = Terrain(whole.terrains[-1]) if whole.terrains else None
    estimates = Estimates(rows or whole.estimates, warnings, whole.smoothed, terrain)
    carry_over(whole.frame_changes, estimates)
    return estimates


def settings(
    config: FilePath | Settings | None = None, set: Settings | None = None
) -> SessionConfig:
    """For Client.create_session: what the command line makes of --config and --set.

    `config` is the path of a surefoot.yaml, or a dictionary like `set`. That has dotted or nested
    keys, and a path for robot.urdf.
    """
    with tempfile.TemporaryDirectory() as folder:
        text = _surefoot("settings", *_flags(config, set, Path(folder)))
    parsed: SessionConfig = text_format.Parse(text, SessionConfig())
    return parsed


def replay(
    log: FilePath,
    config: FilePath | Settings | None = None,
    set: Settings | None = None,
    *,
    without: Sequence[str] = (),
    in_map: FilePath | None = None,
) -> Estimates:
    """The estimates of anything that `surefoot replay` reads, with its flags. See `settings`."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        flags = _flags(config, set, folder)
        flags += [f"--without={each}" for each in ([without] if isinstance(without, str)
                                                   else without)]
        flags += [f"--in-map={os.fspath(in_map)}"] if in_map is not None else []
        _surefoot("replay", *flags, "--responses", folder / "responses",
                  "--summary", folder / "summary", "--", log)
        warnings = json.loads((folder / "summary").read_bytes())["warnings"]
        return _estimates_of(_responses_in(folder / "responses"), warnings)


@contextlib.contextmanager
def local_server() -> Iterator[Client]:
    """A client of a server of its own, which only this user can reach, until the block ends."""
    with tempfile.TemporaryDirectory() as folder, subprocess.Popen(
        [_program("surefoot-server"), "--listen", f"unix:{folder}/socket"],
        stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL,
        env={key: value for key, value in os.environ.items() if not key.startswith("SUREFOOT_")},
    ) as server:
        try:
            if server.stdout is None or not server.stdout.readline():
                raise Error("UNAVAILABLE", f"surefoot-server cannot listen in {folder}. Set TMPDIR "
                            "to a folder with a short path.")
            with Client(f"unix:{folder}/socket") as client:
                yield client
        finally:
            server.kill()


def run(
    *groups: Measurements, config: FilePath | Settings | None = None, set: Settings | None = None
) -> Estimates:
    """The estimates of measurements that were made from arrays. See `settings`."""
    responses: list[StreamResponse] = []
    wanted = settings(config, set)
    with local_server() as client, client.create_session(wanted).stream(responses.append) as stream:
        stream.send_and_wait(*groups)
        stream.finish()
    return _estimates_of(responses, stream.warnings)
