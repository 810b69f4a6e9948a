//! A desktop that is empty, apart from a shell that runs the test's commands.

use std::fs;
use std::path::{Path, PathBuf};

use crate::{App, Fifo, Image, ProcessHandle, Terminal, logs};

/// The means to run programs in a desktop. A [`Server`](crate::Server) and a [`User`](crate::site::User) each
/// dereference to one.
pub struct Desktop {
    home: PathBuf,
    /// The pipe that the shell reads as its script.
    pub(crate) commands: Fifo,
    /// The pipe to which the shell writes each command's exit status or process id.
    answers: Fifo,
}

impl Desktop {
    pub(crate) fn new(home: &Path) -> Self {
        Self { home: home.into(), commands: Fifo::new(home.join("commands")), answers: Fifo::new(home.join("answers")) }
    }

    /// Returns the desktop's home and working directory, which is removed when the test ends.
    pub fn home(&self) -> &Path {
        &self.home
    }

    /// Creates a named pipe in the home directory, which the desktop's programs can open as just `name`.
    pub fn fifo(&self, name: &str) -> Fifo {
        Fifo::new(self.home().join(name))
    }

    /// Runs a shell command in the desktop, and returns what it printed. The command must succeed.
    #[track_caller]
    pub fn run(&self, command: &str) -> String {
        self.commands.write_line(&format!("( {command} ) >output; echo $? >{}", self.answers));
        assert_eq!(self.answers.read_line(), "0", "the status of {command:?}");
        fs::read_to_string(self.home().join("output")).unwrap().trim_end().into()
    }

    /// Starts a shell command in the desktop, and does not wait for it.
    #[track_caller]
    pub fn spawn(&self, command: &str) -> ProcessHandle {
        self.commands.write_line(&format!("{command} & echo $! >{}", self.answers));
        ProcessHandle::new(self.answers.read_line().parse().unwrap())
    }

    /// Makes the desktop's shell exit with `status`, which ends the session.
    pub fn log_out(&self, status: u8) {
        self.commands.write_line(&format!("exit {status}"));
    }

    #[track_caller]
    pub fn wayland_socket(&self) -> PathBuf {
        Path::new(&self.run("echo $XDG_RUNTIME_DIR")).join(self.run("echo $WAYLAND_DISPLAY"))
    }

    /// Opens a test application whose window fills the monitor, so that the two have the same coordinates.
    #[track_caller]
    pub fn app(&self, title: &str) -> App {
        App::open(&self.wayland_socket(), title, None)
    }

    /// Opens a test application with an ordinary window.
    #[track_caller]
    pub fn window(&self, title: &str, width: u32, height: u32) -> App {
        App::open(&self.wayland_socket(), title, Some((width, height)))
    }

    /// Puts `bytes` on the desktop's clipboard, with wl-copy.
    #[track_caller]
    pub fn copy(&self, mime_type: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.home().join("copied"), bytes).unwrap();
        self.run(&format!("wl-copy -t {mime_type} <copied"));
    }

    /// Returns the desktop's clipboard, from wl-paste. The result is empty if the clipboard is, or if wl-paste fails.
    #[track_caller]
    pub fn paste(&self, mime_type: &str) -> Vec<u8> {
        self.run(&format!("wl-paste -n -t {mime_type} >pasted || true"));
        fs::read(self.home().join("pasted")).unwrap()
    }

    /// Returns the compositor's own picture, from grim.
    #[track_caller]
    pub fn screenshot(&self) -> Image {
        self.run("grim -l 1 compositor.png");
        let path = logs::file("compositor.png");
        fs::copy(self.home().join("compositor.png"), &path).unwrap();
        Image::load(&path)
    }

    /// Syncs, asserts that the terminal holds the compositor's picture, and returns it. The desktop must be still.
    #[track_caller]
    pub fn assert_exact(&self, terminal: &mut Terminal) -> Image {
        // An application may answer a configure after the barrier; a picture that is equal on both sides has settled.
        let mut before = self.screenshot();
        for _ in 0..10 {
            let shown = terminal.sync().screenshot();
            let after = self.screenshot();
            if before == after {
                shown.assert_equals(&after);
                return shown;
            }
            before = after;
        }
        panic!("the desktop does not hold still");
    }
}
