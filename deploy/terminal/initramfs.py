"""The one file that the kernel is given: the system, the client, the scripts that start them, and a site's settings."""

import gzip
import lzma
import stat
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

from system import Kernel

SCRIPTS = Path(__file__).resolve().parent / "root"
FOLDERS = ["dev", "proc", "sys", "run", "tmp", "usr", "modules"]
# Each is a link to its namesake in /usr.
MERGED = ["bin", "sbin", "lib", "lib64"]
# The kernel needs these to mount /usr.
EARLY_MODULES = ["loop", "squashfs"]
# Files outside /usr that the packages' programs read.
FROM_PACKAGES = ["etc/libccid_Info.plist"]

# A path, its mode with the kind of file, and its contents or a link's target.
Entry = tuple[str, int, bytes]


def write_cpio(output: BinaryIO | gzip.GzipFile, entries: Iterable[Entry]) -> None:
    """In the "newc" format, with everything owned by root."""
    for number, (path, mode, data) in enumerate([*entries, ("TRAILER!!!", 0, b"")], 1):
        name = path.encode() + b"\0"
        fields = (number, mode, 0, 0, 1, 0, len(data), 0, 0, 0, 0, len(name), 0)
        head = b"070701" + b"".join(b"%08x" % field for field in fields) + name
        output.writelines([head, bytes(-len(head) % 4), data, bytes(-len(data) % 4)])


def build(output: Path, kernel: Kernel, system: Path, client: Path, settings: str) -> None:
    files = {str(path.relative_to(SCRIPTS)): path.read_bytes() for path in SCRIPTS.rglob("*") if path.is_file()}
    files |= {name: (kernel.tree.root / name).read_bytes() for name in FROM_PACKAGES}
    files["busybox"] = (kernel.tree.usr / "bin/busybox").read_bytes()
    files["wayray/wayray-client"] = client.read_bytes()
    files["etc/wayray/client.toml"] = settings.encode()
    early = kernel.with_dependencies([kernel.by_name[name] for name in EARLY_MODULES if name in kernel.by_name])
    for number, module in enumerate(early):
        unpack = lzma.decompress if module.suffix == ".xz" else bytes
        files[f"modules/{number:02}.ko"] = unpack(module.read_bytes())

    folders = {*FOLDERS, *(str(folder) for name in files for folder in Path(name).parents[:-1])}
    entries = [(name, stat.S_IFDIR | 0o755, b"") for name in sorted(folders)]
    entries += [(name, stat.S_IFLNK | 0o777, f"usr/{name}".encode()) for name in MERGED]
    for name, data in sorted(files.items()):
        entries.append((name, stat.S_IFREG | (0o755 if data.startswith((b"#!", b"\x7fELF")) else 0o644), data))

    with output.open("wb") as file:
        # The kernel reads one archive after another. The system is compressed already.
        write_cpio(file, [("usr.squashfs", stat.S_IFREG | 0o600, system.read_bytes())])
        with gzip.GzipFile("", "wb", compresslevel=6, fileobj=file, mtime=0) as packed:
            write_cpio(packed, entries)
