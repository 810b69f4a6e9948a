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

use super::transfer::{self, Atoms, Incoming, answer, hidden_window};
use crate::link::{Link, Source};
use crate::window::host::paste::Pastes;

const MAX_TARGETS: u32 = 1024;

pub struct Clipboard {
    connection: XCBConnection,
    atoms: Atoms,
    /// The name of each format that can cross.
    formats: Vec<(&'static str, Atom)>,
    /// Gets the owners' lists of formats.
    inbox: Window,
    /// Each copy has a window, whose end empties the clipboard only if no one has copied since.
    ours: Mutex<Option<(Window, Offer)>>,
}

struct HostCopy {
    atoms: Atoms,
    targets: Vec<(&'static str, Atom)>,
}

/// The clipboard's owner, as last heard.
enum Owner {
    Nobody,
    Us(Timestamp),
    Another,
}

impl Clipboard {
    pub fn start(link: Arc<Link>) -> Result<Arc<Self>> {
        let (connection, _) = XCBConnection::connect(None)?;
        connection.xfixes_query_version(5, 0)?.reply()?;
        let (atoms, inbox) = (Atoms::new(&connection)?.reply()?, hidden_window(&connection)?);
        let names = Format::ALL.into_iter().flat_map(Format::names);
        let asked: Vec<_> = names.map(|&name| (name, connection.intern_atom(false, name.as_bytes()))).collect();
        let formats = asked.into_iter().map(|(name, atom)| Ok((name, atom?.reply()?.atom))).collect::<Result<_>>()?;
        let changes = SelectionEventMask::SET_SELECTION_OWNER
            | SelectionEventMask::SELECTION_WINDOW_DESTROY
            | SelectionEventMask::SELECTION_CLIENT_CLOSE;
        connection.xfixes_select_selection_input(inbox, atoms.CLIPBOARD, changes)?.check()?;
        let clipboard = Arc::new(Self { connection, atoms, formats, inbox, ours: Mutex::new(None) });
        let watched = clipboard.clone();
        thread::Builder::new().name("clipboard".into()).spawn(move || {
            if let Err(error) = watched.watch(Pastes::new(link)) {
                tracing::debug!("the host's clipboard has gone: {error}");
            }
        })?;
        Ok(clipboard)
    }

    pub fn offer(&self, offer: Offer) -> Result<()> {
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

    fn watch(&self, mut pastes: Pastes) -> Result<()> {
        let first = self.connection.get_selection_owner(self.atoms.CLIPBOARD)?.reply()?.owner;
        let mut owner = self.follow(first, CURRENT_TIME, &pastes.link)?;
        loop {
            self.connection.flush()?;
            match (self.connection.wait_for_event()?, &owner) {
                (Event::XfixesSelectionNotify(change), _) => {
                    owner = self.follow(change.owner, change.selection_timestamp, &pastes.link)?;
                }
                (Event::SelectionNotify(reply), Owner::Another) => self.announce(reply.property, &pastes.link)?,
                (Event::SelectionRequest(request), &Owner::Us(since)) => self.serve(request, since, &mut pastes)?,
                (Event::SelectionRequest(request), _) => answer(&self.connection, &request, false)?,
                _ => {}
            }
        }
    }

    fn follow(&self, owner: Window, since: Timestamp, link: &Link) -> Result<Owner> {
        let (setup, Atoms { CLIPBOARD, TARGETS, .. }) = (self.connection.setup(), self.atoms);
        if owner == NONE {
            link.copy_gone();
            Ok(Owner::Nobody)
        } else if owner & !setup.resource_id_mask == setup.resource_id_base {
            Ok(Owner::Us(since))
        } else {
            self.connection.convert_selection(self.inbox, CLIPBOARD, TARGETS, TARGETS, CURRENT_TIME)?;
            Ok(Owner::Another)
        }
    }

    /// Another program has answered the question of its formats.
    fn announce(&self, property: Atom, link: &Link) -> Result<()> {
        // The property stays, as a second owner's answer may have replaced the first's already.
        let list = self.connection.get_property(false, self.inbox, property, AtomEnum::ANY, 0, MAX_TARGETS)?.reply();
        let listed: Vec<Atom> = list.ok().and_then(|list| Some(list.value32()?.collect())).unwrap_or_default();
        let targets: Vec<_> = self.formats.iter().copied().filter(|(_, atom)| listed.contains(atom)).collect();
        let names: Vec<String> = targets.iter().map(|&(name, _)| name.into()).collect();
        link.copied(&names, Arc::new(HostCopy { atoms: self.atoms, targets }));
        Ok(())
    }

    fn serve(&self, mut request: SelectionRequestEvent, since: Timestamp, pastes: &mut Pastes) -> Result<()> {
        if request.property == NONE {
            // The oldest programs name no property.
            request.property = request.target;
        }
        let (offer, atoms) = (self.ours.lock().map(|(_, offer)| offer).unwrap_or_default(), self.atoms);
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
            return if started { Ok(()) } else { answer(&self.connection, &request, false) };
        };
        self.connection.change_property32(PropMode::REPLACE, request.requestor, request.property, kind, &words)?;
        answer(&self.connection, &request, true)
    }
}

impl Source for HostCopy {
    fn open(&self, format: Format) -> io::Result<Box<dyn Read>> {
        let target = self.targets.iter().find(|(name, _)| Format::named(name) == Some(format));
        Ok(Box::new(Incoming::open(self.atoms, target.ok_or(io::ErrorKind::NotFound)?.1)?))
    }
}
