//! A program that runs out of descriptors says so, does not spin, loses nothing, and carries on when there are some.

use std::fs;
use std::net::TcpStream;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::{SocketAddr, UnixStream};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use rustix::process::Signal;
use wayray_tests::site::{self, Site, shell};
use wayray_tests::{Process, ProcessHandle, Terminal, program, until};

const HINT: &str = "raise the limit on open files";

/// Returns the process's soft and hard limits on open files.
fn limit_of(process: &ProcessHandle) -> (String, String) {
    let limits = fs::read_to_string(format!("/proc/{}/limits", process.pid)).unwrap();
    let mut values = limits.lines().find_map(|line| line.strip_prefix("Max open files")).unwrap().split_whitespace();
    (values.next().unwrap().into(), values.next().unwrap().into())
}

/// Sets the process's soft limit on open files. It acts as the process's own user, who needs no capability for that.
fn set_limit(process: &ProcessHandle, limit: &str) {
    let owner = fs::metadata(format!("/proc/{}", process.pid)).unwrap();
    let mut prlimit = Command::new("prlimit");
    prlimit.arg(format!("--pid={}", process.pid)).arg(format!("--nofile={limit}:")).uid(owner.uid()).gid(owner.gid());
    assert!(prlimit.status().unwrap().success());
}

fn restore_limit(process: &ProcessHandle) {
    set_limit(process, &limit_of(process).1);
}

/// Returns a command that runs one of WayRay's programs with at most `limit` open files.
fn with_limit(site: &Site, name: &str, limit: u32) -> Command {
    let mut command = wayray_tests::Server::isolated("prlimit", Path::new("/root"));
    command.arg(format!("--nofile={limit}")).arg(site.command(name).get_program());
    command
}

/// Asserts that the process uses almost no CPU. Load can only hide a spinning process, and never fail an idle one.
#[track_caller]
fn assert_idle(process: &ProcessHandle) {
    let ticks = || -> u64 {
        let stat = fs::read_to_string(format!("/proc/{}/stat", process.pid)).unwrap();
        stat.rsplit_once(") ").unwrap().1.split(' ').skip(11).take(2).map(|ticks| ticks.parse::<u64>().unwrap()).sum()
    };
    let before = ticks();
    std::thread::sleep(Duration::from_millis(600));
    assert!(ticks() - before < 12, "it spins");
}

#[test]
fn the_server() {
    site::enter(|| {
        let site = Site::start();
        let mut terminal = site.log_in(&site.alice);
        let app = site.alice.app("app");
        let server = &site.server().running;
        // The server may not poll more descriptors than its limit, and those below 12 stay open for its whole life.
        set_limit(server, "12");
        let mut listing = Process::spawn("ctl", site.command("wayrayctl").arg("sessions"));
        let mut new_terminal = Terminal::spawn(site.client(site.address).args(["--size", "800x600"]));
        assert!(site.server().await_logs("wayrayctl must wait: Too many open files", 1)[0].contains(HINT));
        assert!(site.server().await_logs("starting the greeter", 1)[0].contains("Too many open files"));
        assert_idle(server);
        terminal.run("wait window app\ntype a").sync();

        restore_limit(server);
        assert!(listing.finish().output.concat().contains("alice"));
        new_terminal.log_in(&site.alice).run("type b").sync();
        assert_eq!(app.seen().text, "ab");
    });
}

#[test]
fn a_server_that_starts_with_too_few_forgets_no_desktop() {
    site::enter(|| {
        let mut site = Site::start();
        let terminal = site.log_in(&site.alice);
        let app = site.alice.app("app");
        drop(terminal);
        site.stop_server(Signal::TERM);
        let serves = |limit: u32| {
            let mut server = Process::spawn("server", &mut with_limit(&site, "wayray-server", limit));
            let is_serving = || server.errors().iter().any(|line| line.contains("serving;"));
            until("the server to serve or end", || is_serving() || !server.running.is_alive());
            if is_serving() {
                return true;
            }
            server.finish().assert_refused(HINT);
            false
        };
        assert!((4..100).position(serves).is_some_and(|refusals| refusals > 0));
        site.start_server();
        site.log_in(&site.alice).run("wait window app\ntype a").sync();
        assert_eq!(app.seen().text, "a");
    });
}

