//! What X11 programs copy: learning its formats, and fetching it for a paste elsewhere.

use std::os::fd::OwnedFd;
use std::thread::{self, JoinHandle};
use std::time::Instant;

use smithay::wayland::selection::SelectionTarget;
use wayray_host::pipe;
use wayray_protocol::clipboard::{MAX_BYTES, MAX_TRANSFERS, PATIENCE};
use x11rb::protocol::xfixes::{self, ConnectionExt as _, SelectionEventMask};
use x11rb::protocol::xproto::{Atom, AtomEnum, ConnectionExt as _, SelectionNotifyEvent};
use x11rb::{CURRENT_TIME, NONE};

use super::formats::{self, MAX_FORMATS, Pair};
use super::{Manager, Outcome};
use crate::x11::messages::{Report, Xid};

enum Purpose {
    Offer(SelectionTarget),
    Paste { pipe: OwnedFd, latin1: bool },
}

struct Fetch {
    /// Its own, on which the program puts its answer.
    window: Xid,
    purpose: Purpose,
    bytes: Vec<u8>,
    in_pieces: bool,
    deadline: Instant,
}

#[derive(Default)]
pub struct Copies {
    formats: Vec<(SelectionTarget, Pair)>,
    fetches: Vec<Fetch>,
    /// Each has a thread, since the program that pastes may be slow to read.
    deliveries: Vec<JoinHandle<()>>,
}

impl Copies {
    pub fn awaits_offer(&self) -> bool {
        self.fetches.iter().any(|fetch| matches!(fetch.purpose, Purpose::Offer(_)))
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.fetches.iter().map(|fetch| fetch.deadline).min()
    }
}

impl Manager {
    pub(super) fn selection(&self, target: SelectionTarget) -> Atom {
        match target {
            SelectionTarget::Clipboard => self.atoms.CLIPBOARD,
            SelectionTarget::Primary => AtomEnum::PRIMARY.into(),
        }
    }

    pub(super) fn watch_selections(&self) -> Outcome {
        self.x.xfixes_query_version(1, 0)?.reply()?;
        let changes = SelectionEventMask::SET_SELECTION_OWNER
            | SelectionEventMask::SELECTION_WINDOW_DESTROY
            | SelectionEventMask::SELECTION_CLIENT_CLOSE;
        for target in [SelectionTarget::Clipboard, SelectionTarget::Primary] {
            self.x.xfixes_select_selection_input(self.own, self.selection(target), changes)?;
        }
        Ok(())
    }

    pub(super) fn owner_changed(&mut self, notice: xfixes::SelectionNotifyEvent) -> Outcome {
        let is_clipboard = notice.selection == self.atoms.CLIPBOARD;
        let target = if is_clipboard { SelectionTarget::Clipboard } else { SelectionTarget::Primary };
        self.end_fetches(|fetch| matches!(fetch.purpose, Purpose::Offer(of) if of == target))?;
        if notice.owner == self.own {
            self.pastes.owned_since(notice.selection, notice.selection_timestamp);
        } else if notice.owner == NONE {
            self.report(Report::Offered(target, None));
        } else {
            self.barrier.await_offer();
            self.convert(target, self.atoms.TARGETS, Purpose::Offer(target))?;
        }
        Ok(())
    }

    pub(super) fn fetch(&mut self, target: SelectionTarget, name: &str, pipe: OwnedFd) -> Outcome {
        self.copies.deliveries.retain(|thread| !thread.is_finished());
        if self.copies.fetches.len() + self.copies.deliveries.len() >= 2 * MAX_TRANSFERS {
            tracing::warn!("pasting nothing: too many pastes from X11 are under way already");
            return Ok(());
        }
        let Some((_, pair)) = self.copies.formats.iter().find(|(of, pair)| *of == target && pair.wayland == name)
        else {
            return Ok(());
        };
        let (format, latin1) = (self.x.intern_atom(false, pair.x11.as_bytes())?.reply()?.atom, pair.is_latin1());
        self.convert(target, format, Purpose::Paste { pipe, latin1 })
    }

