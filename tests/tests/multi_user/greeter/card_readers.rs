//! Cards through a real pcscd, in vpcd's virtual reader.

use std::fs;
use std::io::{Read, Write};
use std::net::{Shutdown, TcpStream};
use std::process::Command;
use std::sync::mpsc;
use std::thread;

use wayray_tests::site::{self, Site};
use wayray_tests::{Process, WAIT_TIMEOUT};

/// The reader's driver, within `target/tools`.
const DRIVER: &str = "vsmartcard-vpcd/usr/lib/pcsc/drivers/serial/libifdvpcd.so";
const PORT: u16 = 35963;
const CONTACT_ATR: &[u8] = &[0x3b, 0x80, 0x01, 0x81];
const CONTACTLESS_ATR: &[u8] = &[0x3b, 0x80, 0x80, 0x01, 0x01];

fn start_pcscd() -> Process {
    let reader = format!("FRIENDLYNAME \"Desk reader\"\nDEVICENAME /dev/null:{PORT}\nLIBPATH /opt/bin/libifdvpcd.so\n");
    fs::write("/tmp/readers.conf", reader).unwrap();
    let mut command = Command::new("pcscd");
    let has_polkit =
        String::from_utf8_lossy(&Command::new("pcscd").arg("--help").output().unwrap().stdout).contains("polkit");
    command.args(["--foreground", "--debug", "--config", "/tmp/readers.conf"]);
    if has_polkit {
        command.arg("--disable-polkit");
    }
    let mut pcscd = Process::spawn("pcscd", &mut command);
    while !pcscd.read_line().contains("daemon ready") {}
    pcscd
}

/// A simulated card, which is in the reader until it is removed. All cards of a kind have the same ATR.
struct VirtualCard(TcpStream);

impl VirtualCard {
    /// Inserts an OpenPGP card, or a contactless one with only a UID, and waits until its number has been read.
    fn insert(atr: &'static [u8], serial: u8) -> Self {
        let mut socket = TcpStream::connect(("127.0.0.1", PORT)).unwrap();
        let handle = socket.try_clone().unwrap();
        let (read, was_read) = mpsc::channel();
        thread::spawn(move || {
            let mut length = [0; 2];
            while socket.read_exact(&mut length).is_ok() {
                let mut command = vec![0; u16::from_be_bytes(length).into()];
                let _ = socket.read_exact(&mut command);
                let answer = match command[..] {
                    [4] => atr.to_vec(),
                    // Power and reset have no answer.
                    [_] => continue,
                    [0xff, 0xca, ..] => vec![4, 1, 2, serial, 0x90, 0],
                    [0, 0xa4, 4, 0, 6, 0xd2, 0x76, ..] => vec![0x90, 0],
                    [0, 0xca, 0, 0x4f, ..] => {
                        vec![0xd2, 0x76, 0, 1, 0x24, 1, 3, 4, 0, 6, 0, 0, 0, serial, 0, 0, 0x90, 0]
                    }
                    _ => vec![0x6a, 0x82],
                };
                let _ = socket.write_all(&[&(answer.len() as u16).to_be_bytes()[..], &answer].concat());
                if command.get(1) == Some(&0xca) {
                    let _ = read.send(());
                }
            }
        });
        assert!(was_read.recv_timeout(WAIT_TIMEOUT).is_ok(), "nobody reads the card");
        Self(handle)
    }

    /// Removes the card, and waits until pcscd has noticed.
    fn remove(self, pcscd: &mut Process) {
        self.0.shutdown(Shutdown::Both).unwrap();
        while !pcscd.read_line().contains("Card Removed") {}
    }
}

#[test]
fn a_contact_card_enrols_names_its_user_and_locks_when_it_or_pcscd_goes() {
    site::enter_with_tools(&[DRIVER], || {
        let site = Site::start();
        let mut terminal = site.terminal();
        let mut pcscd = start_pcscd();
        let card = VirtualCard::insert(CONTACT_ATR, 1);
        terminal.run("wait window This card is new here").screenshot();
        terminal.log_in(&site.alice);
        card.remove(&mut pcscd);
        terminal.run("wait window User name | The desktop is locked.");

        let other = VirtualCard::insert(CONTACT_ATR, 2);
        terminal.run("wait window This card is new here");
        other.remove(&mut pcscd);

        let _card = VirtualCard::insert(CONTACT_ATR, 1);
        terminal.run("wait window Password | alice").screenshot();
        terminal.type_line(&site.alice.password).run("wait session");
        assert_eq!(terminal.process.errors(), [""; 0]);
        pcscd.running.signal(rustix::process::Signal::KILL);
        terminal.run("wait greeter");

        drop(pcscd);
        let _pcscd = start_pcscd();
        let _card = VirtualCard::insert(CONTACT_ATR, 1);
        terminal.run("wait window Password | alice");
    });
}

#[test]
fn a_tap_toggles_at_a_contactless_reader_and_at_one_that_is_named() {
    site::enter_with_tools(&[DRIVER], || {
        let site = Site::start();
        let mut pcscd = start_pcscd();
        for (atr, arguments) in [(CONTACTLESS_ATR, &[][..]), (CONTACT_ATR, &["--tap-reader", "desk"])] {
            let mut terminal = site.terminal_with(arguments);
            let card = VirtualCard::insert(atr, 1);
            terminal.run("wait window This card is new here");
            card.remove(&mut pcscd);
            terminal.log_in(&site.bob);
            let card = VirtualCard::insert(atr, 1);
            terminal.run("wait greeter");
            card.remove(&mut pcscd);
            let card = VirtualCard::insert(atr, 1);
            terminal.run("wait window Password | bob");
            card.remove(&mut pcscd);
        }
    });
}
