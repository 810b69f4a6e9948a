//! What X11 programs copy: learning its formats, and fetching it for a paste elsewhere.

use std::os::fd::OwnedFd;
use std::thread::{self, JoinHandle};
use std::time::Instant;

use smithay::wayland::selection::SelectionTarget;
use wayray_host::pipe;
use wayray_protocol::clipboard::{MAX_BYTES, MAX_TRANSFERS, TRANSFER_TIMEOUT};
use x11rb::protocol::xfixes::{ConnectionExt as _, SelectionEventMask};
use x11rb::protocol::xproto::{Atom, AtomEnum, ConnectionExt as _, SelectionNotifyEvent};
use x11rb::{CURRENT_TIME, NONE};

use super::connection::{XResult, XwmConnection};
use super::formats::{self, FormatNames, MAX_FORMATS};
use crate::x11::messages::{Xid, XwmEvent};

enum ConversionPurpose {
    /// The conversion lists the formats of this selection.
    Formats(SelectionTarget),
    Paste {
        pipe: OwnedFd,
        latin1: bool,
    },
}

/// A `ConvertSelection` whose answer has not all come.
struct Conversion {
    /// The conversion's own window, on which the program puts its answer.
    window: Xid,
    purpose: ConversionPurpose,
    bytes: Vec<u8>,
    /// The answer comes in chunks, by ICCCM's `INCR`.
    incremental: bool,
    deadline: Instant,
}

#[derive(Default)]
pub struct X11Copies {
    formats: Vec<(SelectionTarget, FormatNames)>,
    conversions: Vec<Conversion>,
    /// The threads that write pastes. Each has one, since the program that pastes may be slow to read.
    deliveries: Vec<JoinHandle<()>>,
}

/// Asks for an event whenever either selection changes its owner.
pub fn watch_selections(connection: &XwmConnection) -> XResult {
    connection.x.xfixes_query_version(1, 0)?.reply()?;
    let changes = SelectionEventMask::SET_SELECTION_OWNER
        | SelectionEventMask::SELECTION_WINDOW_DESTROY
        | SelectionEventMask::SELECTION_CLIENT_CLOSE;
    for target in [SelectionTarget::Clipboard, SelectionTarget::Primary] {
        connection.x.xfixes_select_selection_input(
            connection.own_window,
            connection.selection_atom(target),
            changes,
        )?;
    }
    Ok(())
}

impl X11Copies {
    /// Returns whether some selection's new owner has yet to list its formats.
    pub fn awaits_formats(&self) -> bool {
        self.conversions.iter().any(|conversion| matches!(conversion.purpose, ConversionPurpose::Formats(_)))
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.conversions.iter().map(|conversion| conversion.deadline).min()
    }

    /// Asks a selection's new owner for its formats.
    pub fn query_formats(&mut self, connection: &XwmConnection, target: SelectionTarget) -> XResult {
        self.convert(connection, target, connection.atoms.TARGETS, ConversionPurpose::Formats(target))
    }

    /// Stops waiting for the formats of a selection, whose owner has changed.
    pub fn cancel_format_query(&mut self, connection: &XwmConnection, target: SelectionTarget) -> XResult {
        self.cancel(
            connection,
            |conversion| matches!(conversion.purpose, ConversionPurpose::Formats(of) if of == target),
        )
    }

    /// Starts to fetch a copy for `pipe`, which is closed with nothing if that cannot be done.
    pub fn fetch(
        &mut self,
        connection: &XwmConnection,
        target: SelectionTarget,
        mime_type: &str,
        pipe: OwnedFd,
    ) -> XResult {
        self.deliveries.retain(|thread| !thread.is_finished());
        if self.conversions.len() + self.deliveries.len() >= 2 * MAX_TRANSFERS {
            tracing::warn!("pasting nothing: too many pastes from X11 are under way already");
            return Ok(());
        }
        let Some((_, names)) = self.formats.iter().find(|(of, names)| *of == target && names.wayland == mime_type)
        else {
            return Ok(());
        };
        let format = connection.x.intern_atom(false, names.x11.as_bytes())?.reply()?.atom;
        self.convert(connection, target, format, ConversionPurpose::Paste { pipe, latin1: names.is_latin1() })
    }

    /// Takes the owner's answer to a conversion.
    pub fn handle_selection_notify(&mut self, connection: &XwmConnection, event: SelectionNotifyEvent) -> XResult {
        match self.conversions.iter().position(|conversion| conversion.window == event.requestor) {
            Some(index) if event.property == NONE => self.finish(connection, index),
            Some(index) => self.read_chunk(connection, index),
            None => Ok(()),
        }
    }

