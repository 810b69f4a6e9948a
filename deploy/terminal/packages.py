"""Debian packages, fetched from this machine's mirrors and only unpacked. Nothing is installed, and root is not needed.

As a program, it unpacks the tools of a test: packages.py FOLDER PACKAGE...
"""

import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path

LIBRARIES = Path("usr/lib/x86_64-linux-gnu")
LOADER = "ld-linux-x86-64.so.2"
KERNEL = "linux-image-amd64"
KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"
LISTS_LAST_SECONDS = 24 * 3600


class BuildError(Exception):
    """One line that names the cause and the fix."""


def run(*command: str | Path, folder: Path | None = None, name: str = "") -> str:
    try:
        done = subprocess.run(command, cwd=folder, input="", capture_output=True, text=True, check=False)
    except FileNotFoundError:
        raise BuildError(f"{command[0]} is missing; build the image on Debian 12 or 13 for amd64") from None
    if done.returncode != 0:
        raise BuildError(f"{name or command[0]} failed: {(done.stderr or done.stdout).strip()[-600:]}")
    return done.stdout


class Archive:
    """apt with lists of its own, which include the firmware that this machine's may leave out."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        (folder / "lists/partial").mkdir(parents=True, exist_ok=True)
        (folder / "debs").mkdir(exist_ok=True)
        self.settings = folder / "apt.conf"
        self.settings.write_text(
            f'Dir::Etc::SourceList "{folder}/sources.list"; Dir::Etc::SourceParts "-";\n'
            f'Dir::State::Lists "{folder}/lists"; Dir::Cache "{folder}"; Dir::Cache::pkgcache "pkgcache.bin";\n'
            'Acquire::Languages "none"; Debug::NoLocking "true"; APT::Install-Recommends "false";\n'
            "#clear APT::Update::Post-Invoke;\n#clear APT::Update::Post-Invoke-Success;\n"
        )
        self._update()

    def apt(self, program: str, *arguments: str) -> str:
        return run(
            "env", "LC_ALL=C", program, "-c", self.settings, *arguments, folder=self.folder / "debs", name=program
        )

    def _update(self) -> None:
        stamp = self.folder / "updated"
        if stamp.exists() and time.time() - stamp.stat().st_mtime < LISTS_LAST_SECONDS:
            return
        known = run("apt-get", "indextargets", "--format", "$(REPO_URI) $(RELEASE)", "Origin: Debian").splitlines()
        if not known:
            raise BuildError("apt knows no Debian mirror here; run `apt-get update` on Debian 12 or 13, and try again")
        lines = (f"deb [arch=amd64 signed-by={KEYRING}] {one} main non-free-firmware\n" for one in sorted(set(known)))
        (self.folder / "sources.list").write_text("".join(lines))
        self.apt("apt-get", "-qq", "update", "--error-on=any")
        stamp.touch()

    def kernel(self) -> str:
        return str(re.findall(r"Depends: (linux-image-\S+)", self.apt("apt-cache", "depends", KERNEL))[0])

    def existing(self, names: Sequence[str]) -> list[str]:
        offered = self.apt("apt-cache", "madison", *names).split()
        return [name for name in names if name in offered]

    def fetch(self, names: Sequence[str]) -> list[Path]:
        """These packages, and the libraries that they need and this machine lacks."""
        plan = self.apt("apt-get", "--simulate", "install", "--reinstall", *names)
        planned = re.findall(r"^Inst (\S+) (?:\[\S+\] )?\((\S+) .*\[(\w+)\]\)", plan, re.MULTILINE)
        chosen = {
            self.folder / "debs" / f"{name}_{version.replace(':', '%3a')}_{machine}.deb": f"{name}={version}"
            for name, version, machine in planned
            if name in names or name.startswith("lib")
        }
        if left_out := set(names) - {name for name, _, _ in planned}:
            raise BuildError(f"the mirrors lack this machine's version of {min(left_out)}; upgrade or remove it here")
        # A download that was cut short leaves part of a file, so apt checks them all whenever the set changes.
        stamp = self.folder / "fetched"
        if not is_current(stamp, chosen.values()):
            print(f"Fetching {len(chosen)} packages", flush=True)
            for old in set((self.folder / "debs").iterdir()) - set(chosen):
                old.unlink()
            self.apt("apt-get", "-qq", "download", *chosen.values())
            mark_current(stamp, chosen.values())
        return sorted(chosen)


def is_current(stamp: Path, facts: Iterable[object]) -> bool:
    """If it is not, the stamp is removed, so that work which is then interrupted counts for nothing."""
    if stamp.exists() and stamp.read_text() == "\n".join(map(str, facts)):
        return True
    stamp.unlink(missing_ok=True)
    return False


def mark_current(stamp: Path, facts: Iterable[object]) -> None:
    stamp.write_text("\n".join(map(str, facts)))


class Tree:
    """Unpacked packages, whose programs can be run where they lie."""

    def __init__(self, root: Path, debs: Sequence[Path]) -> None:
        self.root = root
        self.usr = root / "usr"
        names = [deb.name for deb in debs]
        if not is_current(root / "unpacked", names):
            print(f"Unpacking {len(debs)} packages", flush=True)
            shutil.rmtree(root, ignore_errors=True)
            for folder in ("bin", "sbin", "lib", "lib64"):
                (self.usr / folder).mkdir(parents=True)
                (root / folder).symlink_to(f"usr/{folder}")
            script = 'dpkg-deb --fsys-tarfile "$1" | tar -x --keep-directory-symlink --no-same-owner -C "$2"'
            for deb in debs:
                run("bash", "-o", "pipefail", "-c", script, "unpack", deb, root, name=f"unpacking {deb.name}")
            mark_current(root / "unpacked", names)
        own = root / LIBRARIES / LOADER
        self.loader = own if own.exists() else Path("/lib64") / LOADER
        self.library_path = ":".join(str(root / LIBRARIES / folder) for folder in ("", "systemd", "pipewire-0.3"))

    def run(self, program: str, *arguments: str | Path, name: str = "") -> str:
        """`name` is for a program that does several jobs, by the name that it is called."""
        name = name or Path(program).name
        loading = (self.loader, "--library-path", self.library_path, "--argv0", name)
        return run("env", f"PATH={self.usr}/bin:/usr/bin:/bin", *loading, self.usr / program, *arguments, name=name)

    def libraries_of(self, file: Path) -> dict[str, Path]:
        """By name, from this tree or else from this machine."""
        listing = run(self.loader, "--library-path", self.library_path, "--list", file.absolute())
        return {name: Path(path) for name, path in re.findall(r"^\t([^/\s]+) => (/.*) \(0x", listing, re.MULTILINE)}


if __name__ == "__main__":
    try:
        place = Path(sys.argv[1]).absolute()
        Tree(place / "files", Archive(place / "apt").fetch(sys.argv[2:]))
    except BuildError as error:
        sys.exit(str(error))
