"""The image as a disk for a USB stick: one FAT partition, with SYSLINUX for BIOS and systemd-boot for UEFI."""

import struct
import tempfile
from pathlib import Path

from packages import Tree

SECTOR = 512
MIB = 1 << 20
# Before the partition.
GAP = MIB
# For the loaders, FAT's tables, and a later image that is a little larger.
SPARE = 16 * MIB
BOOTABLE, EFI_SYSTEM = 0x80, 0xEF
# Says that only the sector numbers count.
NO_GEOMETRY = b"\xfe\xff\xff"


def build(disk: Path, tree: Tree, kernel: Path, initramfs: Path, kernel_arguments: str) -> None:
    sectors = (kernel.stat().st_size + initramfs.stat().st_size + SPARE) // MIB * MIB // SECTOR
    partition = struct.pack("<B3sB3sII", BOOTABLE, NO_GEOMETRY, EFI_SYSTEM, NO_GEOMETRY, GAP // SECTOR, sectors)
    code = (tree.usr / "lib/syslinux/mbr/mbr.bin").read_bytes()
    with disk.open("wb") as file:
        file.write(code.ljust(446, b"\0") + partition.ljust(64, b"\0") + b"\x55\xaa")
        file.truncate(GAP + sectors * SECTOR)

    files = {
        "EFI/BOOT/BOOTX64.EFI": (tree.usr / "lib/systemd/boot/efi/systemd-bootx64.efi").read_bytes(),
        "loader/loader.conf": b"timeout 0\neditor no\n",
        "loader/entries/wayray.conf": f"linux /vmlinuz\ninitrd /initrd.img\noptions {kernel_arguments}\n".encode(),
        "syslinux.cfg": (
            "DEFAULT wayray\nPROMPT 0\nNOESCAPE 1\nALLOWOPTIONS 0\n"
            f"LABEL wayray\n  LINUX vmlinuz\n  INITRD initrd.img\n  APPEND {kernel_arguments}\n"
        ).encode(),
    }
    volume = ("-i", f"{disk}@@{GAP}")
    geometry = ("-T", str(sectors), "-h", "64", "-s", "32", "-H", str(GAP // SECTOR))
    tree.run("bin/mtools", *volume, "-F", "-v", "WAYRAY", *geometry, "::", name="mformat")
    with tempfile.TemporaryDirectory() as scratch:
        for name, data in files.items():
            Path(scratch, name).parent.mkdir(parents=True, exist_ok=True)
            Path(scratch, name).write_bytes(data)
        tree.run("bin/mtools", *volume, "-s", *Path(scratch).iterdir(), kernel, initramfs, "::", name="mcopy")
    tree.run("bin/syslinux", "--offset", str(GAP), "--install", disk)
