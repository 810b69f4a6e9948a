"""The guest's disk: Debian with systemd and all that the packages ask for, but not the packages themselves."""

import re
import shutil
import subprocess
from pathlib import Path

BASE = ["systemd-sysv", "udev", "dbus", "dbus-user-session", "login", "linux-image-amd64", "initramfs-tools", "zstd"]
TOOLS = ["qemu-guest-agent", "sudo", "bubblewrap", "procps", "iproute2", "busybox"]
FILES = {
    "etc/fstab": "/dev/vda / ext4 defaults 0 0\n/dev/vdb /mnt ext4 ro 0 0\n",
    "etc/initramfs-tools/conf.d/guest": "MODULES=list\nBUSYBOX=n\nRESUME=none\nCOMPRESSLEVEL=1\n",
    "usr/share/initramfs-tools/modules.d/guest": "virtio_pci\nvirtio_blk\next4\ncrc32c_generic\n",
    # The address is QEMU's own for its guest, on a network that exists only inside that process.
    "etc/systemd/network/guest.network": "[Match]\nType=ether\n[Network]\nAddress=10.0.2.15/24\n",
    "etc/systemd/system.conf.d/guest.conf": "[Manager]\nDefaultTimeoutStartSec=600\nDefaultDeviceTimeoutSec=600\n",
}


def output(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def wanted_by(debs: list[Path]) -> list[str]:
    fields = ",".join(output("dpkg-deb", "--field", deb, field) for deb in debs for field in ("Depends", "Recommends"))
    names = {name for name in re.findall(r"(?:^|,)\s*([\w.+-]+)", fields) if not name.startswith("wayray")}
    return sorted(names)


def make_disk(disk: Path, contents: Path, size: str) -> None:
    disk.unlink(missing_ok=True)
    output("mke2fs", "-q", "-t", "ext4", "-O", "^has_journal", "-d", contents, disk, size)


def build(folder: Path, debs: list[Path]) -> None:
    """Writes vmlinuz, initrd.img and root.img, for the release that the packages were built on."""
    number = re.findall(r"\+deb(\d+)_", debs[0].name)[0]
    recipe = [{"12": "bookworm", "13": "trixie"}[number], *BASE, *TOOLS, *wanted_by(debs)]
    stamp, facts = folder / "recipe", repr((recipe, FILES))
    if stamp.exists() and stamp.read_text() == facts:
        return
    print("Making the guest's system", flush=True)
    # A run that was cut short may have left /dev or /proc mounted inside.
    output("rm", "-rf", "--one-file-system", folder)
    root, extra = folder / "root", folder / "extra"
    for name, text in FILES.items():
        (extra / name).parent.mkdir(parents=True, exist_ok=True)
        (extra / name).write_text(text)
    options = [
        "--quiet",
        "--variant=apt",
        f"--include={','.join(recipe[1:])}",
        "--dpkgopt=force-unsafe-io",
        f"--essential-hook=sync-in {extra} /",
        '--customize-hook=chroot "$1" systemctl enable systemd-networkd',
        '--customize-hook=echo guest >"$1/etc/hostname"; echo 127.0.0.1 localhost guest >"$1/etc/hosts"',
        '--customize-hook=rm -f "$1/etc/resolv.conf"',
    ]
    output("unshare", "--mount", "mmdebstrap", *options, recipe[0], root)
    for name in ("vmlinuz", "initrd.img"):
        shutil.copyfile(next((root / "boot").glob(f"{name}-*")), folder / name)
    make_disk(folder / "root.img", root, "4G")
    shutil.rmtree(root)
    stamp.write_text(facts)
