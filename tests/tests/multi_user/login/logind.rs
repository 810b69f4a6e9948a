//! logind's `Lock` signal, on a real system bus. `make test-package` has the real logind.

use std::fs;
use std::process::Command;

use wayray_tests::site::{self, Site};
use wayray_tests::{Process, until};

const PAM: &str = "auth required pam_unix.so nodelay\naccount required pam_unix.so\nsession required pam_env.so\n";
const BUS: &str = r#"<busconfig><listen>unix:path=/run/dbus/system_bus_socket</listen>
<policy context="default"><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>"#;
/// A script that, for each line that it reads, has an impostor lock the session `7bob`, and then logind lock `7alice`.
const SIGNALS: &str = r#"
import dbus, sys
impostor, logind = (dbus.bus.BusConnection("unix:path=/run/dbus/system_bus_socket") for _ in range(2))
logind.request_name("org.freedesktop.login1")
for line in sys.stdin:
    for bus, name in ((impostor, "_37bob"), (logind, "_37alice")):
        path = "/org/freedesktop/login1/session/" + name
        bus.send_message(dbus.lowlevel.SignalMessage(path, "org.freedesktop.login1.Session", "Lock"))
        bus.list_names()
    print(flush=True)
"#;

#[test]
fn logind_alone_can_lock_a_desktop_even_one_that_an_earlier_server_started() {
    site::enter(|| {
        fs::create_dir("/run/dbus").unwrap();
        fs::write("/run/bus.conf", BUS).unwrap();
        let arguments = ["--config-file=/run/bus.conf", "--print-address"];
        let mut bus = Process::spawn("bus", Command::new("dbus-daemon").args(arguments));
        bus.read_line();
        let mut signals = Process::spawn("signals", Command::new("/usr/bin/python3").args(["-c", SIGNALS]));
        fs::write("/etc/security/pam_env.conf", "XDG_SESSION_ID DEFAULT=7@{PAM_USER}\n").unwrap();
        let mut site = Site::builder().pam(PAM).start();
        // No event says when the server's monitor has joined the bus, so the signal is sent until it works.
        let mut lock = |site: &Site| {
            until("alice's desktop to be locked", || {
                signals.write_line("");
                signals.read_line();
                site.server().errors().iter().any(|line| line.contains("event=detach user=alice"))
            });
        };
        let mut hers = site.log_in(&site.alice);
        let his = site.log_in(&site.bob);
        lock(&site);
        hers.run("wait greeter");
        assert!(site.rows("sessions").iter().any(|row| row["user"] == "bob" && row["state"] == "attached"));

        drop((hers, his));
        site.stop_server(rustix::process::Signal::TERM);
        site.start_server();
        let mut hers = site.log_in(&site.alice);
        lock(&site);
        hers.run("wait greeter");
    });
}
