"""What is installed and packaged from the build in $PCC_BUILD_DIR, used outside the checkout."""
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("PCC_BUILD_DIR", ROOT / "build")).resolve()
PROGRAMS = {"pcc-agent": 8, "pcc-rib": 8, "pccctl": 1}  # With their manual sections.


def run(*command, **keywords):
    result = subprocess.run(command, capture_output=True, text=True, **keywords)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr


def run_main_job(programs):
    run(sys.executable, "-m", "pytest", ROOT / "tests/e2e/test_main_job.py", cwd=programs,
        env={**os.environ, "PCC_BIN_DIR": str(programs)})


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    folder = tmp_path_factory.mktemp("package")
    run("cpack", "-G", "DEB", "-B", folder, cwd=BUILD)
    return next(folder.glob("pcc-agent_*.deb"))


@pytest.fixture(scope="module")
def root(package):
    run("dpkg-deb", "--raw-extract", package, package.parent / "root")
    return package.parent / "root"


def test_the_unpacked_package_runs_the_main_job(root):
    run_main_job(root / "usr/bin")


def test_every_library_that_is_loaded_is_a_dependency(package, root):
    depends = re.findall(r"(?:^|, )([^ ,]+)", run("dpkg-deb", "-f", package, "Depends").strip())
    installed = run("dpkg-query", "-W", "-f", "${binary:Package} ${Package} ${Provides}\n")
    names = (re.split("[ ,]", line) for line in installed.splitlines())
    provided = run("dpkg", "-L", *(each[0] for each in names if set(each) & set(depends)))
    for program in PROGRAMS:
        needed = re.findall(r"NEEDED +(\S+)", run("objdump", "-p", root / "usr/bin" / program))
        assert needed and [each for each in needed if f"/{each}\n" not in provided] == []
    assert not [each for each in depends if each.endswith("-dev")]


def test_the_conffiles_are_all_of_etc_and_are_valid(root):
    files = sorted(f"/{path.relative_to(root)}" for path in root.glob("etc/**/*") if path.is_file())
    assert files == (root / "DEBIAN/conffiles").read_text().split()
    run(root / "usr/bin/pcc-agent", "--config", root / "etc/pcc-agent/agent.yaml", "--check")
    run(root / "usr/bin/pcc-rib", "--file", root / "etc/pcc-agent/rib.yaml", "--check")


@pytest.mark.skipif(os.geteuid() != 0, reason="dpkg needs root")
def test_dpkg_makes_the_users_keeps_edits_and_purges(package, tmp_path):
    def dpkg(*arguments):
        run("dpkg", f"--root={tmp_path}", f"--log={tmp_path}/log", "--force-depends",
            "--force-script-chrootless", *arguments)

    (tmp_path / "var/lib/dpkg").mkdir(parents=True)
    dpkg("--install", package)
    assert re.findall(r"(?m)^pcc-\w+", (tmp_path / "etc/passwd").read_text()) == [
        "pcc-agent", "pcc-rib"]
    config = tmp_path / "etc/pcc-agent/agent.yaml"
    config.write_text("edited")
    dpkg("--install", package)
    assert config.read_text() == "edited"
    dpkg("--purge", "pcc-agent")
    assert not config.exists() and not (tmp_path / "usr/bin/pcc-agent").exists()


@pytest.mark.parametrize("unit, capabilities", [
    ("pcc-agent", ""), ("pcc-rib", "CAP_NET_ADMIN CAP_NET_RAW CAP_NET_BIND_SERVICE")])
def test_the_units_are_valid_and_hardened(root, tmp_path, unit, capabilities):
    text = (root / f"usr/lib/systemd/system/{unit}.service").read_text()
    assert f"\nCapabilityBoundingSet={capabilities}\n" in text
    # systemd looks for the programs in the system's folders, where they are not installed.
    file = tmp_path / f"{unit}.service"
    file.write_text(re.sub(r"(?m)^(Exec\w+=)(?=pcc)", rf"\1{root}/usr/bin/", text))
    assert unit not in run("systemd-analyze", "verify", "--man=no", file)
    run("systemd-analyze", "security", "--offline=yes", "--threshold=20", file)


