"""Builds the kernel, which is plain C and needs no Python headers. The metadata is in pyproject.toml."""

import os
import shlex
import shutil
import subprocess
import sys
import zlib
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SOURCES = sorted(Path("idc_pricing_app/pricing/kernel").glob("*.[ch]"))
COMPILER = shlex.split(os.environ.get("CC", "cc"))
HAS_COMPILER = bool(COMPILER and shutil.which(COMPILER[0]))


class BuildKernel(build_ext):
    def build_extension(self, extension: Extension) -> None:
        library = Path(self.get_ext_fullpath(extension.name))
        library.parent.mkdir(parents=True, exist_ok=True)
        checksum = zlib.crc32(b"".join(source.read_bytes() for source in SOURCES))
        # With no fused multiply-add, processors that have one round as the others do.
        flags = [
            "-std=c11",
            "-O3",
            "-ffp-contract=off",
            "-fno-math-errno",
            "-shared",
            "-fPIC",
            f"-DCHECKSUM={checksum}u",
        ]
        compiler = COMPILER if HAS_COMPILER else [sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline", "-s"]
        subprocess.run([*compiler, *flags, *extension.sources, "-lm", "-o", library], check=True)


setup(
    ext_modules=[
        Extension(
            "idc_pricing_app.pricing.kernel._library",
            [source.as_posix() for source in SOURCES if source.suffix == ".c"],
            depends=[source.as_posix() for source in SOURCES],
            py_limited_api=True,
        )
    ],
    cmdclass={"build_ext": BuildKernel},
    options={"bdist_wheel": {"py_limited_api": "cp39"}},
    setup_requires=[] if HAS_COMPILER else ["ziglang>=0.13,<0.16"],  # a compiler that pip can fetch
)