#[test]
fn the_gateway() {
    site::enter(|| {
        let site = Site::start();
        let mut terminal = site.log_in(&site.alice);
        let app = site.alice.app("app");
        let gateway = site.gateway();
        terminal.run("wait window app");
        set_limit(&gateway, "3");
        let _scraper = TcpStream::connect(site.address).unwrap();
        assert_idle(&gateway);
        let new_terminal = Terminal::spawn(site.client(site.address).env("WAYRAY_LOG", "wayray=info"));
        new_terminal.process.await_log("the server has too many files open");
        site.server().await_log(HINT);
        drop(new_terminal);
        terminal.run("type a").sync();

        // The gateway cannot receive the buffers for a new size.
        terminal.run("resize 640x480").await_stats(|stats| stats["state"] == "reconnecting");
        restore_limit(&gateway);
        site.alice.assert_exact(terminal.log_in(&site.alice).run("type b"));
        assert!(gateway.is_alive() && app.seen().text == "ab");
    });
}

#[test]
fn a_session() {
    site::enter(|| {
        let site = Site::start();
        let mut terminal = site.log_in(&site.alice);
        let app = site.alice.app("app");
        let session = site.alice.session();
        let (soft, hard) = limit_of(&session);
        assert_eq!((soft, site.alice.run("ulimit -n").as_str()), (hard, "1024"));
        terminal.run("wait window app");
        set_limit(&session, "3");
        let display = SocketAddr::from_abstract_name(site.alice.run("echo /tmp/.X11-unix/X${DISPLAY#:}")).unwrap();
        let x11 = UnixStream::connect_addr(&display).unwrap();
        site.alice.spawn("(wayland-info >/dev/null && echo served >application)");
        site.alice.spawn(&format!("({} msg nop >/dev/null; echo served >script)", program("wayrayctl").display()));
        terminal.run("type a").sync();
        site.gateway().signal(Signal::KILL);
        for caller in ["an application", "a script", "the gateway"] {
            assert!(site.server().await_logs(&format!("{caller} must wait"), 1)[0].contains(HINT));
        }
        site.server().await_log("cannot start Xwayland: Too many open files");
        assert_idle(&session);

        drop(x11);
        restore_limit(&session);
        until("both to be served", || {
            ["application", "script"].iter().all(|name| site.alice.home().join(name).exists())
        });
        terminal.await_stats(|stats| stats["connections"] == 2 && stats["state"] == "session");
        site.alice.assert_exact(terminal.run("type b"));
        assert_eq!(app.seen().text, "ab");
    });
}

#[test]
fn a_terminal() {
    site::enter(|| {
        let site = Site::start();
        let fingerprint = "ab".repeat(32);
        shell(&format!(
            "mkdir /root/state; printf 'wayray-known-servers 1\na {fingerprint}\nb {fingerprint}\n' >/root/state/known-servers"
        ));
        let connect = format!("{} --fingerprint {} --headless --no-cards", site.address, site.fingerprint());
        for arguments in ["--key-fingerprint", "--forget a", &connect] {
            let stored = || shell("ls -l /root/state; cat /root/state/*");
            let works = |limit: u32| {
                let before = stored();
                let mut client = with_limit(&site, "wayray-client", limit);
                client.args(["--state-dir", "state"]).args(arguments.split(' '));
                let ended = Process::spawn("terminal", &mut client).finish();
                if ended.status.success() {
                    return true;
                }
                ended.assert_refused(HINT);
                assert_eq!(stored(), before);
                false
            };
            assert!((4..100).position(works).is_some_and(|refusals| refusals > 0), "{arguments}");
        }
        assert_eq!(shell("cut -c1 /root/state/known-servers"), "w\nb");
    });
}
