//! Scripts' commands to the WM, from their arrival to the end of the transaction that carries them out.

use super::{IpcCommand, MAX_NAME_BYTES, WindowId, WmEvent};

enum IpcCommandState {
    Queued(IpcCommand),
    /// The WM has the command, and this reply will stand when the transaction ends.
    Sent(Result<(), String>),
    Finished(Result<(), String>),
}

/// The commands whose replies have not been taken, each with its serial.
#[derive(Default)]
pub struct IpcCommands {
    last_serial: u32,
    all: Vec<(u32, IpcCommandState)>,
}

impl IpcCommands {
    /// Keeps a command for the next manage phase, and returns its serial.
    pub fn queue(&mut self, command: IpcCommand) -> u32 {
        self.add(IpcCommandState::Queued(command))
    }

    /// Returns the serial of a command that has failed already, for this reason.
    pub fn reject(&mut self, reason: String) -> u32 {
        self.add(IpcCommandState::Finished(Err(reason)))
    }

    /// Returns an event for each queued command. One whose window the WM does not know fails instead.
    pub fn send_queued(&mut self, is_known: impl Fn(WindowId) -> bool) -> Vec<WmEvent> {
        let mut events = Vec::new();
        for (serial, state) in &mut self.all {
            let IpcCommandState::Queued(command) = state else { continue };
            *state = if command.window.is_none_or(&is_known) {
                events.push(WmEvent::Command(*serial, command.clone()));
                let unanswered = format!("the window manager does not support the command {:?}", command.name);
                IpcCommandState::Sent(Err(unanswered))
            } else {
                IpcCommandState::Finished(Err("the window has closed".into()))
            };
        }
        events
    }

    /// Notes the WM's reply to a command that it has been sent.
    pub fn set_reply(&mut self, serial: u32, reply: &Result<(), String>) {
        if let Some((_, IpcCommandState::Sent(standing))) = self.all.iter_mut().find(|(other, _)| *other == serial) {
            *standing = reply.clone().map_err(|reason| reason[..reason.floor_char_boundary(MAX_NAME_BYTES)].into());
        }
    }

    /// Makes the replies final, at the end of a transaction.
    pub fn finish(&mut self) {
        for (_, state) in &mut self.all {
            if let IpcCommandState::Sent(reply) = state {
                *state = IpcCommandState::Finished(reply.clone());
            }
        }
    }

    /// Fails every unfinished command, since its WM has gone.
    pub fn abandon(&mut self) {
        for (_, state) in &mut self.all {
            if !matches!(state, IpcCommandState::Finished(_)) {
                *state = IpcCommandState::Finished(Err("the window manager ended before it had answered".into()));
            }
        }
    }

    /// Returns the reply to a command and forgets the command, once it has finished.
    pub fn take_reply(&mut self, serial: u32) -> Option<Result<(), String>> {
        let (_, state) = self.all.iter().find(|(other, _)| *other == serial)?;
        let IpcCommandState::Finished(reply) = state else { return None };
        let reply = reply.clone();
        self.remove(serial);
        Some(reply)
    }

    pub fn remove(&mut self, serial: u32) {
        self.all.retain(|(other, _)| *other != serial);
    }

    fn add(&mut self, state: IpcCommandState) -> u32 {
        self.last_serial = self.last_serial.wrapping_add(1);
        self.all.push((self.last_serial, state));
        self.last_serial
    }
}
