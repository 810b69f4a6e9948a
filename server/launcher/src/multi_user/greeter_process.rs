//! The process that a terminal shows while nobody is logged in: a greeter, or a kiosk in its place.

use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use super::greeter_socket::GreeterSocket;
use super::worker_handle::WorkerHandle;
use crate::config::KioskSettings;

/// A running greeter or kiosk, with its worker. Dropping it ends both.
pub struct GreeterProcess {
    pub role: GreeterRole,
    pub session_id: String,
    pub worker: WorkerHandle,
    pub started: Duration,
}

pub enum GreeterRole {
    /// A login screen, which speaks greetd's IPC on this socket.
    Greeter(GreeterSocket),
    /// A kiosk, with the settings that it was started from. Nobody can log in through it.
    Kiosk(KioskSettings),
}

impl GreeterProcess {
    /// Returns the descriptors on which the event loop waits for the greeter and its worker.
    pub fn descriptors(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.socket().into_iter().flat_map(GreeterSocket::descriptors).chain([self.worker.as_fd()])
    }

    pub fn deadline(&self) -> Option<Duration> {
        self.socket()?.listener.deadline()
    }

    pub fn kiosk(&self) -> Option<&KioskSettings> {
        if let GreeterRole::Kiosk(kiosk) = &self.role { Some(kiosk) } else { None }
    }

    /// Returns whether this is what the settings ask for: a kiosk with the same user and command as `wanted`, or with
    /// none a greeter.
    pub fn matches(&self, wanted: Option<&KioskSettings>) -> bool {
        match (self.kiosk(), wanted) {
            (Some(running), Some(wanted)) => running.user == wanted.user && running.exec == wanted.exec,
            (None, None) => true,
            _ => false,
        }
    }

    pub fn socket_mut(&mut self) -> Option<&mut GreeterSocket> {
        if let GreeterRole::Greeter(socket) = &mut self.role { Some(socket) } else { None }
    }

    fn socket(&self) -> Option<&GreeterSocket> {
        if let GreeterRole::Greeter(socket) = &self.role { Some(socket) } else { None }
    }
}
