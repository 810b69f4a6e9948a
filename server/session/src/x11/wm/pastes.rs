//! X11 programs' pastes of what was copied elsewhere.

use std::collections::HashMap;
use std::io::{self, Read};
use std::time::{Duration, Instant};

use smithay::wayland::selection::SelectionTarget;
use wayray_host::pipe::Impatient;
use wayray_protocol::clipboard::{MAX_BYTES, MAX_TRANSFERS, PATIENCE};
use x11rb::protocol::xproto::{
    Atom, AtomEnum, ConnectionExt as _, EventMask, PropMode, SELECTION_NOTIFY_EVENT, SelectionNotifyEvent,
    SelectionRequestEvent, Timestamp,
};
use x11rb::wrapper::ConnectionExt as _;
use x11rb::{CURRENT_TIME, NONE};

use super::formats::{self, Pair};
use super::{Manager, Outcome};
use crate::x11::messages::{Order, Report, Xid};

/// More than this goes in pieces, each of which fits one request.
const PIECE_BYTES: usize = 128 << 10;
/// A terminal's copy comes only when all of it has crossed the network.
const SOURCE_PATIENCE: Duration = Duration::from_secs(60);

struct Offered {
    target: SelectionTarget,
    formats: Vec<(Atom, Pair)>,
    since: Timestamp,
}

struct Paste {
    id: u64,
    request: SelectionRequestEvent,
    latin1: bool,
    bytes: Vec<u8>,
    sent: usize,
    /// `None` while a thread collects the bytes.
    deadline: Option<Instant>,
}

#[derive(Default)]
pub struct Pastes {
    /// By selection.
    offered: HashMap<Atom, Offered>,
    running: Vec<Paste>,
    last_id: u64,
}

impl Pastes {
    pub fn owned_since(&mut self, selection: Atom, time: Timestamp) {
        self.offered.get_mut(&selection).into_iter().for_each(|offered| offered.since = time);
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.running.iter().filter_map(|paste| paste.deadline).min()
    }
}

/// All of it, or nothing.
fn collect(source: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    match source.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes) {
        Ok(..=MAX_BYTES) => return bytes,
        Ok(_) => tracing::warn!("pasting nothing into X11: the copy is over {} MiB", MAX_BYTES >> 20),
        Err(error) => tracing::debug!("a paste into X11 has failed: {error}"),
    }
    Vec::new()
}

impl Manager {
    pub(super) fn offer(&mut self, target: SelectionTarget, names: Option<Vec<String>>) -> Outcome {
        let (selection, owner) = (self.selection(target), if names.is_some() { self.own } else { NONE });
        let mut formats = Vec::new();
        for pair in formats::for_x11(&names.unwrap_or_default()) {
            let atom = self.x.intern_atom(false, pair.x11.as_bytes())?.reply()?.atom;
            formats.push((atom, pair));
        }
        self.pastes.offered.insert(selection, Offered { target, formats, since: CURRENT_TIME });
        self.x.set_selection_owner(owner, selection, CURRENT_TIME)?;
        Ok(())
    }

    pub(super) fn serve(&mut self, mut request: SelectionRequestEvent) -> Outcome {
        if request.property == NONE {
            request.property = request.target;
        }
        let Some(offered) = self.pastes.offered.get(&request.selection) else { return self.answer(request, false) };
        let (window, property) = (request.requestor, request.property);
        if request.target == self.atoms.TARGETS {
            let formats = offered.formats.iter().map(|&(atom, _)| atom);
            let all: Vec<_> = [self.atoms.TARGETS, self.atoms.TIMESTAMP].into_iter().chain(formats).collect();
            self.set(window, property, AtomEnum::ATOM, &all)?;
            return self.answer(request, true);
        } else if request.target == self.atoms.TIMESTAMP {
            self.set(window, property, AtomEnum::INTEGER, &[offered.since])?;
            return self.answer(request, true);
        }
        let format = offered.formats.iter().find(|(atom, _)| *atom == request.target);
        let (target, pair) = (offered.target, format.map(|(_, pair)| pair.clone()));
        let has_room = self.pastes.running.len() < 2 * MAX_TRANSFERS;
        match pair.filter(|_| has_room).map(|pair| self.begin_paste(request, target, pair)) {
            Some(Ok(())) => Ok(()),
            _ => self.answer(request, false),
        }
    }

