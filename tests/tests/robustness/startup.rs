//! How `wayray-server` starts, and refuses to.

use std::fs;
use std::net::UdpSocket;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;

use rustix::process::Signal;
use tempfile::tempdir;
use wayray_tests::{Process, ProcessOutput, Server, Terminal, program};

/// Starts a single-user server as a person would, with no socket passed in.
fn start(home: &Path, arguments: &[&str]) -> Process {
    let mut command = Server::isolated(program("wayray-server"), home);
    for (flag, default) in [("--listen", "127.0.0.1:0"), ("--exec", "sleep 600")] {
        if !arguments.contains(&flag) {
            command.args([flag, default]);
        }
    }
    Process::spawn("server", command.arg("--single-user").args(arguments))
}

fn start_and_stop(home: &Path) -> ProcessOutput {
    let mut server = start(home, &[]);
    server.read_line();
    server.running.signal(Signal::TERM);
    server.finish()
}

#[test]
fn the_printed_line_connects_a_terminal() {
    let home = tempdir().unwrap();
    let mut server = start(home.path(), &["--state-dir", "it's a $folder"]);
    let line = server.read_line();
    let script = format!("exec {}/{} \"$@\"", program("").display(), line.split_once(": ").unwrap().1);
    Terminal::spawn(Server::isolated("sh", Path::new("/")).args(["-c", &script, "sh"])).run("wait session");
}

#[test]
fn secrets_are_private_and_are_kept_from_one_start_to_the_next() {
    let home = tempdir().unwrap();
    let state = home.path().join("wayray");
    let first = start_and_stop(home.path());
    let mode = |name| state.join(name).metadata().unwrap().permissions().mode() & 0o777;
    assert_eq!([".", "ticket", "key.pem"].map(mode), [0o700, 0o600, 0o600]);
    let read = || ["ticket", "fingerprint"].map(|name| fs::read_to_string(state.join(name)).unwrap());
    let [ticket, fingerprint] = read();
    assert!(ticket.contains(fingerprint.trim()));
    assert!(!format!("{first:?}").contains(ticket.split_whitespace().last().unwrap()), "the secret is in the log");
    start_and_stop(home.path());
    assert_eq!(read(), [ticket, fingerprint]);
}

#[test]
fn a_key_that_is_damaged_unreadable_or_another_certificates() {
    let home = tempdir().unwrap();
    let other = tempdir().unwrap();
    start_and_stop(home.path());
    start_and_stop(other.path());
    let key = home.path().join("wayray/key.pem");
    let attempt = || start(home.path(), &["--exec", "touch started"]).finish();

    fs::copy(other.path().join("wayray/key.pem"), &key).unwrap();
    attempt().assert_refused("match");
    fs::write(&key, "not a key").unwrap();
    attempt().assert_refused("key.pem");
    assert_eq!(fs::read(&key).unwrap(), b"not a key");
    // No mode stops root from reading a file, but no one can read a folder.
    fs::remove_file(&key).and_then(|()| fs::create_dir(&key)).unwrap();
    attempt().assert_refused("key.pem");
    assert!(!home.path().join("started").exists());
}

#[test]
fn a_taken_port_or_a_bad_address() {
    let home = tempdir().unwrap();
    let taken = UdpSocket::bind("127.0.0.1:0").unwrap();
    start(home.path(), &["--listen", &taken.local_addr().unwrap().to_string()]).finish().assert_refused("in use");
    start(home.path(), &["--listen", "127.0.0.1:99999"]).finish().assert_refused("not an address");
}

#[test]
fn a_state_directory_that_is_in_use_is_open_to_all_or_is_a_file() {
    let server = Server::start();
    start(server.home(), &[]).finish().assert_refused("another wayray-server");
    let open = server.home().join("open");
    fs::create_dir(&open).and_then(|()| fs::set_permissions(&open, PermissionsExt::from_mode(0o777))).unwrap();
    start(server.home(), &["--state-dir", "open"]).finish().assert_refused("other users");
    start(server.home(), &["--state-dir", "wayray/ticket"]).finish().assert_refused("--state-dir");
    server.terminal().sync();
}

#[test]
fn a_missing_program() {
    let home = tempdir().unwrap();
    start(home.path(), &["--exec", "no-such-editor"]).finish().assert_refused("no-such-editor");
    start(home.path(), &["--wm", "no-such-wm"]).finish().assert_refused("no-such-wm");

    for (present, missing) in [("wayray-server", "wayray-session"), ("wayray-session", "wayray-gateway")] {
        // `cp` makes the copy, because another test's child could inherit a file that this process has open for
        // writing.
        assert!(Command::new("cp").arg(program(present)).arg(home.path()).status().unwrap().success());
        let mut alone = Server::isolated(home.path().join("wayray-server"), home.path());
        alone.args(["--single-user", "--listen", "127.0.0.1:0"]).env("PATH", home.path());
        Process::spawn("server", &mut alone).finish().assert_refused(missing);
    }
}

#[test]
fn without_single_user() {
    let home = tempdir().unwrap();
    // This stands for a machine that is not set up for many users, whatever this one has installed.
    std::fs::write(home.path().join("server.toml"), "gateway_user = 'no-such-user'").unwrap();
    let mut server = Server::isolated(program("wayray-server"), home.path());
    Process::spawn("server", server.args(["--config", "server.toml"])).finish().assert_refused("--single-user");
}

#[test]
fn programs_get_the_environment_but_nothing_meant_for_the_server() {
    let server = Server::builder().env("GREETING", "hello").env_remove("XDG_RUNTIME_DIR").start();
    assert_eq!(server.run("echo $GREETING,$LISTEN_FDS,$LISTEN_PID,$NOTIFY_SOCKET"), "hello,,,");
    assert_eq!(server.run("stat -c %a $XDG_RUNTIME_DIR"), "700");
    let descriptors = server.run("ls -l /proc/$$/fd");
    assert!(!descriptors.contains("socket:") && !descriptors.contains("/lock"), "{descriptors}");
    server.app("app");
}

#[test]
fn the_flags_for_the_gateway_and_the_session_reach_them() {
    let server =
        Server::builder().args(["--unthrottled", "--encoder", "software", "--render-node", "/dev/null"]).start();
    server.process.await_log("unthrottled");
    let arguments = |pid| fs::read_to_string(format!("/proc/{pid}/cmdline")).unwrap().replace('\0', " ");
    assert!(arguments(server.gateway().pid).contains("--encoder software --render-node /dev/null"));
    assert!(arguments(server.session().pid).contains("--unthrottled"));
}

#[test]
fn every_thread_of_the_gateway_is_confined_unless_that_is_turned_off() {
    let filters = |status: &str| {
        status.lines().find_map(|line| line.strip_prefix("Seccomp_filters:\t")?.parse::<u32>().ok()).unwrap()
    };
    let inherited = filters(&fs::read_to_string("/proc/self/status").unwrap());
    for (flag, added) in [(None, 1), (Some("--unconfined"), 0)] {
        let server = Server::builder().args(flag).start();
        server.terminal().sync();
        let threads = fs::read_dir(format!("/proc/{}/task", server.gateway().pid)).unwrap();
        for status in threads.filter_map(|thread| fs::read_to_string(thread.ok()?.path().join("status")).ok()) {
            // A thread that is ending has dropped its filters.
            if status.contains("VmRSS") {
                assert_eq!(filters(&status), inherited + added);
                assert!(added == 0 || status.contains("NoNewPrivs:\t1"));
            }
        }
    }
}
