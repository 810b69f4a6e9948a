//! A PC in QEMU's software emulation, controlled through QMP.

use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::net::UnixStream;
use std::process::Command;
use std::time::Duration;
use std::{fs, thread};

use serde_json::{Value, json};
use wayray_tests::{Image, Process, logs, poll_within};

use crate::kit::KIT;

/// The least memory that the manual asks for.
const MEMORY: &str = "512M";
const BOOT_TIMEOUT: Duration = Duration::from_secs(300);
/// The time between polls, since QEMU has no event for a new picture.
const POLL_INTERVAL: Duration = Duration::from_millis(200);
pub const UEFI: &str = "-bios OVMF.fd";

pub struct Pc {
    pub process: Process,
    control: BufReader<UnixStream>,
    /// The number of lines of standard error up to the last one that was waited for.
    lines_read: usize,
}

impl Pc {
    /// Starts QEMU with the further arguments in `hardware`. The serial console and QEMU's traces go to standard error.
    pub fn start(hardware: &str) -> Self {
        let usr = format!("{KIT}/qemu/usr");
        let mut qemu = Command::new(format!("{usr}/bin/qemu-system-x86_64"));
        qemu.env("LD_LIBRARY_PATH", format!("{usr}/lib/x86_64-linux-gnu"));
        qemu.env("QEMU_MODULE_DIR", format!("{usr}/lib/x86_64-linux-gnu/qemu"));
        for folder in ["share/qemu", "share/seabios", "lib/ipxe/qemu"] {
            qemu.args(["-L", &format!("{usr}/{folder}")]);
        }
        let common = format!(
            "-machine q35 -accel tcg -m {MEMORY} -nodefaults -no-user-config -display none -no-reboot \
             -qmp unix:/run/qmp,server=on,wait=off -chardev file,id=log,path=/dev/stderr,append=on -serial chardev:log \
             -netdev tap,id=cable,ifname=pc,script=no,downscript=no -device qemu-xhci"
        );
        let process = Process::spawn("pc", qemu.args(common.split_whitespace()).args(hardware.split_whitespace()));
        let socket = await_some(&process, "its control socket", || UnixStream::connect("/run/qmp").ok());
        let mut pc = Self { process, control: BufReader::new(socket), lines_read: 0 };
        pc.execute("qmp_capabilities", json!({}));
        pc
    }

    /// Executes a QMP command, which must succeed.
    pub fn execute(&mut self, command: &str, arguments: Value) {
        let line = format!("{}\n", json!({"execute": command, "arguments": arguments}));
        self.control.get_mut().write_all(line.as_bytes()).unwrap();
        let messages = (&mut self.control).lines().map(|line| serde_json::from_str::<Value>(&line.unwrap()).unwrap());
        let mut answers = messages.filter(|message| message.get("return").or(message.get("error")).is_some());
        assert_eq!(answers.next().unwrap().get("error"), None, "{command}");
    }

    /// Waits for a line that holds `text`, after the last one that was waited for.
    pub fn await_line(&mut self, text: &str) {
        let find = || self.process.errors().iter().skip(self.lines_read).position(|line| line.contains(text));
        self.lines_read += await_some(&self.process, text, find) + 1;
    }

    /// Returns what the graphics card `device` sends to its monitor `head`. A hardware cursor is no part of it.
    pub fn screen(&mut self, device: &str, head: u32) -> Image {
        self.execute("screendump", json!({"filename": "/run/screen.ppm", "device": device, "head": head}));
        let file = fs::read("/run/screen.ppm").unwrap();
        let parts: Vec<_> = file.splitn(5, u8::is_ascii_whitespace).collect();
        let width = String::from_utf8_lossy(parts[1]).parse().unwrap();
        let height = String::from_utf8_lossy(parts[2]).parse().unwrap();
        let pixels = parts[4].as_chunks().0.iter().map(|&[red, green, blue]| u32::from_be_bytes([0, red, green, blue]));
        Image { width, height, pixels: pixels.collect() }
    }

    /// Waits until the first monitor of `card` passes, and keeps the picture in the logs.
    pub fn await_screen(&mut self, name: &str, passes: impl FnMut(&Image) -> bool) -> Image {
        self.await_head(0, name, passes)
    }

    /// Does as [`Self::await_screen`], for the monitor `head`.
    pub fn await_head(&mut self, head: u32, name: &str, passes: impl FnMut(&Image) -> bool) -> Image {
        let path = logs::file(&format!("{name}.png"));
        let result = poll_within(BOOT_TIMEOUT / 5, POLL_INTERVAL, || self.screen("card", head), passes);
        let (Ok(screen) | Err(screen)) = &result;
        screen.save(&path);
        result.unwrap_or_else(|_| panic!("{} is not what was awaited", path.display()))
    }

    /// Presses and releases keys. Each word is a chord, by QEMU's names for the keys of a US keyboard.
    pub fn press(&mut self, chords: &str) {
        for chord in chords.split(' ') {
            let key =
                |name, down| json!({"type": "key", "data": {"down": down, "key": {"type": "qcode", "data": name}}});
            let events =
                chord.split('+').map(|name| key(name, true)).chain(chord.rsplit('+').map(|name| key(name, false)));
            self.execute("input-send-event", json!({"events": events.collect::<Vec<_>>()}));
            // This is a person's pace, since the emulated keyboard holds only a few keys.
            thread::sleep(POLL_INTERVAL / 2);
        }
    }

    pub fn move_mouse(&mut self, dx: i32, dy: i32) {
        let axis = |axis, value| json!({"type": "rel", "data": {"axis": axis, "value": value}});
        self.execute("input-send-event", json!({"events": [axis("x", dx), axis("y", dy)]}));
    }

    pub fn click(&mut self, button: &str) {
        for down in [true, false] {
            self.execute(
                "input-send-event",
                json!({"events": [{"type": "btn", "data": {"down": down, "button": button}}]}),
            );
        }
    }
}

/// Polls until `find` returns something. It fails the test if QEMU ends first.
fn await_some<T>(process: &Process, what: &str, find: impl FnMut() -> Option<T>) -> T {
    let result = poll_within(BOOT_TIMEOUT, POLL_INTERVAL, find, |found| found.is_some() || !process.running.is_alive());
    result.ok().flatten().unwrap_or_else(|| panic!("the PC has not shown {what:?}"))
}

/// Plugs a monitor of this size into the head that `/run/vnc` serves, or with no size unplugs it. QEMU takes the size
/// that a VNC viewer requests as the monitor's.
pub fn plug_monitor(width: u16, height: u16) -> UnixStream {
    let mut viewer = UnixStream::connect("/run/vnc").unwrap();
    // The handshake agrees on the version, no security, and a shared screen.
    for (reply_length, message) in [(12, &b"RFB 003.008\n"[..]), (2, &[1]), (4, &[1])] {
        viewer.read_exact(&mut vec![0; reply_length]).unwrap();
        viewer.write_all(message).unwrap();
    }
    // This is SetDesktopSize, with one screen.
    let size = [width.to_be_bytes(), height.to_be_bytes()].concat();
    viewer.write_all(&[&[251, 0], &size[..], &[1, 0], &[0; 8], &size, &[0; 4]].concat()).unwrap();
    viewer
}
