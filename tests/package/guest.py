"""A QEMU guest that runs shell commands, and a headless terminal on this machine that reaches its UDP port."""

import base64
import json
import os
import socket
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

# The processor is emulated, on a machine that may be busy.
TIMEOUT = 400
POLL = 0.3


def until(what: str, condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + TIMEOUT
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(POLL)


class Channel:
    """QMP, which QEMU and its agent in the guest both speak."""

    def __init__(self, path: Path) -> None:
        connection = socket.socket(socket.AF_UNIX)
        until(f"QEMU to open {path}", lambda: connection.connect_ex(str(path)) == 0)
        connection.settimeout(TIMEOUT)
        self.stream = connection.makefile("rw")

    def ask(self, command: str, arguments: dict[str, Any]) -> Any:
        print(json.dumps({"execute": command, "arguments": arguments}), file=self.stream, flush=True)
        answer = next(one for one in map(json.loads, self.stream) if "return" in one or "error" in one)
        assert "return" in answer, answer
        return answer["return"]


def start_qemu(tools: Path, system: Path, packages: Path, sockets: Path, logs: Path) -> "subprocess.Popen[bytes]":
    libraries = tools / "usr/lib/x86_64-linux-gnu"
    command: list[str | Path] = [tools / "usr/bin/qemu-system-x86_64", "-machine", "q35", "-accel", "tcg", "-m", "2048"]
    command += [
        "-nodefaults",
        "-no-user-config",
        "-no-reboot",
        "-display",
        "none",
        "-serial",
        f"file:{logs}/console.log",
    ]
    command += ["-L", tools / "usr/share/qemu", "-L", tools / "usr/share/seabios"]
    command += ["-kernel", system / "vmlinuz", "-initrd", system / "initrd.img"]
    command += ["-append", "root=/dev/vda rw console=ttyS0 quiet mitigations=off panic=-1"]
    command += ["-drive", f"file={system}/root.img,format=raw,if=virtio,snapshot=on"]
    command += ["-drive", f"file={packages},format=raw,if=virtio,readonly=on"]
    command += ["-netdev", "user,id=net,hostfwd=udp:127.0.0.1:4772-:4772"]
    command += ["-qmp", f"unix:{sockets}/qmp,server=on,wait=off"]
    command += ["-chardev", f"socket,id=agent,path={sockets}/agent,server=on,wait=off"]
    devices = ["virtio-net-pci,netdev=net,romfile=", "virtio-gpu-pci", "virtio-keyboard-pci", "virtio-rng-pci"]
    for device in [*devices, "virtio-serial-pci", "virtserialport,chardev=agent,name=org.qemu.guest_agent.0"]:
        command += ["-device", device]
    environment = os.environ | {"LD_LIBRARY_PATH": str(libraries), "QEMU_MODULE_DIR": str(libraries / "qemu")}
    return subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL)


class Guest:
    def __init__(self, sockets: Path, logs: Path, client: Path) -> None:
        self.logs, self.client, self.state = logs, client, sockets
        self.monitor, self.agent = Channel(sockets / "qmp"), Channel(sockets / "agent")
        self.monitor.ask("qmp_capabilities", {})
        self.transcript = (logs / "commands.log").open("a", buffering=1)
        self.terminals: list[Terminal] = []

    def attempt(self, script: str) -> tuple[bool, str]:
        """As root. Whether it succeeded, and what it printed."""
        arguments = [str(TIMEOUT), "/bin/sh", "-ec", f"export PATH=/usr/sbin:/usr/bin; exec 2>&1; {script}"]
        job = self.agent.ask("guest-exec", {"path": "/usr/bin/timeout", "arg": arguments, "capture-output": True})
        while not (status := self.agent.ask("guest-exec-status", job))["exited"]:
            time.sleep(POLL)
        text = base64.b64decode(status.get("out-data", "")).decode(errors="replace").strip()
        print(f"# {script}\n{text}\n[{status.get('exitcode')}]", file=self.transcript)
        return status.get("exitcode") == 0, text

    def run(self, script: str) -> str:
        succeeded, text = self.attempt(script)
        assert succeeded, f"{script} failed: {text}"
        return text

    def wait(self, script: str) -> None:
        self.run(f"until {script}; do sleep 1; done")

    def type(self, line: str) -> None:
        """On the guest's own keyboard; small letters only."""
        for key in [*line, "ret"]:
            events = [{"down": down, "key": {"type": "qcode", "data": key}} for down in (True, False)]
            self.monitor.ask("input-send-event", {"events": [{"type": "key", "data": event} for event in events]})

    def pixels(self) -> bytes:
        """What its monitor shows, as a PPM."""
        self.monitor.ask("screendump", {"filename": str(self.state / "screen")})
        return (self.state / "screen").read_bytes()

    def screenshot(self, name: str) -> None:
        self.monitor.ask("screendump", {"filename": str(self.logs / f"{name}.png"), "format": "png"})


class Terminal:
    def __init__(self, guest: Guest) -> None:
        self.guest = guest
        pin = guest.run("cat /var/lib/wayray/fingerprint")
        command: list[str | Path] = [guest.client, "127.0.0.1", "--headless", "--size", "1024x640"]
        command += ["--fingerprint", pin, "--state-dir", guest.state, "--no-cards"]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        guest.terminals.append(self)

    def ask(self, line: str) -> str:
        assert self.process.stdin and self.process.stdout
        print(line, file=self.process.stdin, flush=True)
        answer = self.process.stdout.readline().strip()
        print(f"> {line}\n{answer}", file=self.guest.transcript)
        assert answer, "the terminal has ended"
        return str(answer)

    def run(self, *lines: str) -> None:
        for line in lines:
            if line.startswith(("wait", "sync")):
                # Its own timeout is too short for the guest.
                until(line, lambda: self.ask(line) == "ok")  # noqa: B023
            else:
                assert self.ask(line) == "ok", line

    def enter(self, line: str) -> None:
        self.run(f"type {line}", "key Return")

    def connections(self) -> int:
        return int(json.loads(self.ask("stats").removeprefix("ok "))["connections"])

    def await_connection(self, number: int) -> None:
        until("the terminal to reconnect", lambda: self.connections() >= number)
        self.run("wait session", "sync")

    def screenshot(self, name: str) -> None:
        self.run("sync", f"screenshot {self.guest.logs}/{name}.png")

    def close(self) -> None:
        self.process.terminate()
        self.process.wait()
