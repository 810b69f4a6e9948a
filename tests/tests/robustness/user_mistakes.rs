//! A user's mistake at the terminal gets one clear line and a failure, and the desktop does not notice.

use std::fs;
use std::net::UdpSocket;

use wayray_protocol::ticket::{Fingerprint, Secret, Ticket};
use wayray_tests::{ProcessOutput, Server, Terminal, program};

fn attempt(server: &Server, arguments: &[&str]) -> ProcessOutput {
    let mut client = Server::isolated(program("wayray-client"), server.home());
    Terminal::spawn(client.arg(server.address.to_string()).args(arguments)).process.finish()
}

/// Runs `mistakes` while another terminal is at the desktop, and asserts that this terminal goes on working.
fn assert_harmless(mistakes: impl FnOnce(&Server, Ticket)) {
    let server = Server::start();
    let mut terminal = server.terminal();
    let app = server.app("app");
    mistakes(&server, server.read_ticket());
    terminal.run("wait window app\ntype unharmed").sync();
    assert_eq!((terminal.count("connections"), app.seen().text.as_str()), (1, "unharmed"));
}

#[test]
fn a_wrong_missing_or_damaged_ticket() {
    assert_harmless(|server, ticket| {
        fs::write(server.home().join("wrong"), Ticket { secret: Secret([7; 32]), ..ticket }.to_file()).unwrap();
        attempt(server, &["--ticket", "wrong"]).assert_refused("ticket");
        attempt(server, &["--fingerprint", &ticket.fingerprint.to_string()]).assert_refused("ticket");
        attempt(server, &["--ticket", "absent"]).assert_refused("absent");
        fs::write(server.home().join("short"), &ticket.to_file()[..90]).unwrap();
        attempt(server, &["--ticket", "short"]).assert_refused("damaged");
        attempt(server, &[]).assert_refused("--ticket");
    });
}

#[test]
fn a_wrong_fingerprint() {
    assert_harmless(|server, ticket| {
        let fingerprint = Fingerprint([7; 32]);
        attempt(server, &["--fingerprint", &fingerprint.to_string()]).assert_refused("fingerprint");
        attempt(server, &["--fingerprint", "abc"]).assert_refused("64 hexadecimal digits");
        fs::write(server.home().join("other"), Ticket { fingerprint, ..ticket }.to_file()).unwrap();
        attempt(server, &["--ticket", "other"]).assert_refused("fingerprint");
    });
}

#[test]
fn an_absurd_size_or_an_unknown_layout() {
    assert_harmless(|server, _| {
        for size in ["0x0", "100000x100000", "-1x600", "800x600@100", "big"] {
            attempt(server, &["--ticket", "wayray/ticket", "--size", size]).assert_refused("--size");
        }
        attempt(server, &["--ticket", "wayray/ticket", "--layout", "nowhere"]).assert_refused("nowhere");
    });
}

#[test]
fn an_absurd_resize_is_an_error_and_the_terminal_carries_on() {
    let server = Server::start();
    let mut terminal = server.terminal();
    assert!(terminal.try_command("resize 100000x100000").unwrap_err().contains("8192"));
    assert_eq!(server.assert_exact(&mut terminal).size(), (800, 600));
    assert_eq!(terminal.process.finish().status.code(), Some(1));
}

#[test]
fn a_server_that_does_not_answer() {
    let server = Server::start();
    let silent = UdpSocket::bind("127.0.0.1:0").unwrap();
    let ended = Terminal::spawn(&mut server.client(silent.local_addr().unwrap())).process.finish();
    ended.assert_refused("does not answer");
}
