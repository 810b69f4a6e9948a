//! A disk that is full or read-only, and files that a crash has left, cost nothing that was stored.

use std::fs;
use std::path::Path;

use rustix::process::Signal;
use wayray_tests::site::{self, RUNTIME_DIR, STATE_DIR, Site, shell};
use wayray_tests::{Process, ProcessOutput, Server, Terminal, program};

const FULL: &str = "No space left on device";
const READ_ONLY: &str = "Read-only file system";

fn mount_small_disk(folder: &str) {
    shell(&format!("mkdir -p {folder}; mount -t tmpfs -o size=1m,mode=755 disk {folder}"));
}

/// Makes writes in `folder` fail with this `cause`, until [`restore_writes`].
fn break_writes(folder: &str, cause: &str) {
    shell(&match cause {
        FULL => format!("! cat /dev/zero >{folder}/filler"),
        _ => format!("mount --bind {folder} {folder}; mount -o remount,bind,ro {folder}"),
    });
}

fn restore_writes(folder: &str, cause: &str) {
    shell(&if cause == FULL { format!("rm {folder}/filler") } else { format!("umount -l {folder}") });
}

/// Returns the name and hash of every file in `folder`.
fn contents(folder: &str) -> String {
    shell(&format!("find {folder} -type f ! -name filler | sort | xargs sha256sum"))
}

fn run(site: &Site, name: &str, arguments: &str) -> ProcessOutput {
    Process::spawn(name, site.command(name).args(arguments.split_whitespace())).finish()
}

#[track_caller]
fn await_resumed(terminal: &mut Terminal, connections: u64) -> &mut Terminal {
    terminal.await_stats(|stats| stats["connections"] == connections && stats["state"] == "session");
    terminal
}

fn assert_serves_when_writes_fail(cause: &str) {
    mount_small_disk(STATE_DIR);
    let mut site = Site::builder().config("[cards]\npolicy = \"card-only\"").start();
    let mut terminal = site.approved_terminal(site.address, "key", &[]);
    terminal.run("card insert alices").sync().log_in(&site.alice);
    let app = site.alice.app("app");
    let stored = contents(STATE_DIR);
    break_writes(STATE_DIR, cause);

    let approve = format!("terminals approve {}", "ab".repeat(32));
    run(&site, "wayrayctl", &approve).assert_refused(cause);
    site.terminal().run("card insert bobs").sync().log_in(&site.bob);
    assert!(site.server().await_logs("cannot enrol a card", 1)[0].contains(cause));
    site.stop_server(Signal::KILL);
    site.start_server();
    await_resumed(&mut terminal, 2)
        .run("card remove\nwait greeter\ncard insert alices\nwait window app\ntype a")
        .sync();
    assert_eq!((app.seen().text.as_str(), contents(STATE_DIR)), ("a", stored));

    restore_writes(STATE_DIR, cause);
    site.ctl(&approve);
}

#[test]
fn a_server_with_a_full_disk_serves_and_restarts() {
    site::enter(|| assert_serves_when_writes_fail(FULL));
}

#[test]
fn a_server_with_a_read_only_disk_serves_and_restarts() {
    site::enter(|| assert_serves_when_writes_fail(READ_ONLY));
}

#[test]
fn a_first_start_that_cannot_store_its_key_says_why_and_harms_no_later_one() {
    site::enter(|| {
        mount_small_disk(STATE_DIR);
        let mut site = Site::builder().prepare();
        for cause in [READ_ONLY, FULL] {
            break_writes(STATE_DIR, cause);
            run(&site, "wayray-server", "").assert_refused(cause);
            restore_writes(STATE_DIR, cause);
        }
        assert_eq!(shell(&format!("ls -A {STATE_DIR}/gateway")), "");
        site.start_server();
        site.terminal();
    });
}

#[test]
fn a_full_runtime_folder_refuses_new_desktops_and_keeps_the_old() {
    site::enter(|| {
        mount_small_disk(RUNTIME_DIR);
        let mut site = Site::builder().config("[limits]\ndetached_seconds = 3600").start();
        let mut terminal = site.log_in(&site.alice);
        let app = site.alice.app("app");
        terminal.run("lock\nwait greeter");
        site.await_audit("detach", 1);
        let mut bobs = site.terminal();
        // With nothing else there to remove, the disk stays full.
        shell(&format!("rm -f {RUNTIME_DIR}/gateway/*"));
        break_writes(RUNTIME_DIR, FULL);
        bobs.type_line("bob").type_line(&site.bob.password).sync();
        assert!(site.server().await_logs("cannot start a desktop for \"bob\"", 1)[0].contains(FULL));
        terminal.log_in(&site.alice);
        assert!(site.server().await_logs("a restart will ask for passwords", 1)[0].contains(FULL));
        // The record must be rewritten, or the next server would count the desktop's detached time from the lock, and
        // might end it at once.
        site.await_audit("move", 1);
        assert!(shell(&format!("cat {RUNTIME_DIR}/sessions/*")).contains("\"detached_since\":null"));

        site.stop_server(Signal::KILL);
        site.start_server();
        terminal.log_in(&site.alice).run("wait window app\ntype a").sync();
        assert_eq!(app.seen().text, "a");
        restore_writes(RUNTIME_DIR, FULL);
        site.log_in(&site.bob);
    });
}

