"""Adds the messages, made from the checkout's proto files, to the package."""

import os
import shutil
import subprocess
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py

PROTO = Path(__file__).resolve().parent.parent.parent / "proto"


class BuildWithMessages(build_py):
    def run(self) -> None:
        super().run()
        files = [str(file) for file in PROTO.glob("surefoot/v1/*.proto") if file.stem != "storage"]
        if not files or shutil.which("protoc") is None:
            raise SystemExit(
                "Install from a whole checkout, with protoc 3.20 or later (protobuf-compiler)."
            )
        outputs = [f"--python_out={self.build_lib}", f"--pyi_out={self.build_lib}"]
        subprocess.run(["protoc", f"-I{PROTO}", *outputs, *files], check=True)
        # The last place in which the package looks for the programs.
        programs = os.environ.get("SUREFOOT_BIN", str(PROTO.parent / "build/bin"))
        Path(self.build_lib, "surefoot/programs.txt").write_text(programs, encoding="utf-8")


setup(cmdclass={"build_py": BuildWithMessages})
