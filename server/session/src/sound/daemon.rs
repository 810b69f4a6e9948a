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
/// The variables that would send the desktop's sound elsewhere, if the session inherited them.
const VARIABLES: [&str; 6] =
    ["PIPEWIRE_NODE", "PIPEWIRE_REMOTE", "PIPEWIRE_RUNTIME_DIR", "PULSE_SERVER", "PULSE_SINK", "PULSE_SOURCE"];

/// The PipeWire that a desktop uses, and the names of the desktop's nodes in it.
pub struct PipeWireSetup {
    sink: OsString,
    source: OsString,
    /// The sockets of the desktop's own PipeWire, or `None` if it uses the user's.
    private: Option<PrivateSockets>,
}

/// The sockets of a PipeWire for this desktop alone, which starts when a program connects.
struct PrivateSockets {
    folder: PathBuf,
    sockets: [OwnedFd; 2],
}

impl PipeWireSetup {
    /// Chooses the user's PipeWire if that runs, and else one for this desktop alone. Returns `None` if there can be no
    /// sound. It also sets the environment that every program of the desktop inherits.
    ///
    /// # Safety
    ///
    /// The process must have no other thread.
    pub unsafe fn choose(display: &OsStr) -> Option<Self> {
        let runtime_dir = PathBuf::from(env::var_os("XDG_RUNTIME_DIR")?);
        let folder = runtime_dir.join(display).with_extension("sound");
        let shared = user_has_pipewire(&runtime_dir);
        let sink = display.to_owned();
        let mut source = display.to_owned();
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
            for name in VARIABLES {
                env::remove_var(name);
            }
            for (name, value) in variables {
                env::set_var(name, value);
            }
        }
        if shared {
            return Some(Self { sink, source, private: None });
        }
        let private = PrivateSockets::listen(folder)
            .inspect_err(|error| tracing::warn!("this desktop has no sound: {error:#}"))
            .ok()?;
        Some(Self { sink, source, private: Some(private) })
    }

    /// Returns the sockets to wait on. The user's PipeWire has none, since its sink must be there before any program
    /// plays.
    pub fn sockets(&self) -> Option<&[OwnedFd; 2]> {
        self.private.as_ref().map(|private| &private.sockets)
    }

    /// Adds `wayray-audio`'s arguments.
    pub fn add_arguments(&self, command: &mut Command) -> io::Result<()> {
        command.arg("--sink").arg(&self.sink).arg("--source").arg(&self.source).env_remove("PIPEWIRE_NODE");
        if let Some(PrivateSockets { folder, sockets: [pipewire, pulse] }) = &self.private {
            inherit::pass(command.arg("--folder").arg(folder), "--pipewire-fd", pipewire.try_clone()?);
            inherit::pass(command, "--pulse-fd", pulse.try_clone()?);
        }
        Ok(())
    }
}

impl PrivateSockets {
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

impl Drop for PrivateSockets {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.folder);
    }
}

/// Returns whether the user's own PipeWire answers on both sockets. Where PulseAudio itself is installed, the second
/// socket may be its, and it would know nothing of our sink.
fn user_has_pipewire(runtime_dir: &Path) -> bool {
    let connect = |name| {
        let flags = SocketFlags::CLOEXEC | SocketFlags::NONBLOCK;
        let socket = net::socket_with(AddressFamily::UNIX, SocketType::STREAM, flags, None)?;
        net::connect(socket, &SocketAddrUnix::new(runtime_dir.join(name))?)
    };
    SOCKETS.into_iter().all(|name| connect(name).is_ok()) && program::find("pulseaudio").is_err()
}
