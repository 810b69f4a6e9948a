//! Real Unix accounts, in the private `/etc`.

use std::fs::{self, File};
use std::io::Write;
use std::ops::Deref;
use std::os::unix::fs::{PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Command, Stdio};

use crate::{Desktop, Fifo, ProcessHandle, Server};

/// An account with a group, a home and a password of its own. Once logged in, it is also its [`Desktop`].
pub struct User {
    pub name: String,
    pub uid: u32,
    pub password: String,
    desktop: Desktop,
}

fn append(path: &str, line: &str) {
    writeln!(File::options().append(true).open(path).unwrap(), "{line}").unwrap();
}

/// Adds an account with no password, and a group with the same name and number.
pub(super) fn add_account(name: &str, uid: u32, home: &str, shell: &str) {
    assert!(super::is_inside(), "a site needs a private machine: put the test's body in `site::enter`");
    append("/etc/passwd", &format!("{name}:x:{uid}:{uid}::{home}:{shell}"));
    append("/etc/group", &format!("{name}:x:{uid}:"));
    append("/etc/shadow", &format!("{name}:*:19000:0:99999:7:::"));
}

impl User {
    /// Adds an account whose password is its name followed by `-secret`.
    pub fn add(name: &str, uid: u32) -> Self {
        let home = Path::new("/home").join(name);
        add_account(name, uid, &home.to_string_lossy(), "/bin/sh");
        fs::create_dir(&home).unwrap();
        fs::set_permissions(&home, fs::Permissions::from_mode(0o700)).unwrap();
        let mut user = Self { name: name.into(), uid, password: String::new(), desktop: Desktop::new(&home) };
        for path in fs::read_dir(&home).unwrap().map(|entry| entry.unwrap().path()).chain([home]) {
            chown(path, Some(uid), Some(uid)).unwrap();
        }
        user.set_password(&format!("{name}-secret"));
        user
    }

    pub fn set_password(&mut self, password: &str) {
        let mut chpasswd = Command::new("chpasswd").args(["-c", "SHA512"]).stdin(Stdio::piped()).spawn().unwrap();
        writeln!(chpasswd.stdin.take().unwrap(), "{}:{password}", self.name).unwrap();
        assert!(chpasswd.wait().unwrap().success());
        self.password = password.into();
    }

    /// Creates a named pipe that the user owns, in the user's home.
    pub fn fifo(&self, name: &str) -> Fifo {
        let fifo = self.desktop.fifo(name);
        chown(self.home().join(name), Some(self.uid), Some(self.uid)).unwrap();
        fifo
    }

    /// Returns a command that runs as this user outside any desktop, as over ssh.
    pub fn command(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Server::isolated(program, self.home());
        command.uid(self.uid).gid(self.uid);
        command
    }

    /// Returns the user's `wayray-session`.
    #[track_caller]
    pub fn session(&self) -> ProcessHandle {
        let socket = std::os::unix::net::UnixStream::connect(self.wayland_socket()).unwrap();
        ProcessHandle::new(rustix::net::sockopt::socket_peercred(socket).unwrap().pid.as_raw_nonzero().get() as u32)
    }
}

impl Deref for User {
    type Target = Desktop;

    fn deref(&self) -> &Desktop {
        &self.desktop
    }
}
