//! One copy to or from an X11 program, by ICCCM's rules. Each has a connection of its own, so its events are its own.

use std::io::{self, Cursor, Read};
use std::time::Instant;

use anyhow::{Result, ensure};
use rustix::event::PollFlags;
use wayray_host::pipe::await_ready;
use wayray_protocol::clipboard::{MAX_BYTES, TRANSFER_TIMEOUT};
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{
    Atom, AtomEnum, ChangeWindowAttributesAux, ConnectionExt as _, CreateWindowAux, EventMask, GetPropertyReply,
    PropMode, Property, SELECTION_NOTIFY_EVENT, SelectionNotifyEvent, SelectionRequestEvent, Window, WindowClass,
};
use x11rb::wrapper::ConnectionExt as _;
use x11rb::xcb_ffi::XCBConnection;
use x11rb::{CURRENT_TIME, NONE};

/// This much fits in one request to any X server. A larger copy goes piece by piece.
const PIECE_BYTES: usize = 255 << 10;

x11rb::atom_manager! {
    pub ClipboardAtoms: ClipboardAtomsCookie { CLIPBOARD, INCR, TARGETS, TIMESTAMP, }
}

pub fn hidden_window(connection: &XCBConnection) -> Result<Window> {
    let window = connection.generate_id()?;
    let root = connection.setup().roots[0].root;
    let events = CreateWindowAux::new().event_mask(EventMask::PROPERTY_CHANGE);
    connection.create_window(0, window, root, 0, 0, 1, 1, 0, WindowClass::INPUT_ONLY, 0, &events)?;
    Ok(window)
}

/// Tells the program that asked whether its property is filled.
pub fn notify_requestor(connection: &XCBConnection, request: &SelectionRequestEvent, filled: bool) -> Result<()> {
    let &SelectionRequestEvent { time, requestor, selection, target, property, .. } = request;
    let response_type = SELECTION_NOTIFY_EVENT;
    let property = if filled { property } else { NONE };
    let notify = SelectionNotifyEvent { response_type, sequence: 0, time, requestor, selection, target, property };
    connection.send_event(false, requestor, EventMask::NO_EVENT, notify)?;
    Ok(())
}

/// Gives a program what it asked for, or a refusal.
pub fn deliver(atoms: ClipboardAtoms, request: &SelectionRequestEvent, whole: Option<&[u8]>) -> Result<()> {
    let (connection, _) = XCBConnection::connect(None)?;
    let &SelectionRequestEvent { requestor, property, target, .. } = request;
    let put = |bytes| connection.change_property8(PropMode::REPLACE, requestor, property, target, bytes);
    match whole {
        None => notify_requestor(&connection, request, false)?,
        Some(whole) if whole.len() <= PIECE_BYTES => {
            put(whole)?;
            notify_requestor(&connection, request, true)?;
        }
        Some(whole) => {
            let events = ChangeWindowAttributesAux::new().event_mask(EventMask::PROPERTY_CHANGE);
            connection.change_window_attributes(requestor, &events)?.check()?;
            connection.change_property32(PropMode::REPLACE, requestor, property, atoms.INCR, &[whole.len() as u32])?;
            notify_requestor(&connection, request, true)?;
            for piece in whole.chunks(PIECE_BYTES).chain([&[][..]]) {
                wait_for_property(&connection, property, Property::DELETE)?;
                put(piece)?;
            }
        }
    }
    // A server may drop the last requests of a connection that closes.
    Ok(connection.sync()?)
}

/// Reads the clipboard's content, as its owner sends it.
pub struct SelectionReader {
    connection: XCBConnection,
    window: Window,
    property: Atom,
    piece: Cursor<Vec<u8>>,
    has_more: bool,
}

impl SelectionReader {
    pub fn open(atoms: ClipboardAtoms, target: Atom) -> io::Result<Self> {
        Self::convert(atoms, target).map_err(to_io)
    }

    fn convert(atoms: ClipboardAtoms, target: Atom) -> Result<Self> {
        let (connection, _) = XCBConnection::connect(None)?;
        let window = hidden_window(&connection)?;
        let property = atoms.CLIPBOARD;
        connection.convert_selection(window, atoms.CLIPBOARD, target, property, CURRENT_TIME)?;
        let filled = wait_for_event(&connection, |event| match event {
            Event::SelectionNotify(notify) => Some(notify.property != NONE),
            _ => None,
        })?;
        ensure!(filled, "the program that copied has refused");
        let mut reader = Self { connection, window, property, piece: Cursor::default(), has_more: false };
        let first = reader.take_property()?;
        reader.has_more = first.type_ == atoms.INCR;
        if !reader.has_more {
            reader.piece = Cursor::new(first.value);
        }
        Ok(reader)
    }

    /// Reads and deletes the property, which asks the owner for the next piece.
    fn take_property(&self) -> Result<GetPropertyReply> {
        let words = (MAX_BYTES / 4) as u32;
        let reply = self.connection.get_property(true, self.window, self.property, AtomEnum::ANY, 0, words)?.reply()?;
        ensure!(reply.bytes_after == 0, io::Error::from(io::ErrorKind::FileTooLarge));
        Ok(reply)
    }

    fn next_piece(&mut self) -> Result<()> {
        let piece = loop {
            wait_for_property(&self.connection, self.property, Property::NEW_VALUE)?;
            let reply = self.take_property()?;
            // A piece that was written in two steps has been taken at the first.
            if reply.type_ != NONE {
                break reply.value;
            }
        };
        self.has_more = !piece.is_empty();
        self.piece = Cursor::new(piece);
        Ok(())
    }
}

impl Read for SelectionReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.has_more && self.piece.position() == self.piece.get_ref().len() as u64 {
            self.next_piece().map_err(to_io)?;
        }
        self.piece.read(buffer)
    }
}

fn to_io(error: anyhow::Error) -> io::Error {
    error.downcast().unwrap_or_else(io::Error::other)
}

fn wait_for_property(connection: &XCBConnection, property: Atom, state: Property) -> Result<()> {
    wait_for_event(connection, |event| {
        matches!(event, Event::PropertyNotify(change) if (change.atom, change.state) == (property, state)).then_some(())
    })
}

/// Waits for the first event for which `wanted` returns something, and drops those before it.
fn wait_for_event<T>(connection: &XCBConnection, wanted: impl Fn(Event) -> Option<T>) -> Result<T> {
    let deadline = Instant::now() + TRANSFER_TIMEOUT;
    connection.flush()?;
    loop {
        match connection.poll_for_event()?.map(&wanted) {
            Some(Some(found)) => return Ok(found),
            Some(None) => {}
            None => await_ready(connection, PollFlags::IN, deadline.saturating_duration_since(Instant::now()))?,
        }
    }
}
