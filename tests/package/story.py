"""What an administrator does with the packages, in order. Each step builds on those before it."""

import json
import re

from desktop import PASSWORD, Desktop, add_user, logind_sessions
from guest import Guest, until

SETTINGS = "/etc/wayray/server.toml"
INSTALL = "DEBIAN_FRONTEND=noninteractive apt-get install -y"
# A long row of one bright blue.
FOCUSED_FIELD = re.compile(rb"([\x30-\xa0].[\xe0-\xff])\1{300}", re.DOTALL)
MORE_SETTINGS = f"""cat >>{SETTINGS} <<END
[users.bob]
max_memory_mb = 400
max_tasks = 120
END
sed -i 's|^# attach = .*|attach = "touch /root/hooked"|' {SETTINGS}"""
FORKS = """python3 -c '
import os, signal
children = []
try:
    while len(children) < 200:
        children.append(os.fork() or signal.pause())
except BlockingIOError:
    print(len(children))
for child in children:
    os.kill(child, signal.SIGKILL)'"""


class Story:
    def __init__(self, guest: Guest) -> None:
        self.guest = guest

    def test_installing_starts_the_server(self) -> None:
        self.guest.attempt("systemctl is-system-running --wait")
        self.guest.run(f"{INSTALL} /mnt/*.deb")
        self.guest.run("systemctl is-active wayray-server.socket; systemctl is-active wayray-server.service")
        self.guest.run("test -s /var/lib/wayray/fingerprint; wayrayctl doctor; wayray-terminal-image --help")
        assert self.guest.run("systemd-analyze verify --man=no /lib/systemd/system/wayray-*") == ""
        assert not self.guest.attempt("systemctl is-active wayray-terminal wayray-netboot")[0]

    def test_a_login_needs_no_editing_and_logind_lists_it(self) -> None:
        for user in ("alice", "bob", "carol"):
            add_user(self.guest, user)
        self.alice = Desktop(self.guest, "alice", card="04a1b2c3")
        session = logind_sessions(self.guest, "alice")["wayray"]
        assert [session[key] for key in ("Type", "Class", "Remote", "State")] == ["wayland", "user", "yes", "active"]
        seen = self.alice.run("echo $XDG_RUNTIME_DIR; cat /proc/self/cgroup").split()
        assert seen[0] == f"/run/user/{session['User']}" and seen[1].endswith(session["Scope"]), seen
        self.guest.wait("pgrep -u alice -x waybar")
        self.alice.terminal.screenshot("alice-desktop")

    def test_a_desktop_inherits_no_confinement(self) -> None:
        self.guest.run("echo 'alice ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers.d/alice")
        self.alice.run("touch ~/work; sudo touch /etc/by-alice; true <>/dev/fuse; systemctl --user show-environment")
        self.guest.run("test -e /home/alice/work; test -e /etc/by-alice")
        # The namespaces that browsers' sandboxes and Flatpak make.
        self.alice.run("bwrap --unshare-all --ro-bind / / --proc /proc --dev /dev true")
        limits = "grep -E '^(NoNewPrivs|Seccomp|CapBnd|Umask):' /proc/self/status; readlink /proc/self/ns/mnt"
        assert self.alice.run(limits) == self.guest.run(limits)

    def test_a_desktop_has_a_sink_in_the_pipewire_that_systemd_starts(self) -> None:
        self.alice.run('until pw-cli list-objects Node | grep "node.name = .$WAYLAND_DISPLAY"; do sleep 1; done')
        self.alice.run("systemctl --user is-active pipewire.service; test $(pgrep -c -u alice -x pipewire) = 1")

    def test_the_gateway_and_the_greeter_are_confined(self) -> None:
        self.alice.terminal.run("card remove", "wait greeter")
        for user, program in (("wayray", "wayray-gateway"), ("wayray-greeter", "wayray-greeter")):
            pid = self.guest.run(f"pgrep -n -u {user} -x {program}")
            self.guest.run(f"grep 'NoNewPrivs:.1' /proc/{pid}/status; grep wayray-server.service /proc/{pid}/cgroup")
            assert self.guest.run(f"ls -A /proc/{pid}/root/home") == ""
            assert "Read-only" in self.guest.attempt(f"touch /proc/{pid}/root/etc/probe")[1]
        self.alice.terminal.run("card insert 04a1b2c3", "sync")
        # The card goes by way of the server, and keys do not. This is answered once it has been passed on.
        self.guest.run("wayrayctl terminals")
        self.alice.terminal.run("sync")
        self.alice.terminal.enter(PASSWORD)
        self.alice.terminal.run("wait session")

    def test_limits_hold(self) -> None:
        self.guest.run(f"{MORE_SETTINGS}; systemctl reload wayray-server")
        self.guest.wait("journalctl -u wayray-server | grep -q 'settings are reloaded'")
        bob = Desktop(self.guest, "bob")
        self.guest.wait("test -e /root/hooked && pgrep -u bob -x waybar")
        assert 0 < int(bob.run(FORKS)) < 120
        greedy = "python3 -c 'print(len(b\"x\" * (450 << 20)))'"
        assert bob.run(f"{greedy} || echo status $?").endswith("status 137")
        assert self.alice.run(greedy) == str(450 << 20)
        self.guest.run(f"loginctl terminate-session {logind_sessions(self.guest, 'bob')['wayray']['Id']}")
        bob.terminal.run("wait greeter")
        bob.terminal.close()
        self.guest.wait("! pgrep -u bob")

    def test_a_desktop_survives_a_restart_and_a_crash(self) -> None:
        self.alice.survives("systemctl restart wayray-server")
        self.alice.survives("systemctl kill --kill-who=main --signal=KILL wayray-server")

    def test_logind_locks_a_desktop(self) -> None:
        carol = Desktop(self.guest, "carol")
        self.guest.run(f"loginctl lock-session {logind_sessions(self.guest, 'carol')['wayray']['Id']}")
        carol.terminal.run("wait greeter")
        self.guest.run("wayrayctl sessions | grep 'carol.*detached'; wayrayctl terminate carol")
        carol.terminal.close()

    def test_a_terminal_starts_a_stopped_server_by_its_socket(self) -> None:
        self.alice.survives("systemctl stop wayray-server")

    def test_a_reinstall_keeps_desktops_key_cards_and_settings(self) -> None:
        kept = f"cat /var/lib/wayray/fingerprint {SETTINGS}; wayrayctl cards --json"
        before = self.guest.run(kept)
        assert [card["user"] for card in json.loads(self.guest.run("wayrayctl cards --json"))] == ["alice"]
        self.alice.survives(f"{INSTALL} --reinstall /mnt/*.deb")
        assert self.guest.run(kept) == before
        # A program that the desktop starts now is found, though the desktop's own file has been replaced.
        self.alice.run("pkill -u alice -x wayray-wm; until pgrep -u alice -x wayray-wm; do sleep 1; done")

    def test_a_console_login_of_the_same_user_is_left_alone(self) -> None:
        getty = "systemd-run --unit console -p TTYPath=/dev/tty2 -p StandardInput=tty-force"
        self.guest.run(f"{getty} agetty --autologin carol - linux")
        until("the console's login", lambda: "login" in logind_sessions(self.guest, "carol"))
        manager = "runuser -u carol -- env XDG_RUNTIME_DIR=/run/user/$(id -u carol) systemctl --user"
        self.guest.wait(f"{manager} set-environment WAYLAND_DISPLAY=wayland-0")
        before = self.guest.run(f"{manager} show-environment")

        carol = Desktop(self.guest, "carol")
        assert logind_sessions(self.guest, "carol").keys() >= {"login", "wayray"}
        carol.run("dbus-update-activation-environment --systemd WAYLAND_DISPLAY || true")
        assert self.guest.run(f"{manager} show-environment") == before
        self.guest.run("wayrayctl terminate carol")
        until("the desktop's end", lambda: "wayray" not in logind_sessions(self.guest, "carol"))
        assert "login" in logind_sessions(self.guest, "carol")
        assert self.guest.run(f"{manager} show-environment") == before
        assert self.guest.run("ls /run/user/$(id -u carol) | grep wayray || true") == ""
        carol.terminal.close()

        # And the other way round.
        carol = Desktop(self.guest, "carol")
        self.guest.run(f"loginctl terminate-session {logind_sessions(self.guest, 'carol')['login']['Id']}")
        until("the console's logout", lambda: "login" not in logind_sessions(self.guest, "carol"))
        carol.run('test -S "$XDG_RUNTIME_DIR/$WAYLAND_DISPLAY"; systemctl --user show-environment')
        self.guest.run("wayrayctl terminate carol")
        carol.terminal.close()

    def test_the_terminals_unit_takes_the_console(self) -> None:
        self.guest.run("""echo "fingerprint = '$(cat /var/lib/wayray/fingerprint)'" >>/etc/wayray/client.toml""")
        self.guest.run("systemctl enable --now wayray-terminal")
        until("the login screen", lambda: FOCUSED_FIELD.search(self.guest.pixels()))
        assert logind_sessions(self.guest, "wayray-terminal")["wayray-terminal"]["Seat"] == "seat0"
        self.guest.screenshot("console-greeter")
        self.guest.type("alice")
        self.guest.type(PASSWORD)
        self.alice.terminal.run("wait greeter")
        self.guest.wait("wayrayctl sessions | grep 'alice.*attached'")
        self.guest.run("systemctl disable --now wayray-terminal")

    def test_the_netboot_unit_serves_files(self) -> None:
        settings = "dhcp-range=10.0.2.0,proxy,255.255.255.0\\nport=0\\nenable-tftp\\ntftp-root=/srv/wayray/netboot"
        self.guest.run("mkdir -p /srv/wayray/netboot; echo boot >/srv/wayray/netboot/wayray.ipxe")
        self.guest.run(f'echo "{settings}\\npxe-service=x86PC,WayRay,wayray.ipxe" >/srv/wayray/dnsmasq.conf')
        self.guest.run("systemctl enable --now wayray-netboot")
        self.guest.wait("ss -uln | grep :69 && ss -uln | grep :4011")
        assert self.guest.run("busybox tftp -g -r wayray.ipxe -l /tmp/got localhost 2>&-; cat /tmp/got") == "boot"

    def test_another_address_is_never_ignored(self) -> None:
        self.guest.run(f"sed -i 's|^#listen = .*|listen = \"127.0.0.1:4772\"|' {SETTINGS}")
        assert not self.guest.attempt("systemctl restart wayray-server")[0]
        self.guest.wait("journalctl -u wayray-server | grep -q 'disable --now wayray-server.socket'")
        self.guest.run("systemctl disable --now wayray-server.socket; systemctl restart wayray-server")
        assert self.guest.run("ss -ulnH sport 4772").split()[3] == "127.0.0.1:4772"

    def test_only_a_purge_removes_the_key(self) -> None:
        self.guest.run(
            "wayrayctl terminate alice; dpkg --remove wayray-server; test -s /var/lib/wayray/gateway/key.pem"
        )
        self.guest.wait("! pgrep -f '^[^ ]*wayray-'")
        self.guest.run("dpkg --purge wayray-server wayray-client")
        assert self.guest.run("find /etc /var/lib /usr -name '*wayray*'") == ""
