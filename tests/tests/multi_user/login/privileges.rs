//! What a greeter may do, and the privileges that the server keeps from it and from the gateway.

use std::fs;
use std::io::Read;
use std::os::unix::net::UnixStream;

use rustix::process::{Signal, Uid};
use serde_json::json;
use wayray_tests::ProcessHandle;
use wayray_tests::site::{self, GATEWAY_UID, GREETER_UID, Site, shell};

use crate::login::conversation::Conversation;

fn any_greeter() -> ProcessHandle {
    ProcessHandle::all_named("wayray-greeter").remove(0)
}

#[test]
fn a_greeter_may_connect_for_each_request_but_never_chooses_what_runs() {
    site::enter(|| {
        let site = Site::builder().config("name = 'Ward 3'").start();
        let mut greeter = Conversation::open(&site);
        assert!(greeter.ask(json!({"type": "wayray_watch"})).contains(r#""server_name":"Ward 3""#));
        greeter.reconnect();
        greeter.begin("alice");
        greeter.reconnect();
        assert_eq!(greeter.answer(&site.alice.password), "success");
        greeter.reconnect();
        let start = json!({"type": "start_session", "cmd": ["touch", "/tmp/chosen"], "env": ["CHOSEN=1"]});
        assert_eq!(greeter.ask(start), "success");
        assert_eq!(site.alice.run("echo ${CHOSEN:-no}; test ! -e /tmp/chosen"), "no");
    });
}

#[test]
fn a_crashed_greeter_comes_back_without_its_half_done_login() {
    site::enter(|| {
        let site = Site::start();
        let mut greeter = Conversation::open(&site);
        // The terminal can distinguish this greeter from the next by its title.
        greeter.terminal.type_line("bob").run("wait window Password");
        assert_eq!(greeter.answer(&site.bob.password), "success");
        any_greeter().signal(Signal::KILL);
        greeter.terminal.run("wait window User name").log_in(&site.alice);
        assert_eq!(site.rows("sessions").len(), 1);
    });
}

#[test]
fn the_gateway_and_greeters_have_no_privilege_and_greeters_cannot_see_each_other() {
    site::enter(|| {
        let site = Site::start();
        let first = Conversation::open(&site);
        let second = Conversation::open(&site);
        let greeter = any_greeter();
        for (process, uid) in [(&site.gateway(), GATEWAY_UID), (&greeter, GREETER_UID)] {
            let status = fs::read_to_string(format!("/proc/{}/status", process.pid)).unwrap();
            let ids = format!("Uid:\t{uid}\t{uid}\t{uid}\t{uid}\nGid:\t{uid}\t{uid}\t{uid}\t{uid}\n");
            for line in [&*ids, &format!("Groups:\t{uid} \n"), "CapPrm:\t0000000000000000\n", "NoNewPrivs:\t1\n"] {
                assert!(status.contains(line), "no {line:?} in {status}");
            }
        }
        let logs = [site.server().running.pid, site.gateway().pid]
            .map(|pid| fs::read_link(format!("/proc/{pid}/fd/2")).unwrap());
        assert_ne!(logs[0], logs[1]);
        let its_root = format!("/proc/{}/root", greeter.pid);
        assert_eq!(shell(&format!("cd {its_root}/run/wayray/user && find . -name greetd")), "./greetd");
        assert_eq!(shell(&format!("cat {its_root}/proc/[0-9]*/comm | grep -c wayray-session")), "1");
        assert_ne!(first.socket, second.socket);
    });
}

#[test]
fn a_greeters_socket_answers_no_other_process_of_the_same_account() {
    site::enter(|| {
        let site = Site::start();
        let mut greeter = Conversation::open(&site);
        let socket = greeter.socket.clone();
        let as_greeter = move || {
            let uid = Uid::from_raw(GREETER_UID);
            rustix::thread::set_thread_res_uid(uid, uid, uid).unwrap();
            UnixStream::connect(socket).unwrap()
        };
        let mut intruder = std::thread::spawn(as_greeter).join().unwrap();
        intruder.set_read_timeout(Some(wayray_tests::WAIT_TIMEOUT)).unwrap();
        assert_eq!(intruder.read(&mut [0]).unwrap(), 0);
        // The intruder was not refused for lack of room, since another connection is served.
        greeter.stream = UnixStream::connect(&greeter.socket).unwrap();
        assert_eq!(greeter.begin("alice"), "secret: Password:");
    });
}

#[test]
fn another_program_can_be_the_greeter_with_or_without_namespaces() {
    site::enter(|| {
        shell("mkfifo -m 666 /tmp/said");
        let greeter = r#"greeter = 'test -S "$GREETD_SOCK" && echo $(id -un) $PPID >/tmp/said; exec wayray-greeter'"#;
        let site = Site::builder().config(&format!("[login]\nisolate = false\n{greeter}")).start();
        let output = std::thread::spawn(|| fs::read_to_string("/tmp/said").unwrap());
        site.log_in(&site.alice);
        let output = output.join().unwrap();
        assert!(output.starts_with("wayray-greeter ") && output != "wayray-greeter 1\n", "{output}");
    });
}

#[test]
fn the_root_program_links_no_codec_font_or_wayland() {
    let linked = std::process::Command::new("ldd").arg(wayray_tests::program("wayray-server")).output().unwrap();
    let linked = String::from_utf8(linked.stdout).unwrap();
    assert!(linked.contains("libpam.so"), "{linked}");
    assert!(!["libav", "wayland", "font", "freetype", "xkb"].iter().any(|name| linked.contains(name)), "{linked}");
}