    /// Takes the next chunk of an incremental conversion, which its owner has put on this window.
    pub fn handle_chunk_given(&mut self, connection: &XwmConnection, window: Xid) -> XResult {
        match self.conversions.iter().position(|conversion| conversion.window == window && conversion.incremental) {
            Some(index) => self.read_chunk(connection, index),
            None => Ok(()),
        }
    }

    /// Gives up on the conversions whose owners have been silent for too long.
    pub fn expire(&mut self, connection: &XwmConnection, now: Instant) -> XResult {
        self.cancel(connection, |conversion| now >= conversion.deadline)
    }

    fn convert(
        &mut self,
        connection: &XwmConnection,
        target: SelectionTarget,
        format: Atom,
        purpose: ConversionPurpose,
    ) -> XResult {
        let window = connection.create_hidden_window()?;
        let deadline = Instant::now() + TRANSFER_TIMEOUT;
        let selection = connection.selection_atom(target);
        connection.x.convert_selection(window, selection, format, connection.atoms._WAYRAY_SELECTION, CURRENT_TIME)?;
        self.conversions.push(Conversion { window, purpose, bytes: Vec::new(), incremental: false, deadline });
        Ok(())
    }

    /// Reads and deletes the property that holds an answer. The deletion asks for the next chunk.
    fn read_chunk(&mut self, connection: &XwmConnection, index: usize) -> XResult {
        let XwmConnection { x, atoms, .. } = connection;
        let conversion = &mut self.conversions[index];
        let window = conversion.window;
        let room = MAX_BYTES - conversion.bytes.len();
        let chunk =
            x.get_property(true, window, atoms._WAYRAY_SELECTION, AtomEnum::ANY, 0, room as u32 / 4 + 1)?.reply()?;
        conversion.deadline = Instant::now() + TRANSFER_TIMEOUT;
        if chunk.type_ == atoms.INCR {
            conversion.incremental = true;
        } else if chunk.value.len() > room {
            tracing::warn!("pasting nothing: an X11 program's copy is over {} MiB", MAX_BYTES >> 20);
            return self.cancel(connection, |conversion| conversion.window == window);
        } else if chunk.type_ != NONE {
            conversion.bytes.extend(&chunk.value);
            if !conversion.incremental || chunk.value.is_empty() {
                return self.finish(connection, index);
            }
        }
        Ok(())
    }

    fn finish(&mut self, connection: &XwmConnection, index: usize) -> XResult {
        let Conversion { window, purpose, bytes, .. } = self.conversions.remove(index);
        connection.x.destroy_window(window)?;
        let (pipe, bytes) = match purpose {
            ConversionPurpose::Formats(target) => return self.report_formats(connection, target, &bytes),
            ConversionPurpose::Paste { pipe, latin1: true } => (pipe, formats::from_latin1(&bytes).into_bytes()),
            ConversionPurpose::Paste { pipe, latin1: false } => (pipe, bytes),
        };
        match thread::Builder::new()
            .name("paste".into())
            .spawn(move || drop(pipe::deliver(pipe, &bytes, TRANSFER_TIMEOUT)))
        {
            Ok(thread) => self.deliveries.push(thread),
            Err(error) => tracing::warn!("pasting nothing: {error}"),
        }
        Ok(())
    }

    /// Tells the compositor of a copy, given the list of atoms with which its owner has answered `TARGETS`.
    fn report_formats(&mut self, connection: &XwmConnection, target: SelectionTarget, atoms: &[u8]) -> XResult {
        let atoms = atoms.as_chunks().0.iter().take(MAX_FORMATS).map(|&atom| u32::from_ne_bytes(atom));
        let cookies = atoms.map(|atom| connection.x.get_atom_name(atom)).collect::<Result<Vec<_>, _>>()?;
        let mut names: Vec<_> =
            cookies.into_iter().filter_map(|cookie| String::from_utf8(cookie.reply().ok()?.name).ok()).collect();
        // A program too old to list its formats has Latin-1 text.
        if names.is_empty() {
            names.push("STRING".into());
        }
        let offered = formats::for_wayland(&names);
        connection.report(XwmEvent::Copied(target, Some(offered.iter().map(|names| names.wayland.clone()).collect())));
        self.formats.retain(|(of, _)| *of != target);
        self.formats.extend(offered.into_iter().map(|names| (target, names)));
        Ok(())
    }

    fn cancel(&mut self, connection: &XwmConnection, is_chosen: impl Fn(&Conversion) -> bool) -> XResult {
        for conversion in self.conversions.extract_if(.., |conversion| is_chosen(conversion)) {
            connection.x.destroy_window(conversion.window)?;
        }
        Ok(())
    }
}
