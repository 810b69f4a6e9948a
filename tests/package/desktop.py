"""A user of the guest, logged in to the default desktop."""

import shlex

from guest import Guest, Terminal

PASSWORD = "correcthorse"


def add_user(guest: Guest, name: str) -> None:
    guest.run(f"useradd --create-home --shell /bin/bash {name}; echo {name}:{PASSWORD} | chpasswd -c SHA512")


def logind_sessions(guest: Guest, user: str) -> dict[str, dict[str, str]]:
    """By PAM service."""
    ids = guest.run(f"loginctl list-sessions --no-legend | awk '$3 == \"{user}\" {{ print $1 }}'").split()
    texts = [guest.attempt(f"loginctl show-session {one}")[1] for one in ids]
    sessions = [dict(line.split("=", 1) for line in text.splitlines() if "=" in line) for text in texts]
    return {session["Service"]: session for session in sessions if session.get("State", "closing") != "closing"}


class Desktop:
    def __init__(self, guest: Guest, user: str, card: str = "") -> None:
        self.guest, self.user, self.terminal = guest, user, Terminal(guest)
        self.terminal.run("wait greeter")
        if card:
            self.terminal.run(f"card insert {card}")
        self.terminal.screenshot(f"{user}-greeter")
        self.terminal.enter(user)
        self.terminal.enter(PASSWORD)
        self.terminal.run("wait session", "wait window foot")

    def attempt(self, script: str) -> tuple[bool, str]:
        """Types a command into foot. Whether it succeeded, and what it printed."""
        job = self.guest.run(
            f'job=$(mktemp -d); chown {self.user} "$job"; printf %s {shlex.quote(script)} >"$job/do"; echo "$job"'
        )
        self.terminal.enter(f"sh -e {job}/do >{job}/out 2>&1; echo $? >{job}/status")
        return self.guest.attempt(
            f"until [ -s {job}/status ]; do sleep 1; done; cat {job}/out; exit $(cat {job}/status)"
        )

    def run(self, script: str) -> str:
        succeeded, text = self.attempt(script)
        assert succeeded, f"{script} failed in {self.user}'s desktop: {text}"
        return text

    def survives(self, script: str) -> None:
        """The script replaces the server. The terminal must come back, with no password, to the same shell."""
        shell, server = self.run("echo $PPID"), self.guest.run("systemctl show -P MainPID wayray-server")
        connections = self.terminal.connections()
        self.guest.run(script)
        self.terminal.await_connection(connections + 1)
        assert self.guest.run("systemctl show -P MainPID wayray-server") not in (server, "0")
        assert self.run("echo $PPID") == shell
