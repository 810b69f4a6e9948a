//! An X11 host's clipboard: who owns it, and what they offer.

use std::io::{self, Read};
use std::sync::Arc;
use std::thread;

use anyhow::Result;
use parking_lot::Mutex;
use wayray_protocol::clipboard::{Format, Offer};
use x11rb::connection::Connection;
use x11rb::protocol::Event;
use x11rb::protocol::xfixes::{ConnectionExt as _, SelectionEventMask};
use x11rb::protocol::xproto::{Atom, AtomEnum, ConnectionExt as _, PropMode, SelectionRequestEvent, Timestamp, Window};
use x11rb::wrapper::ConnectionExt as _;
use x11rb::xcb_ffi::XCBConnection;
use x11rb::{CURRENT_TIME, NONE};

use super::transfer::{self, ClipboardAtoms, SelectionReader, hidden_window, notify_requestor};
use crate::client::{Client, CopySource};
use crate::window::host::paste::PasteThreads;

const MAX_TARGETS: u32 = 1024;

pub struct X11Clipboard {
    connection: XCBConnection,
    atoms: ClipboardAtoms,
    /// The name and atom of each target that can cross.
    formats: Vec<(&'static str, Atom)>,
    /// The window that gets the owners' lists of targets.
    targets_window: Window,
    /// The desktop's copy and its window. Each copy has a window of its own, whose end empties the clipboard only if no
    /// one has copied since.
    ours: Mutex<Option<(Window, Offer)>>,
}

/// The copy that a program of the host has made.
struct X11Selection {
    atoms: ClipboardAtoms,
    targets: Vec<(&'static str, Atom)>,
}

/// The clipboard's owner, as the server last reported it.
enum ClipboardOwner {
    Nobody,
    /// This terminal has owned it since this time.
    Us(Timestamp),
    Another,
}

impl X11Clipboard {
    pub fn start(client: Arc<Client>) -> Result<Arc<Self>> {
        let (connection, _) = XCBConnection::connect(None)?;
        connection.xfixes_query_version(5, 0)?.reply()?;
        let atoms = ClipboardAtoms::new(&connection)?.reply()?;
        let targets_window = hidden_window(&connection)?;
        let names = Format::ALL.into_iter().flat_map(Format::names);
        let asked: Vec<_> = names.map(|&name| (name, connection.intern_atom(false, name.as_bytes()))).collect();
        let formats = asked.into_iter().map(|(name, atom)| Ok((name, atom?.reply()?.atom))).collect::<Result<_>>()?;
        let changes = SelectionEventMask::SET_SELECTION_OWNER
            | SelectionEventMask::SELECTION_WINDOW_DESTROY
            | SelectionEventMask::SELECTION_CLIENT_CLOSE;
        connection.xfixes_select_selection_input(targets_window, atoms.CLIPBOARD, changes)?.check()?;
        let clipboard = Arc::new(Self { connection, atoms, formats, targets_window, ours: Mutex::new(None) });
        let watched = clipboard.clone();
        thread::Builder::new().name("clipboard".into()).spawn(move || {
            if let Err(error) = watched.watch(PasteThreads::new(client)) {
                tracing::debug!("the host's clipboard has gone: {error}");
            }
        })?;
        Ok(clipboard)
    }

    /// Offers the desktop's copy to the host's programs.
    pub fn set_selection(&self, offer: Offer) -> Result<()> {
        let mut ours = self.ours.lock();
        let old = ours.take();
        if offer.exists() {
            let window = hidden_window(&self.connection)?;
            self.connection.set_selection_owner(window, self.atoms.CLIPBOARD, CURRENT_TIME)?;
            *ours = Some((window, offer));
        }
        if let Some((window, _)) = old {
            self.connection.destroy_window(window)?;
        }
        Ok(self.connection.flush()?)
    }

