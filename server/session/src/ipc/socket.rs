//! The listening socket, and one script's connection with its bounded buffers.

use std::collections::VecDeque;
use std::ffi::OsStr;
use std::fs::{self, Permissions};
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use smithay::reexports::calloop::Readiness;

use super::wire::{self, IpcFramingError, IpcRequest};

/// A script that is this far behind gets no more replies until it reads.
const PAUSE_BYTES: usize = 1 << 20;
/// A script that is this far behind is disconnected, since events cannot wait as replies do.
const MAX_UNREAD_BYTES: usize = 8 << 20;

pub struct IpcListener {
    path: PathBuf,
    socket: UnixListener,
}

impl IpcListener {
    /// Listens beside the Wayland socket, whose lock makes the name ours.
    pub fn bind(wayland_socket: &OsStr) -> io::Result<Self> {
        let folder = PathBuf::from(std::env::var_os("XDG_RUNTIME_DIR").ok_or(ErrorKind::NotFound)?);
        let path = folder.join(wayland_socket).with_extension("ipc");
        // If one is left that cannot be removed, binding says so.
        let _ = fs::remove_file(&path);
        let listener = Self { socket: UnixListener::bind(&path)?, path };
        fs::set_permissions(&listener.path, Permissions::from_mode(0o600))?;
        listener.socket.set_nonblocking(true)?;
        Ok(listener)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Accepts a connection, unless it comes from another user.
    pub fn accept(&self) -> io::Result<UnixStream> {
        let (stream, _) = self.socket.accept()?;
        if rustix::net::sockopt::socket_peercred(&stream)?.uid != rustix::process::geteuid() {
            return Err(io::Error::other("it comes from another user"));
        }
        stream.set_nonblocking(true)?;
        Ok(stream)
    }
}

impl AsFd for IpcListener {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}

impl Drop for IpcListener {
    fn drop(&mut self) {
        // Nothing more can be done for a socket that will not go.
        let _ = fs::remove_file(&self.path);
    }
}

pub struct IpcConnection {
    stream: Rc<UnixStream>,
    /// The socket has signalled that it is readable, and no read has blocked since.
    readable: bool,
    /// The socket has signalled that it is writable, and no write has blocked since.
    writable: bool,
    inbox: Vec<u8>,
    outbox: VecDeque<u8>,
    input_ended: bool,
    /// Nothing more can be sent. What the script sent before it left is still carried out.
    output_ended: bool,
}

impl IpcConnection {
    pub fn new(stream: Rc<UnixStream>) -> Self {
        Self {
            stream,
            readable: true,
            writable: true,
            inbox: Vec::new(),
            outbox: VecDeque::new(),
            input_ended: false,
            output_ended: false,
        }
    }

    pub fn handle_readiness(&mut self, readiness: Readiness) {
        self.readable |= readiness.readable || readiness.error;
        self.writable |= readiness.writable || readiness.error;
    }

    /// Reads only as far as the next request, so that the rest waits in the script's own socket.
    pub fn receive(&mut self) -> Result<Option<IpcRequest>, IpcFramingError> {
        while self.outbox.len() < PAUSE_BYTES {
            let request = wire::take_request(&mut self.inbox).inspect_err(|_| self.end_input())?;
            if request.is_some() || !self.readable || self.input_ended {
                return Ok(request);
            }
            let mut chunk = [0; 4096];
            match self.stream.as_ref().read(&mut chunk) {
                Ok(count @ 1..) => self.inbox.extend_from_slice(&chunk[..count]),
                Err(error) if error.kind() == ErrorKind::WouldBlock => self.readable = false,
                Ok(0) | Err(_) => self.end_input(),
            }
        }
        Ok(None)
    }

    pub fn send(&mut self, message: &[u8]) {
        if self.outbox.len() > MAX_UNREAD_BYTES {
            tracing::warn!("disconnecting a script that does not read its events");
            self.end_input();
            self.end_output();
        }
        if !self.output_ended {
            self.outbox.extend(message);
            self.flush();
        }
    }

    pub fn flush(&mut self) {
        while self.writable && !self.outbox.is_empty() {
            match self.stream.as_ref().write(self.outbox.as_slices().0) {
                Ok(count) => drop(self.outbox.drain(..count)),
                Err(error) if error.kind() == ErrorKind::WouldBlock => self.writable = false,
                Err(_) => self.end_output(),
            }
        }
    }

    /// Returns whether the script has said all that it will, and has been sent all that it can be.
    pub fn is_finished(&self) -> bool {
        self.input_ended && self.outbox.is_empty()
    }

    fn end_input(&mut self) {
        self.input_ended = true;
        self.inbox = Vec::new();
    }

    fn end_output(&mut self) {
        self.output_ended = true;
        self.outbox = VecDeque::new();
    }
}
