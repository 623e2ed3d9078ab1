"""The lock has a wheel of every package for each platform in the README's table."""

import re
import tomllib

import pytest
from packaging import tags
from packaging.markers import Marker
from packaging.specifiers import SpecifierSet
from packaging.utils import parse_wheel_filename

from tests.conftest import ROOT

LOCK = tomllib.loads((ROOT / "uv.lock").read_text(encoding="utf-8"))
README = (ROOT / "README.md").read_text(encoding="utf-8")
PLATFORMS = [
    (system, processor, minor)
    for system, processor, first, last in re.findall(r"^\| (.+?) \| (.+?) \| 3\.(\d+) to 3\.(\d+) \|", README, re.M)
    for minor in range(int(first), int(last) + 1)
]
MACHINES = {"x86-64": "x86_64", "Intel": "x86_64", "Apple silicon": "arm64", "ARM": "aarch64"}


def describe(system, processor):
    """The values of environment markers on the oldest such system, and the platform tags that it can install."""
    machine = MACHINES[processor]
    if system == "Windows":
        assert processor == "x86-64"
        values = ("win32", "Windows", "nt", "AMD64")
        platforms = ["win_amd64"]
    elif mac := re.match(r"macOS (\d+)", system):
        values = ("darwin", "Darwin", "posix", machine)
        platforms = list(tags.mac_platforms((int(mac[1]), 0), machine))
    else:
        glibc = int(re.match(r"Linux, glibc 2\.(\d+)", system)[1])
        values = ("linux", "Linux", "posix", machine)
        editions = ["1", "2010", "2014", *(f"_2_{minor}" for minor in range(glibc + 1))]
        platforms = [f"manylinux{edition}_{machine}" for edition in editions]
    return dict(zip(("sys_platform", "platform_system", "os_name", "platform_machine"), values, strict=True)), platforms


def installed(environment):
    """The locked packages that the project, its extras and its development tools bring in."""
    (project,) = (package for package in LOCK["package"] if package["name"] == "reservelab")
    groups = [project["dependencies"], *project["optional-dependencies"].values(), project["dev-dependencies"]["dev"]]
    waiting = [need for group in groups for need in group]
    found, seen = {}, []
    while waiting:
        need = waiting.pop()
        if need in seen or ("marker" in need and not Marker(need["marker"]).evaluate(environment)):
            continue
        seen.append(need)
        namesakes = [package for package in LOCK["package"] if package["name"] == need["name"]]
        (package,) = (package for package in namesakes if need.get("version") in (None, package["version"]))
        assert found.setdefault(package["name"], package) is package
        waiting += package.get("dependencies", [])
        for extra in need.get("extra", []):
            waiting += package["optional-dependencies"][extra]
    return found


def without_a_wheel(system, processor, minor):
    environment, platforms = describe(system, processor)
    environment |= {"python_version": f"3.{minor}", "python_full_version": f"3.{minor}.9"}
    usable = {
        *tags.cpython_tags((3, minor), [f"cp3{minor}"], platforms),
        *tags.compatible_tags((3, minor), f"cp3{minor}", platforms),
    }
    packages = installed(environment)
    assert {"numba", "llvmlite", "rasterio", "distributed", "pytest"} <= packages.keys()

    def fits(wheel):
        *_, offered = parse_wheel_filename(wheel["url"].rsplit("/", 1)[1])
        return bool(offered & usable)

    return {name for name, package in packages.items() if not any(map(fits, package.get("wheels", [])))}


@pytest.mark.parametrize(("system", "processor", "minor"), PLATFORMS)
def test_every_locked_package_has_a_wheel(system, processor, minor):
    assert without_a_wheel(system, processor, minor) == set()


def test_what_the_readme_leaves_out_does_lack_wheels():
    assert without_a_wheel("Linux, glibc 2.28", "ARM", 11) == {"exactextract"}
    assert "numba" in without_a_wheel("macOS 15", "Intel", 14)
    assert "rasterio" in without_a_wheel("macOS 13", "Apple silicon", 12)


def test_the_readme_names_every_python_that_may_install_the_package():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    allowed = {minor for minor in range(100) if f"3.{minor}" in SpecifierSet(project["requires-python"])}
    assert {minor for *_, minor in PLATFORMS} == allowed
    assert f"Python 3.{min(allowed)} to 3.{max(allowed)}" in README
