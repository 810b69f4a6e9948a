//! However the server ends, terminals are notified and nothing is left running.

use std::fs;

use rustix::process::Signal;
use wayray_protocol::wire::CloseCode;
use wayray_tests::{Peer, ProcessHandle, Server};

/// Starts a program in the desktop, and returns it with the gateway, the WM and the session.
fn all_processes(server: &Server) -> Vec<ProcessHandle> {
    let program = server.spawn("sleep 600");
    vec![server.gateway(), server.session().child("wayray-wm"), server.session(), program]
}

#[track_caller]
fn assert_nothing_is_left(server: &Server, processes: &[ProcessHandle]) {
    assert_eq!(processes.iter().find(|process| process.is_alive()).map(|process| process.pid), None);
    let mut names = fs::read_dir(server.home()).unwrap().flatten().map(|entry| entry.file_name());
    assert_eq!(names.find(|name| name.to_string_lossy().starts_with("wayray-")), None);
}

#[test]
fn the_server_ends_with_the_desktops_program_and_its_status() {
    let mut server = Server::start();
    let processes = all_processes(&server);
    let mut peer = Peer::attach(&server);
    server.log_out(7);
    assert_eq!(peer.await_close().0, CloseCode::Ended);
    assert_eq!(server.process.finish().status.code(), Some(7));
    assert_nothing_is_left(&server, &processes);
}

#[test]
fn sigterm_and_sigint_end_everything() {
    for signal in [Signal::TERM, Signal::INT] {
        let mut server = Server::start();
        let processes = all_processes(&server);
        let mut peer = Peer::attach(&server);
        server.process.running.signal(signal);
        assert_eq!(peer.await_close().0, CloseCode::Unavailable);
        assert!(server.process.finish().status.success());
        assert_nothing_is_left(&server, &processes);
    }
}

#[test]
fn a_program_that_detaches_itself_and_ignores_sigterm_is_ended_too() {
    let mut server = Server::start();
    let ready = server.fifo("ready");
    server.spawn("setsid sh -c 'trap \"\" TERM HUP; echo $$ >ready; exec sleep 600'");
    let stubborn = ProcessHandle::new(ready.read_line().parse().unwrap());
    server.process.running.signal(Signal::TERM);
    assert!(server.process.finish().status.success());
    assert_nothing_is_left(&server, &[stubborn]);
}

#[test]
fn a_killed_server_leaves_no_process_behind() {
    let server = Server::start();
    let processes = all_processes(&server);
    server.process.running.signal(Signal::KILL);
    for process in &processes {
        process.await_end();
    }
}

#[test]
fn a_crashed_session_is_reported_and_its_programs_are_ended() {
    let mut server = Server::start();
    let processes = all_processes(&server);
    server.session().signal(Signal::KILL);
    let ended = server.process.finish();
    assert_eq!(ended.status.code(), Some(1));
    assert!(ended.errors.iter().any(|line| line.contains("the desktop was lost")), "{ended:?}");
    assert_nothing_is_left(&server, &processes);
}
