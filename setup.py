"""Find the library's packages for pip. pyproject.toml cannot name the root as a package too."""

from setuptools import find_packages, setup

found = find_packages(include=["plugin", "plugin.*"], exclude=["plugin.layers", "plugin.layers.*"])
setup(package_dir={"bhtem": "."}, packages=["bhtem", *(f"bhtem.{name}" for name in found)])
