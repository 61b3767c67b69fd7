"""What each release promised is still there, and still means the same.

The argument is the folder of the programs. With --record NAME after it, what they promise now is
stored as the release of that name.
"""

import csv
import json
import re
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import numpy as np
from google.protobuf import descriptor_pb2

BIN = Path(sys.argv.pop(1))
HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
LOG = ROOT / "tests/fixtures/1-filter-legs"
RELEASES = sorted(path.parent for path in HERE.glob("*/contract.txt"))
COMMANDS = ("replay eval inspect calibrate compare simulate demo sessions maps completion "
            "settings").split()


def run(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def message_promises(prefix, scope, messages):
    for enum in scope.enum_type:
        for value in enum.value:
            yield f"enum {prefix}.{enum.name}.{value.name} = {value.number}"
    for message in messages:
        name = f"{prefix}.{message.name}"
        for f in message.field:
            oneof = message.oneof_decl[f.oneof_index].name if f.HasField("oneof_index") else ""
            yield (f"field {name}.{f.name} = {f.number}: label {f.label}, type "
                   f"{f.type_name or f.type}, default '{f.default_value}', oneof '{oneof}'")
        yield from message_promises(name, message, message.nested_type)


def proto_promises(folder):
    """The configuration's keys and defaults are fields too."""
    run("protoc", f"-I{ROOT}/proto", f"-o{folder}/set", *ROOT.glob("proto/surefoot/v1/*.proto"))
    for file in descriptor_pb2.FileDescriptorSet.FromString((folder / "set").read_bytes()).file:
        yield from message_promises(file.package, file, file.message_type)
        for service in file.service:
            for m in service.method:
                yield (f"rpc {service.name}.{m.name}({'stream ' * m.client_streaming}"
                       f"{m.input_type}) returns {'stream ' * m.server_streaming}{m.output_type}")


def flag_promises():
    for command in [["surefoot-server"]] + [["surefoot", name] for name in COMMANDS]:
        text = run(BIN / command[0], *command[1:], "--help").split("Examples:")[0]
        for usage in re.findall(r"^  (\S.*?)(?:  |$)", text, re.MULTILINE):
            # A newer CLI11 puts a default in brackets.
            flag, _, rest = re.sub(r"(?<! in) \[([^\]]*)\]", r"=\1", usage).partition(" ")
            choices = re.search(r"\{(.*)\}", rest)
            for choice in choices[1].split(",") if choices else []:
                yield f"choice {' '.join(command)} {flag} {choice}"
            promise = f"flag {' '.join(command)} {flag} {re.sub(r':[{].*[}]', '', rest)}".strip()
            # What takes several values takes one too.
            yield from (promise, promise.replace(" ... ", " "))


def keys(prefix, value):
    for key, inner in value.items():
        yield f"key {prefix}.{key}"
        if isinstance(inner, dict):
            yield from keys(f"{prefix}.{key}", inner)


def outputs(folder):
    """Returns what the files promise, and every tenth row of the states."""
    run(BIN / "surefoot", "replay", LOG, "--estimator", "smoother", "--out", folder / "out.tum",
        "--states", folder / "states.csv", "--smoothed", folder / "smoothed.csv",
        "--summary", folder / "summary.json")
    promises = list(keys("summary", json.loads((folder / "summary.json").read_text())))
    promises += keys("eval", json.loads(run(
        BIN / "surefoot", "eval", folder / "out.tum", folder / "smoothed.csv", "--json")))
    for name in ("smoothed", "states"):
        rows = list(csv.reader((folder / f"{name}.csv").read_text().splitlines()))
        promises += [f"column {name} {i} {column}" for i, column in enumerate(rows[0])]
    return promises, rows[:1] + rows[100::10]


def promises_now():
    with tempfile.TemporaryDirectory() as name:
        files, states = outputs(Path(name))
        return [*proto_promises(Path(name)), *flag_promises(), *files], states


class Contract(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.promises, cls.states = promises_now()

    def test_nothing_has_gone_or_changed(self):
        self.assertTrue(RELEASES)
        for release in RELEASES:
            promised = set((release / "contract.txt").read_text().splitlines())
            self.assertEqual(sorted(promised - set(self.promises)), [], release.name)

    def test_each_column_holds_the_same_quantity_in_the_same_unit(self):
        now = np.array(self.states[1:], float)
        for release in RELEASES:
            header, *rows = csv.reader((release / "states.csv").read_text().splitlines())
            for name, before, after in zip(header, np.array(rows, float).T, now.T):
                # Estimates may improve, but not by as much as another frame or unit would show.
                with self.subTest(release=release.name, column=name):
                    if name.startswith("std_"):
                        self.assertLess(abs(np.log(np.median(after / before))), np.log(5))
                    else:
                        most = 1e-9 if name == "t" else 0.1 if "." in name else 0.03
                        self.assertLess(np.mean(abs(after - before)), most)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--record"]:
        promises, states = promises_now()
        (HERE / sys.argv[2]).mkdir(exist_ok=True)
        (HERE / sys.argv[2] / "contract.txt").write_text("\n".join(promises) + "\n")
        (HERE / sys.argv[2] / "states.csv").write_text("".join(",".join(r) + "\n" for r in states))
    else:
        unittest.main()
