"""A script: pip, choosing packages as if it ran in the guest.

Usage: guest_pip.py NAME,NAME,... PIP_ARGUMENTS. The named packages get only pure wheels.

pip's options cannot set the environment markers, prefer pure wheels, or allow source packages for
another Python. So this reaches inside it, which is why its version is pinned.
"""

import sys

from pip._internal.cli import cmdoptions
from pip._internal.cli.main import main
from pip._internal.index.package_finder import PackageFinder
from pip._internal.models.candidate import InstallationCandidate
from pip._internal.models.target_python import TargetPython
from pip._vendor.packaging import markers, tags
from pip._vendor.packaging.utils import canonicalize_name

MINOR = 14
GUEST = markers.Environment(
    implementation_name="cpython",
    implementation_version=f"3.{MINOR}.0",
    os_name="posix",
    platform_machine="wasm32",
    platform_python_implementation="CPython",
    platform_release="0.0.0",
    platform_system="wasi",
    platform_version="0.0.0",
    python_full_version=f"3.{MINOR}.0",
    python_version=f"3.{MINOR}",
    sys_platform="wasi",
)

# Native code is thrown away, so any build will do. Linux's is taken everywhere, for one result.
LINUXES = [f"manylinux_2_{glibc}_x86_64" for glibc in range(39, 4, -1)]
LINUXES += [f"manylinux{year}_x86_64" for year in (2014, 2010, 1)]
TAGS = list(tags.compatible_tags((3, MINOR), f"cp3{MINOR}", ["any"]))
TAGS += tags.compatible_tags((3, MINOR), f"cp3{MINOR}", LINUXES)
for minor in range(MINOR, 7, -1):
    TAGS += tags.cpython_tags((3, minor), [f"cp3{minor}"], LINUXES)
TAGS = list(dict.fromkeys(TAGS))

pure_only = sys.argv[1].split(",")
find_all_candidates = PackageFinder.find_all_candidates


def find_allowed(finder: PackageFinder, project_name: str) -> list[InstallationCandidate]:
    found = find_all_candidates(finder, project_name)
    if canonicalize_name(project_name) not in pure_only:
        return found
    return [each for each in found if each.link.filename.endswith("-any.whl")]


for owner, name, replacement in (
    (markers, "default_environment", GUEST.copy),
    (TargetPython, "get_sorted_tags", lambda _: TAGS),
    (PackageFinder, "find_all_candidates", find_allowed),
    (cmdoptions, "check_dist_restriction", lambda *_, **__: None),
):
    setattr(owner, name, replacement)

sys.exit(main([*sys.argv[2:], f"--python-version=3.{MINOR}"]))
