//! A desktop that is empty, apart from a shell that takes orders from the test.

use std::fs;
use std::path::{Path, PathBuf};

use crate::{App, Fifo, Image, Running, Terminal, logs};

pub struct Desktop {
    home: PathBuf,
    /// The shell's script.
    pub(crate) commands: Fifo,
    answers: Fifo,
}

impl Desktop {
    pub(crate) fn new(home: &Path) -> Self {
        let [commands, answers] = ["commands", "answers"].map(|name| Fifo::new(home.join(name)));
        Self { home: home.into(), commands, answers }
    }

    /// The desktop's home and working directory, which goes with the test.
    pub fn home(&self) -> &Path {
        &self.home
    }

    /// The desktop's programs can name it as just `name`.
    pub fn fifo(&self, name: &str) -> Fifo {
        Fifo::new(self.home().join(name))
    }

    /// Runs a shell command in the desktop, and gives what it printed. It must succeed.
    #[track_caller]
    pub fn run(&self, command: &str) -> String {
        self.commands.write_line(&format!("( {command} ) >output; echo $? >{}", self.answers));
        assert_eq!(self.answers.read_line(), "0", "the status of {command:?}");
        fs::read_to_string(self.home().join("output")).unwrap().trim_end().into()
    }

    /// Starts a program in the desktop, by a line for the shell.
    #[track_caller]
    pub fn spawn(&self, command: &str) -> Running {
        self.commands.write_line(&format!("{command} & echo $! >{}", self.answers));
        Running::new(self.answers.read_line().parse().unwrap())
    }

    /// Has the desktop's shell exit, which ends the session.
    pub fn log_out(&self, status: u8) {
        self.commands.write_line(&format!("exit {status}"));
    }

    #[track_caller]
    pub fn wayland_socket(&self) -> PathBuf {
        Path::new(&self.run("echo $XDG_RUNTIME_DIR")).join(self.run("echo $WAYLAND_DISPLAY"))
    }

    /// A test client whose window fills the monitor, so that the two have the same coordinates.
    #[track_caller]
    pub fn app(&self, title: &str) -> App {
        App::open(&self.wayland_socket(), title, None)
    }

    /// A test client with an ordinary window.
    #[track_caller]
    pub fn window(&self, title: &str, width: u32, height: u32) -> App {
        App::open(&self.wayland_socket(), title, Some((width, height)))
    }

    /// By wl-copy.
    #[track_caller]
    pub fn copy(&self, kind: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.home().join("copied"), bytes).unwrap();
        self.run(&format!("wl-copy -t {kind} <copied"));
    }

    /// By wl-paste. Nothing, if the clipboard is empty.
    #[track_caller]
    pub fn paste(&self, kind: &str) -> Vec<u8> {
        self.run(&format!("wl-paste -n -t {kind} >pasted || true"));
        fs::read(self.home().join("pasted")).unwrap()
    }

    /// The compositor's own picture, by grim.
    #[track_caller]
    pub fn screenshot(&self) -> Image {
        self.run("grim -l 1 compositor.png");
        let path = logs::file("compositor.png");
        fs::copy(self.home().join("compositor.png"), &path).unwrap();
        Image::load(&path)
    }

    /// Syncs, checks that the terminal holds the compositor's picture, and gives it. The desktop must be still.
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
