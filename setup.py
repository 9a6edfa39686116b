"""What pyproject.toml can't say: no marker tells musl from glibc, and pygraphviz has no wheel for musl (Alpine)."""

import platform
import sys

from setuptools import Distribution, setup


class WithWheelsOnly(Distribution):
    def run_commands(self) -> None:
        if sys.platform == "linux" and platform.libc_ver()[0] != "glibc":
            kept = [each for each in self.install_requires if not each.startswith("pygraphviz")]
            self.install_requires = self.metadata.install_requires = kept
        super().run_commands()


setup(distclass=WithWheelsOnly)
