"""What a PC's firmware needs to fetch the image: iPXE, its script, and settings for dnsmasq."""

import shutil
import socket
import struct
from ipaddress import IPv4Address, IPv4Network
from pathlib import Path

from packages import Tree

# dnsmasq's names for kinds of firmware. Most UEFI PCs claim to be the last.
LOADERS = {"x86PC": "undionly.kpxe", "x86-64_EFI": "snponly.efi", "BC_EFI": "snponly.efi"}


def local_networks() -> list[IPv4Network]:
    """Those that this machine reaches with no router."""
    rows = [line.split() for line in Path("/proc/net/route").read_text().splitlines()[1:]]
    routes = [[socket.inet_ntoa(struct.pack("=I", int(row[column], 16))) for column in (1, 2, 7)] for row in rows]
    direct = {IPv4Network(f"{start}/{mask}") for start, router, mask in routes if not int(IPv4Address(router))}
    return sorted(network for network in direct if 0 < network.prefixlen < 31 and not network.is_link_local)


def build(output: Path, tree: Tree, kernel_arguments: str, networks: list[IPv4Network], url: str) -> None:
    folder = output / "netboot"
    for loader in set(LOADERS.values()):
        shutil.copyfile(tree.usr / "lib/ipxe" / loader, folder / loader)
    # Names with no URL are fetched from where the script came.
    base = url.rstrip("/") + "/" if url else ""
    (folder / "wayray.ipxe").write_text(
        "#!ipxe\n"
        ":start\n"
        "imgfree\n"
        f"kernel {base}vmlinuz initrd=initrd.img {kernel_arguments} || goto again\n"
        f"initrd {base}initrd.img || goto again\n"
        "boot ||\n"
        ":again\n"
        "echo WayRay could not be loaded. Trying again.\n"
        "sleep 5\n"
        "goto start\n"
    )
    ranges = "".join(f"dhcp-range={network.network_address},proxy,{network.netmask}\n" for network in networks)
    first = "".join(f'pxe-service=tag:!ipxe,{kind},"WayRay",{loader}\n' for kind, loader in LOADERS.items())
    second = "".join(f'pxe-service=tag:ipxe,{kind},"WayRay",wayray.ipxe\n' for kind in LOADERS)
    (output / "dnsmasq.conf").write_text(
        "# Boots every PC that asks on these networks as a WayRay terminal. Your DHCP server still gives the addresses.\n"
        '# Where there is none, replace "NETWORK,proxy" by the first and last address to give out.\n'
        f"{ranges}\n"
        "# No DNS.\n"
        "port=0\n\n"
        "enable-tftp\n"
        f'tftp-root="{folder}"\n'
        "tftp-max=500\n\n"
        "# The firmware gets iPXE, and iPXE gets the script.\n"
        "dhcp-userclass=set:ipxe,iPXE\n"
        'pxe-prompt="WayRay",0\n'
        f"{first}{second}"
    )
