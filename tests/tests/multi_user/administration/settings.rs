//! `server.toml`: checking it, starting with it, and reloading it.

use std::fs;
use std::net::UdpSocket;

use rustix::process::Signal;
use wayray_tests::site::{self, CONFIG, Site, shell};
use wayray_tests::{Process, ProcessOutput};

fn run_server(site: &Site, arguments: &[&str]) -> ProcessOutput {
    Process::spawn("server", site.command("wayray-server").args(arguments)).finish()
}

#[test]
fn check_gives_file_line_and_fix_in_any_encoding() {
    site::enter(|| {
        let site = Site::builder().prepare();
        let check = |bytes: &[u8]| {
            fs::write("/etc/other.toml", bytes).unwrap();
            run_server(&site, &["--config", "/etc/other.toml", "--check"])
        };
        assert!(check(include_bytes!("../../../../deploy/server.toml")).status.success());
        let misspelt = "\u{feff}name = \"Zoë\"\r\n[login]\r\npam_servce = \"x\"\r\n";
        for bytes in [misspelt.into(), misspelt.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()] {
            check(&bytes).assert_refused("/etc/other.toml:3: unknown key `pam_servce`; did you mean `pam_service`?");
        }
        check(b"name = \"Zo\xeb\"").assert_refused("save it as UTF-8");
        check(b"\ngateway_user = 'nobody2'").assert_refused(":2: gateway_user: there is no user \"nobody2\"; make one");
        check(b"gateway_user = 'root'").assert_refused("an account of its own");
        check(b"greeter_user = 'wayray'").assert_refused("an account of its own");
        check(b"[login]\npam_service = 'absent'").assert_refused(":2: login.pam_service: /etc/pam.d/absent is missing");
        assert!(check(&vec![b' '; 1 << 20]).status.success());
        check(&vec![b'\n'; (1 << 20) + 1]).assert_refused("larger than 1 MiB");
        let doubtful = check(b"[login]\nallow_groups = ['staf']");
        assert!(doubtful.status.success() && doubtful.errors[0].contains("knows no group \"staf\""));
        shell("chmod o+w /etc/other.toml");
        check(b"").assert_refused("chmod o-w");
        run_server(&site, &["--check", "--config", "/absent"]).assert_refused("cannot read /absent");
        assert!(!fs::exists(site::STATE_DIR).unwrap());
    });
}

#[test]
fn a_server_that_cannot_serve_names_the_cause() {
    site::enter(|| {
        let mut site = Site::builder().prepare();
        let as_alice = &mut site.alice.command(wayray_tests::program("wayray-server"));
        Process::spawn("server", as_alice).finish().assert_refused("needs root");
        let taken = UdpSocket::bind(site.address).unwrap();
        run_server(&site, &[]).assert_refused("the port is in use");
        drop(taken);

        site.start_server();
        fs::write("/etc/second.toml", "listen = '127.0.0.1:0'").unwrap();
        run_server(&site, &["--config", "/etc/second.toml"]).assert_refused("another wayray-server is using");
        site.stop_server(Signal::TERM);
        shell("cd /var/lib/wayray/gateway; chown root key.pem");
        run_server(&site, &[]).assert_refused("make it readable by the gateway's user");
        shell("cd /var/lib/wayray/gateway; chown wayray key.pem; mv key.pem certificate.pem /tmp");
        site.start_server();
        site.stop_server(Signal::TERM);
        shell("cp /tmp/key.pem /var/lib/wayray/gateway");
        run_server(&site, &[]).assert_refused("does not match the certificate");
    });
}

#[test]
fn it_serves_with_no_settings_file_at_all() {
    site::enter(|| {
        let mut site = Site::builder().prepare();
        fs::remove_file(CONFIG).unwrap();
        site.start_server();
        site.log_in(&site.alice).run("wait window foot");
    });
}

#[test]
fn a_reload_takes_good_settings_and_keeps_the_old_in_place_of_bad() {
    site::enter(|| {
        let site = Site::start();
        let mut first = site.log_in(&site.alice);
        site.configure("[users.bob]\nexec = 'RELOADED=yes exec sh commands'");
        site.reload();
        site.configure("[limits]\nmax_session = 1");
        site.server().running.signal(Signal::HUP);
        site.server().await_log("keeping the old settings: /etc/wayray/server.toml:3: unknown key `max_session`");
        let _second = site.log_in(&site.bob);
        assert_eq!(site.bob.run("echo $RELOADED"), "yes");

        site.configure("listen = '127.0.0.1:1'\n[limits]\nidle_seconds = 1");
        site.reload();
        site.server().await_log("waits until the server is restarted");
        first.run("wait greeter");
    });
}