#[test]
fn a_log_on_a_full_disk_stops_nothing() {
    site::enter(|| {
        let mut site = Site::start();
        let mut terminal = site.log_in(&site.alice);
        site.stop_server(Signal::TERM);
        let mut server = Server::isolated("sh", Path::new("/root"));
        let _server =
            Process::spawn("server", server.args(["-c", "exec $0 2>/dev/full"]).arg(program("wayray-server")));
        await_resumed(&mut terminal, 2).run("lock").log_in(&site.bob);
        assert_eq!(site.rows("sessions").len(), 2);
    });
}

#[test]
fn half_written_files_are_named_and_harm_no_others() {
    site::enter(|| {
        let mut site = Site::start();
        let mut terminals = [&site.alice, &site.bob].map(|user| {
            let mut terminal = site.terminal();
            terminal.run(&format!("card insert {}", user.name)).sync().log_in(user);
            terminal
        });
        let app = site.alice.app("app");
        let fingerprint = site.fingerprint();
        site.stop_server(Signal::KILL);
        shell(&format!(
            "cd {STATE_DIR}; truncate -s 20 fingerprint {RUNTIME_DIR}/gateway/claims.json $(grep -l bob store/cards/*)
             for draft in fingerprint.new gateway/key.new store/cards/.tmpAbCdEf; do echo half >$draft; done"
        ));
        let stored = contents(&format!("{STATE_DIR}/store"));
        site.start_server();
        assert_eq!(site.fingerprint(), fingerprint);
        assert_eq!(site.rows("cards").iter().map(|card| card["user"].clone()).collect::<Vec<_>>(), ["alice"]);
        site.server().await_log("is damaged; restore it from a backup, or remove it");
        site.server().await_log("so terminals must log in again");
        terminals[1].run("wait greeter").sync().log_in(&site.alice).run("wait window app\ntype a").sync();
        assert_eq!((app.seen().text.as_str(), contents(&format!("{STATE_DIR}/store"))), ("a", stored));
    });
}

#[test]
fn a_terminal_keeps_its_key_and_its_known_servers() {
    site::enter(|| {
        let site = Site::start();
        let folder = "/root/disk";
        let fingerprint = "ab".repeat(32);
        mount_small_disk(folder);
        let client = |arguments: &str| run(&site, "wayray-client", &format!("--state-dir {folder}{arguments}"));
        let key = client(" --key-fingerprint").output;
        fs::write(
            format!("{folder}/known-servers"),
            format!("wayray-known-servers 1\na {fingerprint}\nb {fingerprint}\n"),
        )
        .unwrap();
        let stored = contents(folder);
        for cause in [FULL, READ_ONLY] {
            break_writes(folder, cause);
            client(" --forget a").assert_refused(cause);
            client("/new --key-fingerprint").assert_refused(cause);
            assert_eq!(client(" --key-fingerprint").output, key);
            site.terminal_with(&["--state-dir", folder]);
            assert_eq!(contents(folder), stored);
            restore_writes(folder, cause);
        }
        shell(&format!("echo half | tee {folder}/known-servers.new >{folder}/new/key.new"));
        assert!(client(" --forget a").status.success() && client("/new --key-fingerprint").status.success());
        assert_eq!(shell(&format!("cut -c1 {folder}/known-servers")), "w\nb");
    });
}

#[test]
fn a_killed_desktop_leaves_no_socket_and_takes_no_other_desktops() {
    site::enter(|| {
        let builder = Site::builder();
        shell("install -d -o alice -m 700 /run/user/2001; mkdir -m 1777 /tmp/.X11-unix");
        fs::write("/etc/security/pam_env.conf", "XDG_RUNTIME_DIR DEFAULT=/run/user/2001\n").unwrap();
        let pam = fs::read_to_string(site::PAM_FILE).unwrap() + "session required pam_env.so\n";
        let site = builder.pam(&pam).without_shell().start();
        let mut single_user = site.alice.command(program("wayray-server"));
        single_user.args(["--single-user", "--listen", "127.0.0.1:1234", "--exec", "echo $WAYLAND_DISPLAY; sleep 600"]);
        let mut single_user = Process::spawn("single-user", single_user.env("XDG_RUNTIME_DIR", "/run/user/2001"));
        while single_user.read_line() != "wayray-0" {}
        let files = || shell("find /run/user/2001 /tmp | sort");
        let before = files();

        site.configure("[session]\nexec = 'exec sleep 600'");
        site.reload();
        let _terminal = site.log_in(&site.alice);
        assert!(files().contains("wayray-1.ipc"));
        let socket = std::os::unix::net::UnixStream::connect("/run/user/2001/wayray-1").unwrap();
        rustix::process::kill_process(rustix::net::sockopt::socket_peercred(socket).unwrap().pid, Signal::KILL)
            .unwrap();
        site.await_audit("logout", 1);
        assert_eq!(files(), before);
    });
}