    fn watch(&self, mut pastes: PasteThreads) -> Result<()> {
        let first = self.connection.get_selection_owner(self.atoms.CLIPBOARD)?.reply()?.owner;
        let mut owner = self.handle_new_owner(first, CURRENT_TIME, &pastes.client)?;
        loop {
            self.connection.flush()?;
            match (self.connection.wait_for_event()?, &owner) {
                (Event::XfixesSelectionNotify(change), _) => {
                    owner = self.handle_new_owner(change.owner, change.selection_timestamp, &pastes.client)?;
                }
                (Event::SelectionNotify(reply), ClipboardOwner::Another) => {
                    self.handle_targets(reply.property, &pastes.client)?
                }
                (Event::SelectionRequest(request), &ClipboardOwner::Us(since)) => {
                    self.handle_request(request, since, &mut pastes)?
                }
                (Event::SelectionRequest(request), _) => notify_requestor(&self.connection, &request, false)?,
                _ => {}
            }
        }
    }

    fn handle_new_owner(&self, owner: Window, since: Timestamp, client: &Client) -> Result<ClipboardOwner> {
        let setup = self.connection.setup();
        let ClipboardAtoms { CLIPBOARD, TARGETS, .. } = self.atoms;
        if owner == NONE {
            client.withdraw_copy();
            Ok(ClipboardOwner::Nobody)
        } else if owner & !setup.resource_id_mask == setup.resource_id_base {
            Ok(ClipboardOwner::Us(since))
        } else {
            self.connection.convert_selection(self.targets_window, CLIPBOARD, TARGETS, TARGETS, CURRENT_TIME)?;
            Ok(ClipboardOwner::Another)
        }
    }

    /// Offers the desktop the copy of another program, which has put its targets in `property`.
    fn handle_targets(&self, property: Atom, client: &Client) -> Result<()> {
        // The property stays, as a second owner's answer may have replaced the first's already.
        let list =
            self.connection.get_property(false, self.targets_window, property, AtomEnum::ANY, 0, MAX_TARGETS)?.reply();
        let listed: Vec<Atom> = list.ok().and_then(|list| Some(list.value32()?.collect())).unwrap_or_default();
        let targets: Vec<_> = self.formats.iter().copied().filter(|(_, atom)| listed.contains(atom)).collect();
        let names: Vec<String> = targets.iter().map(|&(name, _)| name.into()).collect();
        client.offer_copy(&names, Arc::new(X11Selection { atoms: self.atoms, targets }));
        Ok(())
    }

    fn handle_request(
        &self,
        mut request: SelectionRequestEvent,
        since: Timestamp,
        pastes: &mut PasteThreads,
    ) -> Result<()> {
        if request.property == NONE {
            // The oldest programs name no property.
            request.property = request.target;
        }
        let offer = self.ours.lock().map(|(_, offer)| offer).unwrap_or_default();
        let atoms = self.atoms;
        let offered = self.formats.iter().filter_map(|&(name, atom)| Some((Format::named(name)?, atom)));
        let mut offered = offered.filter(|&(format, _)| offer.has(format));
        let (kind, words) = if request.target == atoms.TARGETS {
            (AtomEnum::ATOM, offered.map(|(_, atom)| atom).chain([atoms.TARGETS, atoms.TIMESTAMP]).collect())
        } else if request.target == atoms.TIMESTAMP {
            (AtomEnum::INTEGER, vec![since])
        } else {
            let deliver = move |whole: Option<&[u8]>| transfer::deliver(atoms, &request, whole);
            let wanted = offered.find(|&(_, atom)| atom == request.target);
            let started = wanted.is_some_and(|(format, _)| pastes.start(format, deliver));
            return if started { Ok(()) } else { notify_requestor(&self.connection, &request, false) };
        };
        self.connection.change_property32(PropMode::REPLACE, request.requestor, request.property, kind, &words)?;
        notify_requestor(&self.connection, &request, true)
    }
}

impl CopySource for X11Selection {
    fn open(&self, format: Format) -> io::Result<Box<dyn Read>> {
        let target = self.targets.iter().find(|(name, _)| Format::named(name) == Some(format));
        let &(_, atom) = target.ok_or(io::ErrorKind::NotFound)?;
        Ok(Box::new(SelectionReader::open(self.atoms, atom)?))
    }
}