def test_the_zebra_drop_in_is_valid_and_takes_every_capability_away(root, tmp_path):
    def install(source, name):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        text = re.sub(r"(?m)^(Exec\w+=)(?=pcc)", rf"\1{root}/usr/bin/", source.read_text())
        (tmp_path / name).write_text(text)

    for unit in (root / "usr/lib/systemd/system").iterdir():
        install(unit, unit.name)
    install(root / "usr/share/pcc-agent/zebra.conf", "pcc-rib.service.d/zebra.conf")
    for unit in ("pcc-rib.service", "pcc-rib-zebra.service"):
        assert "pcc-rib" not in run("systemd-analyze", "verify", "--man=no", tmp_path / unit)
        report = run("systemd-analyze", "security", "--offline=yes", "--threshold=20",
                     "--json=short", tmp_path / unit)
        exposed = [each["name"] for each in json.loads(report) if each["set"] is False]
        assert exposed and not [name for name in exposed if "Capabilit" in name]


def commands(program, words=()):
    """Yields the words of each command that --help lists, with its options and subcommands."""
    text = run(program, *words, "--help")
    children = re.findall(r"(?m)^  ([a-z][-a-z]*)", text.partition("\nSubcommands:\n")[2]
                          .partition("\n\n")[0])
    yield words, re.findall(r"(?m)^  (?:-\w,)?(--[-a-z0-9]+)", text) + children
    for child in children:
        yield from commands(program, (*words, child))


@pytest.mark.parametrize("program", PROGRAMS)
def test_the_manual_and_completion_know_every_command_and_option(root, program):
    page = root / f"usr/share/man/man{PROGRAMS[program]}/{program}.{PROGRAMS[program]}"
    assert run("groff", "-man", "-ww", "-z", page) == ""
    manual = page.read_text().replace("\\-", "-")
    script = (f'. {root}/usr/share/bash-completion/completions/{program}; COMP_WORDS=("$@");'
              'COMP_CWORD=$(($# - 1)); _pcc; echo "${COMPREPLY[@]}"')
    for words, names in commands(root / "usr/bin" / program):
        assert names and [name for name in names if name not in manual] == []
        offered = [name for start in ("", "-") for name in run(
            "bash", "-c", script, "bash", root / "usr/bin" / program, *words, start).split()]
        assert set(names) <= set(offered)


def test_the_installed_protos_compile(root, tmp_path):
    files = [path.relative_to(ROOT / "proto") for path in ROOT.glob("proto/pcc/v1/*.proto")]
    run("protoc", f"--python_out={tmp_path}", *files, cwd=root / "usr/include")


def test_an_outside_project_links_the_installed_library(tmp_path):
    run("cmake", "--install", BUILD, env={**os.environ, "DESTDIR": str(tmp_path)})
    assert not (tmp_path / "etc").exists()
    shutil.copytree(Path(__file__).with_name("consumer"), tmp_path / "consumer")
    run("cmake", "-S", "consumer", "-B", "build", f"-DCMAKE_PREFIX_PATH={tmp_path}/usr/local",
        cwd=tmp_path)
    run("cmake", "--build", "build", cwd=tmp_path)
    assert run(tmp_path / "build/consumer", input="\x20\x02\x00\x04") == "conforms\n"
    assert "expected SRP" in run(tmp_path / "build/consumer", input="\x20\x0b\x00\x04")


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is not a git checkout")
def test_a_build_from_a_git_url_runs_the_main_job(tmp_path):
    run("git", "clone", f"file://{ROOT}", "clone", cwd=tmp_path)
    # With the generator and flags of tests/run, ccache has every object already.
    run("cmake", "-B", "build", "-G", "Ninja", "-DPCC_WERROR=ON", cwd=tmp_path / "clone")
    run("cmake", "--build", "build", "-j", str(os.cpu_count()), "--target", *PROGRAMS,
        cwd=tmp_path / "clone")
    run_main_job(tmp_path / "clone/build/bin")
