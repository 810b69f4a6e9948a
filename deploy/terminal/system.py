"""The terminal's /usr: a squashfs, which stays compressed in RAM and is the same for every site."""

import shutil
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from packages import LIBRARIES, LOADER, BuildError, Tree, is_current, mark_current, run

LINKS = {
    "lib/systemd/systemd-udevd": "../../bin/udevadm",
    "sbin/modprobe": "../bin/kmod",
    "share/icons/default": "DMZ-White",
}


def matching(folder: Path, patterns: Iterable[str]) -> Iterator[Path]:
    """Files and links; a folder stands for all that it holds."""
    for pattern in patterns:
        for found in folder.glob(pattern):
            inside = found.rglob("*") if found.is_dir() and not found.is_symlink() else [found]
            yield from (path for path in inside if path.is_symlink() or path.is_file())


class Kernel:
    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self.image = next((tree.root / "boot").glob("vmlinuz-*"))
        self.release = self.image.name.removeprefix("vmlinuz-")
        self.folder = tree.usr / "lib/modules" / self.release
        self.by_name = {module_name(path.name): path for path in self.folder.rglob("*.ko*")}

    def field(self, name: str, modules: Iterable[Path]) -> list[str]:
        return self.tree.run("bin/kmod", "--field", name, *modules, name="modinfo").replace(",", " ").split()

    def with_dependencies(self, modules: Sequence[Path]) -> list[Path]:
        """Each comes after those that it needs."""
        if not modules:
            return []
        needed = sorted({self.by_name[module_name(name)] for name in self.field("depends", modules)})
        return list(dict.fromkeys([*self.with_dependencies(needed), *modules]))

    def firmware(self, modules: Sequence[Path]) -> Iterator[tuple[Path, Path]]:
        """Each file's name, and the file itself: many names are links."""
        folder = self.tree.usr / "lib/firmware"
        for name in set(self.field("firmware", modules)):
            if (folder / name).is_file():
                yield Path("lib/firmware") / name, (folder / name).resolve()


def module_name(file: str) -> str:
    return file.split(".")[0].replace("-", "_")


def is_elf(path: Path) -> bool:
    if (path.is_symlink() and ".so" not in path.name) or not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) == b"\x7fELF"


def build(kernel: Kernel, files: Sequence[str], modules: Sequence[str], client: Path, cache: Path) -> Path:
    tree = kernel.tree
    chosen = {path.relative_to(tree.usr): path for path in matching(tree.usr, files)}
    libraries = {LOADER: tree.loader}
    try:
        libraries |= tree.libraries_of(client)
    except BuildError as error:
        raise BuildError(f"{client} does not run here; give --client a wayray-client that does ({error})") from None
    for name, path in list(chosen.items()):
        if is_elf(path):
            libraries |= tree.libraries_of(path)
            chosen[name] = path.resolve()
    chosen |= {LIBRARIES.relative_to("usr") / name: path.resolve() for name, path in libraries.items()}
    chosen[Path("lib64") / LOADER] = tree.loader.resolve()

    image, stamp = cache / "usr.squashfs", cache / "usr.contents"
    facts = [f"{name} {path.lstat().st_size} {path.lstat().st_mtime}" for name, path in sorted(chosen.items())]
    facts += [*modules, repr(LINKS), (tree.root / "unpacked").read_text()]
    if is_current(stamp, facts) and image.exists():
        return image

    print("Compressing the system", flush=True)
    drivers = kernel.with_dependencies(sorted(matching(kernel.folder / "kernel", modules)))
    chosen |= {path.relative_to(tree.usr): path for path in [*drivers, *kernel.folder.glob("modules.*")]}
    chosen |= kernel.firmware(drivers)
    root = cache / "system"
    shutil.rmtree(root, ignore_errors=True)
    usr = root / "usr"
    for name, path in chosen.items():
        (usr / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, usr / name, follow_symlinks=False)
    for link, target in LINKS.items():
        (usr / link).parent.mkdir(parents=True, exist_ok=True)
        (usr / link).symlink_to(target)
    (root / "lib").symlink_to("usr/lib")
    tree.run("bin/kmod", "--basedir", root, kernel.release, name="depmod")
    for applet in run(tree.usr / "bin/busybox", "--list").split():
        if not (usr / "bin" / applet).exists() and not (usr / "sbin" / applet).is_symlink():
            (usr / "bin" / applet).symlink_to("/busybox")
    packing = ("-noappend", "-all-root", "-no-xattrs", "-b", "256K", "-comp", "zstd", "-Xcompression-level", "9")
    tree.run("bin/mksquashfs", usr, image, *packing)
    shutil.rmtree(root)
    mark_current(stamp, facts)
    return image
