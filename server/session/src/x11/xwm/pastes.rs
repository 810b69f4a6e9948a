//! X11 programs' pastes of what was copied elsewhere.

use std::collections::HashMap;
use std::io::{self, Read};
use std::time::{Duration, Instant};

use smithay::wayland::selection::SelectionTarget;
use wayray_host::pipe::TimeoutReader;
use wayray_protocol::clipboard::{MAX_BYTES, MAX_TRANSFERS, TRANSFER_TIMEOUT};
use x11rb::protocol::xproto::{
    Atom, AtomEnum, ConnectionExt as _, EventMask, PropMode, SELECTION_NOTIFY_EVENT, SelectionNotifyEvent,
    SelectionRequestEvent, Timestamp,
};
use x11rb::wrapper::ConnectionExt as _;
use x11rb::{CURRENT_TIME, NONE};

use super::XwmSender;
use super::connection::{XResult, XwmConnection};
use super::formats::{self, FormatNames};
use crate::x11::messages::{Xid, XwmEvent, XwmRequest};

/// The size of a chunk, which fits one request. A larger paste goes in chunks, by ICCCM's `INCR`.
const CHUNK_BYTES: usize = 128 << 10;
/// The longest wait for the selection's owner. A terminal's copy comes only when all of it has crossed the network.
const SOURCE_TIMEOUT: Duration = Duration::from_secs(60);

/// A selection that we own on behalf of someone outside X11.
struct OwnedSelection {
    target: SelectionTarget,
    formats: Vec<(Atom, FormatNames)>,
    since: Timestamp,
}

struct X11Paste {
    id: u64,
    request: SelectionRequestEvent,
    latin1: bool,
    bytes: Vec<u8>,
    sent: usize,
    /// The time by which the program must take the next chunk, or `None` while a thread reads the bytes.
    deadline: Option<Instant>,
}

#[derive(Default)]
pub struct X11Pastes {
    /// The selections that we have offered, by their atoms.
    owned: HashMap<Atom, OwnedSelection>,
    running: Vec<X11Paste>,
    last_id: u64,
}

impl X11Pastes {
    /// Notes the server's time at which we became a selection's owner.
    pub fn set_owned_since(&mut self, selection: Atom, time: Timestamp) {
        if let Some(owned) = self.owned.get_mut(&selection) {
            owned.since = time;
        }
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.running.iter().filter_map(|paste| paste.deadline).min()
    }

    /// Gives up on the programs that have not taken their next chunk in time.
    pub fn expire(&mut self, now: Instant) {
        self.running.retain(|paste| paste.deadline.is_none_or(|deadline| now < deadline));
    }

    /// Takes a selection and offers it in these MIME types, or with `None` leaves it with no owner.
    pub fn offer(
        &mut self,
        connection: &XwmConnection,
        target: SelectionTarget,
        mime_types: Option<Vec<String>>,
    ) -> XResult {
        let selection = connection.selection_atom(target);
        let owner = if mime_types.is_some() { connection.own_window } else { NONE };
        let mut formats = Vec::new();
        for names in formats::for_x11(&mime_types.unwrap_or_default()) {
            let atom = connection.x.intern_atom(false, names.x11.as_bytes())?.reply()?.atom;
            formats.push((atom, names));
        }
        self.owned.insert(selection, OwnedSelection { target, formats, since: CURRENT_TIME });
        connection.x.set_selection_owner(owner, selection, CURRENT_TIME)?;
        Ok(())
    }

    /// Answers a program's request for the formats or the timestamp, or starts its paste.
    pub fn handle_selection_request(
        &mut self,
        connection: &XwmConnection,
        mut request: SelectionRequestEvent,
        sender: &XwmSender,
    ) -> XResult {
        let atoms = &connection.atoms;
        if request.property == NONE {
            request.property = request.target;
        }
        let Some(owned) = self.owned.get(&request.selection) else { return notify(connection, request, false) };
        if request.target == atoms.TARGETS {
            let formats = owned.formats.iter().map(|&(atom, _)| atom);
            let all: Vec<_> = [atoms.TARGETS, atoms.TIMESTAMP].into_iter().chain(formats).collect();
            connection.set_property(request.requestor, request.property, AtomEnum::ATOM, &all)?;
            return notify(connection, request, true);
        }
        if request.target == atoms.TIMESTAMP {
            connection.set_property(request.requestor, request.property, AtomEnum::INTEGER, &[owned.since])?;
            return notify(connection, request, true);
        }
        let target = owned.target;
        if let Some((_, names)) = owned.formats.iter().find(|(atom, _)| *atom == request.target)
            && self.running.len() < 2 * MAX_TRANSFERS
            && self.begin(connection, request, target, names.clone(), sender.clone()).is_ok()
        {
            return Ok(());
        }
        notify(connection, request, false)
    }