    fn convert(&mut self, target: SelectionTarget, format: Atom, purpose: Purpose) -> Outcome {
        let (window, deadline) = (self.make_window()?, Instant::now() + PATIENCE);
        self.x.convert_selection(window, self.selection(target), format, self.atoms._WAYRAY_SELECTION, CURRENT_TIME)?;
        self.copies.fetches.push(Fetch { window, purpose, bytes: Vec::new(), in_pieces: false, deadline });
        Ok(())
    }

    pub(super) fn converted(&mut self, notice: SelectionNotifyEvent) -> Outcome {
        let Some(place) = self.copies.fetches.iter().position(|fetch| fetch.window == notice.requestor) else {
            return Ok(());
        };
        if notice.property == NONE { self.finish(place) } else { self.take_piece(place) }
    }

    pub(super) fn piece_given(&mut self, window: Xid) -> Outcome {
        let place = self.copies.fetches.iter().position(|fetch| fetch.window == window && fetch.in_pieces);
        place.map_or(Ok(()), |place| self.take_piece(place))
    }

    /// Reading deletes the property, which asks for the next piece.
    fn take_piece(&mut self, place: usize) -> Outcome {
        let fetch = &mut self.copies.fetches[place];
        let (window, room) = (fetch.window, MAX_BYTES - fetch.bytes.len());
        let piece =
            self.x.get_property(true, window, self.atoms._WAYRAY_SELECTION, AtomEnum::ANY, 0, room as u32 / 4 + 1);
        let piece = piece?.reply()?;
        fetch.deadline = Instant::now() + PATIENCE;
        if piece.type_ == self.atoms.INCR {
            fetch.in_pieces = true;
        } else if piece.value.len() > room {
            tracing::warn!("pasting nothing: an X11 program's copy is over {} MiB", MAX_BYTES >> 20);
            return self.end_fetches(|fetch| fetch.window == window);
        } else if piece.type_ != NONE {
            fetch.bytes.extend(&piece.value);
            if !fetch.in_pieces || piece.value.is_empty() {
                return self.finish(place);
            }
        }
        Ok(())
    }

    fn finish(&mut self, place: usize) -> Outcome {
        let Fetch { window, purpose, bytes, .. } = self.copies.fetches.remove(place);
        self.x.destroy_window(window)?;
        let (pipe, bytes) = match purpose {
            Purpose::Offer(target) => return self.announce(target, &bytes),
            Purpose::Paste { pipe, latin1: true } => (pipe, formats::from_latin1(&bytes).into_bytes()),
            Purpose::Paste { pipe, latin1: false } => (pipe, bytes),
        };
        match thread::Builder::new().name("paste".into()).spawn(move || drop(pipe::deliver(pipe, &bytes, PATIENCE))) {
            Ok(thread) => self.copies.deliveries.push(thread),
            Err(error) => tracing::warn!("pasting nothing: {error}"),
        }
        Ok(())
    }

    fn announce(&mut self, target: SelectionTarget, atoms: &[u8]) -> Outcome {
        let atoms = atoms.as_chunks().0.iter().take(MAX_FORMATS).map(|&atom| u32::from_ne_bytes(atom));
        let asked = atoms.map(|atom| self.x.get_atom_name(atom)).collect::<Result<Vec<_>, _>>()?;
        let mut names: Vec<_> =
            asked.into_iter().filter_map(|name| String::from_utf8(name.reply().ok()?.name).ok()).collect();
        // A program too old to list its formats has Latin-1 text.
        names.extend(names.is_empty().then(|| "STRING".into()));
        let pairs = formats::for_wayland(&names);
        self.report(Report::Offered(target, Some(pairs.iter().map(|pair| pair.wayland.clone()).collect())));
        self.copies.formats.retain(|(of, _)| *of != target);
        self.copies.formats.extend(pairs.into_iter().map(|pair| (target, pair)));
        Ok(())
    }

    pub(super) fn expire_copies(&mut self, now: Instant) -> Outcome {
        self.end_fetches(|fetch| now >= fetch.deadline)
    }

    fn end_fetches(&mut self, chosen: impl Fn(&Fetch) -> bool) -> Outcome {
        for fetch in self.copies.fetches.extract_if(.., |fetch| chosen(fetch)) {
            self.x.destroy_window(fetch.window)?;
        }
        Ok(())
    }
}
