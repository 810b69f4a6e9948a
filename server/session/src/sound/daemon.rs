//! Which PipeWire a desktop uses, and how its programs find it.

use std::ffi::{OsStr, OsString};
use std::fs::{self, DirBuilder};
use std::os::fd::OwnedFd;
use std::os::unix::fs::DirBuilderExt;
use std::os::unix::net::UnixListener;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, io};

use anyhow::{Context, Result};
use rustix::net::{self, AddressFamily, SocketAddrUnix, SocketFlags, SocketType};
use wayray_host::{inherit, program};

const SOCKETS: [&str; 2] = ["pipewire-0", "pulse/native"];
/// Whatever the session inherited of these would send its sound elsewhere.
const VARIABLES: [&str; 6] =
    ["PIPEWIRE_NODE", "PIPEWIRE_REMOTE", "PIPEWIRE_RUNTIME_DIR", "PULSE_SERVER", "PULSE_SINK", "PULSE_SOURCE"];

pub struct Daemon {
    sink: OsString,
    source: OsString,
    own: Option<Own>,
}

/// The sockets of a PipeWire for this desktop alone, which starts when a program connects.
struct Own {
    folder: PathBuf,
    sockets: [OwnedFd; 2],
}

impl Daemon {
    /// Also sets the environment that every program of the desktop inherits.
    ///
    /// # Safety
    ///
    /// The process must have no other thread.
    pub unsafe fn choose(display: &OsStr) -> Option<Self> {
        let runtime_dir = PathBuf::from(env::var_os("XDG_RUNTIME_DIR")?);
        let folder = runtime_dir.join(display).with_extension("sound");
        let shared = user_has_pipewire(&runtime_dir);
        let (sink, mut source) = (display.to_owned(), display.to_owned());
        source.push("-microphone");
        let variables = if shared {
            vec![("PIPEWIRE_NODE", sink.clone()), ("PULSE_SINK", sink.clone()), ("PULSE_SOURCE", source.clone())]
        } else {
            let mut pulse = OsString::from("unix:");
            pulse.push(folder.join(SOCKETS[1]));
            vec![("PIPEWIRE_RUNTIME_DIR", folder.clone().into()), ("PULSE_SERVER", pulse)]
        };
        // SAFETY: the caller vouches that no other thread can be reading the environment.
        unsafe {
            VARIABLES.into_iter().for_each(|name| env::remove_var(name));
            variables.into_iter().for_each(|(name, value)| env::set_var(name, value));
        }
        let own = (!shared).then(|| Own::listen(folder)).transpose();
        let own = own.inspect_err(|error| tracing::warn!("this desktop has no sound: {error:#}")).ok()?;
        Some(Self { sink, source, own })
    }

    /// `None` for the user's PipeWire, where the sink must be there before any program plays.
    pub fn sockets(&self) -> Option<&[OwnedFd; 2]> {
        self.own.as_ref().map(|own| &own.sockets)
    }

    /// Adds `wayray-audio`'s arguments.
    pub fn describe_to(&self, command: &mut Command) -> io::Result<()> {
        command.arg("--sink").arg(&self.sink).arg("--source").arg(&self.source).env_remove("PIPEWIRE_NODE");
        if let Some(Own { folder, sockets: [pipewire, pulse] }) = &self.own {
            inherit::pass(command.arg("--folder").arg(folder), "--pipewire-fd", pipewire.try_clone()?);
            inherit::pass(command, "--pulse-fd", pulse.try_clone()?);
        }
        Ok(())
    }
}

impl Own {
    fn listen(folder: PathBuf) -> Result<Self> {
        wayray_host::sound::check_programs()?;
        // The display's lock makes the name ours, so anything there was left by a session that was killed.
        let _ = fs::remove_dir_all(&folder);
        let listen = |name| {
            DirBuilder::new().recursive(true).mode(0o700).create(folder.join("pulse"))?;
            let listener = UnixListener::bind(folder.join(name))?;
            listener.set_nonblocking(true).map(|()| OwnedFd::from(listener))
        };
        let [pipewire, pulse] =
            SOCKETS.map(|name| listen(name).with_context(|| format!("cannot listen in {folder:?}")));
        Ok(Self { sockets: [pipewire?, pulse?], folder })
    }
}

impl Drop for Own {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.folder);
    }
}

/// Where PulseAudio itself is installed, the second socket may be its, and it would know nothing of our sink.
fn user_has_pipewire(runtime_dir: &Path) -> bool {
    let connect = |name| {
        let flags = SocketFlags::CLOEXEC | SocketFlags::NONBLOCK;
        let socket = net::socket_with(AddressFamily::UNIX, SocketType::STREAM, flags, None)?;
        net::connect(socket, &SocketAddrUnix::new(runtime_dir.join(name))?)
    };
    SOCKETS.into_iter().all(|name| connect(name).is_ok()) && program::find("pulseaudio").is_err()
}