    fn begin_paste(&mut self, request: SelectionRequestEvent, target: SelectionTarget, pair: Pair) -> io::Result<()> {
        self.pastes.last_id += 1;
        let (id, orders, (reader, writer)) = (self.pastes.last_id, self.orders.clone(), io::pipe()?);
        let source = Impatient { pipe: reader.into(), patience: SOURCE_PATIENCE };
        std::thread::Builder::new()
            .name("paste".into())
            .spawn(move || orders.send(Order::Collected(id, collect(source))))?;
        self.pastes.running.push(Paste {
            id,
            request,
            latin1: pair.is_latin1(),
            bytes: Vec::new(),
            sent: 0,
            deadline: None,
        });
        self.report(Report::Wanted(target, pair.wayland, writer.into()));
        Ok(())
    }

    pub(super) fn collected(&mut self, id: u64, bytes: Vec<u8>) -> Outcome {
        let Some(paste) = self.pastes.running.extract_if(.., |paste| paste.id == id).next() else { return Ok(()) };
        let (request, bytes) = (paste.request, if paste.latin1 { formats::to_latin1(&bytes) } else { bytes });
        if bytes.is_empty() {
            return self.answer(request, false);
        } else if bytes.len() <= PIECE_BYTES {
            self.give(request, &bytes)?;
        } else {
            self.watch_properties(request.requestor)?;
            self.set(request.requestor, request.property, self.atoms.INCR, &[bytes.len() as u32])?;
            self.pastes.running.push(Paste { bytes, deadline: Some(Instant::now() + PATIENCE), ..paste });
        }
        self.answer(request, true)
    }

    /// An empty piece is the last.
    pub(super) fn piece_taken(&mut self, window: Xid, property: Atom) -> Outcome {
        let waits = |paste: &mut Paste| {
            paste.deadline.is_some() && (paste.request.requestor, paste.request.property) == (window, property)
        };
        let Some(paste) = self.pastes.running.extract_if(.., waits).last() else { return Ok(()) };
        let end = paste.bytes.len().min(paste.sent + PIECE_BYTES);
        self.give(paste.request, &paste.bytes[paste.sent..end])?;
        if end > paste.sent {
            self.pastes.running.push(Paste { sent: end, deadline: Some(Instant::now() + PATIENCE), ..paste });
        }
        Ok(())
    }

    pub(super) fn expire_pastes(&mut self, now: Instant) {
        self.pastes.running.retain(|paste| paste.deadline.is_none_or(|deadline| now < deadline));
    }

    fn give(&self, request: SelectionRequestEvent, bytes: &[u8]) -> Outcome {
        // `TEXT` asks for any encoding, and the answer names it.
        let kind = if request.target == self.atoms.TEXT { self.atoms.UTF8_STRING } else { request.target };
        self.x.change_property8(PropMode::REPLACE, request.requestor, request.property, kind, bytes)?;
        Ok(())
    }

    fn answer(&self, request: SelectionRequestEvent, granted: bool) -> Outcome {
        let SelectionRequestEvent { time, requestor, selection, target, property, .. } = request;
        let (response_type, property) = (SELECTION_NOTIFY_EVENT, if granted { property } else { NONE });
        let notice = SelectionNotifyEvent { response_type, sequence: 0, time, requestor, selection, target, property };
        self.x.send_event(false, requestor, EventMask::NO_EVENT, notice)?;
        Ok(())
    }
}