    /// Asks the compositor for the copy, and starts a thread that reads it and then sends [`XwmRequest::FinishPaste`].
    fn begin(
        &mut self,
        connection: &XwmConnection,
        request: SelectionRequestEvent,
        target: SelectionTarget,
        names: FormatNames,
        sender: XwmSender,
    ) -> io::Result<()> {
        self.last_id += 1;
        let id = self.last_id;
        let (reader, writer) = io::pipe()?;
        let source = TimeoutReader::new(reader.into(), SOURCE_TIMEOUT);
        let thread = std::thread::Builder::new().name("paste".into());
        thread.spawn(move || sender.send(XwmRequest::FinishPaste(id, read_whole(source))))?;
        self.running.push(X11Paste {
            id,
            request,
            latin1: names.is_latin1(),
            bytes: Vec::new(),
            sent: 0,
            deadline: None,
        });
        connection.report(XwmEvent::PasteRequest(target, names.wayland, writer.into()));
        Ok(())
    }

    /// Gives the program the bytes of its paste, at once or by starting an incremental transfer. No bytes is a refusal.
    pub fn finish(&mut self, connection: &XwmConnection, id: u64, bytes: Vec<u8>) -> XResult {
        let Some(index) = self.running.iter().position(|paste| paste.id == id) else { return Ok(()) };
        let paste = self.running.remove(index);
        let request = paste.request;
        let bytes = if paste.latin1 { formats::to_latin1(&bytes) } else { bytes };
        if bytes.is_empty() {
            return notify(connection, request, false);
        }
        if bytes.len() <= CHUNK_BYTES {
            write_chunk(connection, request, &bytes)?;
        } else {
            connection.watch_properties(request.requestor)?;
            connection.set_property(
                request.requestor,
                request.property,
                connection.atoms.INCR,
                &[bytes.len() as u32],
            )?;
            self.running.push(X11Paste { bytes, deadline: Some(Instant::now() + TRANSFER_TIMEOUT), ..paste });
        }
        notify(connection, request, true)
    }

    /// Sends the next chunk, since the program has deleted the property that held the last. An empty one ends the
    /// paste.
    pub fn handle_chunk_taken(&mut self, connection: &XwmConnection, window: Xid, property: Atom) -> XResult {
        let waits = |paste: &mut X11Paste| {
            paste.deadline.is_some() && paste.request.requestor == window && paste.request.property == property
        };
        let Some(paste) = self.running.extract_if(.., waits).last() else { return Ok(()) };
        let end = paste.bytes.len().min(paste.sent + CHUNK_BYTES);
        write_chunk(connection, paste.request, &paste.bytes[paste.sent..end])?;
        if end > paste.sent {
            self.running.push(X11Paste { sent: end, deadline: Some(Instant::now() + TRANSFER_TIMEOUT), ..paste });
        }
        Ok(())
    }
}

/// Reads a copy, and returns all of it or nothing.
fn read_whole(source: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    match source.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes) {
        Ok(..=MAX_BYTES) => return bytes,
        Ok(_) => tracing::warn!("pasting nothing into X11: the copy is over {} MiB", MAX_BYTES >> 20),
        Err(error) => tracing::debug!("a paste into X11 has failed: {error}"),
    }
    Vec::new()
}

fn write_chunk(connection: &XwmConnection, request: SelectionRequestEvent, bytes: &[u8]) -> XResult {
    // `TEXT` asks for any encoding, and the answer names it.
    let kind = if request.target == connection.atoms.TEXT { connection.atoms.UTF8_STRING } else { request.target };
    connection.x.change_property8(PropMode::REPLACE, request.requestor, request.property, kind, bytes)?;
    Ok(())
}

/// Tells a program that its request has been granted, or refused.
fn notify(connection: &XwmConnection, request: SelectionRequestEvent, granted: bool) -> XResult {
    let event = SelectionNotifyEvent {
        response_type: SELECTION_NOTIFY_EVENT,
        sequence: 0,
        time: request.time,
        requestor: request.requestor,
        selection: request.selection,
        target: request.target,
        property: if granted { request.property } else { NONE },
    };
    connection.x.send_event(false, request.requestor, EventMask::NO_EVENT, event)?;
    Ok(())
}
