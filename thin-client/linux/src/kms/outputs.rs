//! Finds the seat's graphics cards and their monitors, as they come and go.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use std::{fs, io};

use anyhow::{Context, Result, bail};
use drm::control::{Device as _, ResourceHandles, connector, crtc};
use wayray_protocol::desk::MAX_MONITORS;

use super::card::Card;
use super::head::Head;
use super::modes;
use super::seat::Seat;
use crate::settings::Settings;

pub fn any_card() -> bool {
    fs::read_dir("/dev/dri").into_iter().flatten().flatten().any(|entry| is_card(&entry.file_name()))
}

fn is_card(name: &OsStr) -> bool {
    name.to_str().and_then(|name| name.strip_prefix("card")).is_some_and(|number| number.parse::<u32>().is_ok())
}

pub struct Outputs {
    seat: Rc<Seat>,
    changes: udev::MonitorSocket,
    /// By their place in sysfs, which tells a card from another that takes its number.
    cards: BTreeMap<PathBuf, Arc<Card>>,
    refusal: Option<anyhow::Error>,
    scale: Option<u32>,
    order: Vec<String>,
}

impl Outputs {
    pub fn new(seat: Rc<Seat>, settings: &Settings) -> Result<Self> {
        let changes = udev::MonitorBuilder::new().and_then(|builder| builder.match_subsystem("drm")?.listen());
        let changes = changes.context("cannot listen to udev")?;
        let (scale, order) = (settings.scale, settings.monitors.clone());
        Ok(Self { seat, changes, cards: BTreeMap::new(), refusal: None, scale, order })
    }

    /// Readable when [`Self::have_changed`] is needed.
    pub fn news(&self) -> BorrowedFd<'_> {
        self.changes.as_fd()
    }

    pub fn have_changed(&self) -> bool {
        self.changes.iter().count() > 0
    }

    /// An error if the last scan lit nothing for want of rights, which waiting cannot cure.
    pub fn check_access(&mut self) -> Result<()> {
        let Some(refusal) = self.refusal.take() else { return Ok(()) };
        bail!("{refusal:#}; start it from a text console with logind or seatd running, and with no desktop in front")
    }

    /// Lights every monitor that is plugged in, and leaves those alone that are lit already.
    pub fn scan(&mut self, heads: &mut Vec<Head>) {
        self.refusal = None;
        if let Err(error) = self.follow_cards() {
            tracing::warn!("cannot list the graphics cards: {error}");
        }
        heads.retain(|head| self.cards.values().any(|card| Arc::ptr_eq(card, &head.card)));
        for card in self.cards.clone().values() {
            // A device that only computes has no monitors to ask about.
            if let Ok(resources) = card.resource_handles() {
                self.scan_card(card, &resources, heads);
            }
        }
        self.refusal.take_if(|_| !heads.is_empty());
        heads.sort_by_key(|head| {
            let named = self.order.iter().position(|name| name.eq_ignore_ascii_case(&head.name));
            let card = self.cards.values().position(|card| Arc::ptr_eq(card, &head.card));
            (named.unwrap_or(usize::MAX), card, u32::from(head.connector))
        });
    }

    fn follow_cards(&mut self) -> io::Result<()> {
        let mut enumerator = udev::Enumerator::new()?;
        enumerator.match_subsystem("drm")?;
        let seat = self.seat.name();
        let is_ours = |device: &udev::Device| {
            is_card(device.sysname()) && device.property_value("ID_SEAT").unwrap_or("seat0".as_ref()) == seat.as_str()
        };
        let paths = |device: udev::Device| Some((device.syspath().to_owned(), device.devnode()?.to_owned()));
        let present: BTreeMap<_, _> = enumerator.scan_devices()?.filter(is_ours).filter_map(paths).collect();
        for (_, card) in self.cards.extract_if(.., |place, _| !present.contains_key(place)) {
            self.seat.release_device(&*card);
        }
        for (place, node) in present {
            if !self.cards.contains_key(&place) {
                self.open(place, &node);
            }
        }
        Ok(())
    }

    fn open(&mut self, place: PathBuf, node: &Path) {
        match self.seat.open_device(node) {
            Ok(device) => drop(self.cards.insert(place, Arc::new(Card(device)))),
            Err(error) => self.complain(error, format!("cannot open {}", node.display())),
        }
    }

    fn complain(&mut self, error: io::Error, what: String) {
        let is_refusal = error.kind() == io::ErrorKind::PermissionDenied;
        let error = anyhow::Error::new(error).context(what);
        tracing::warn!("{error:#}");
        if is_refusal {
            self.refusal = Some(error);
        }
    }

    fn scan_card(&mut self, card: &Arc<Card>, resources: &ResourceHandles, heads: &mut Vec<Head>) {
        let connectors = resources.connectors().iter().filter_map(|&handle| card.get_connector(handle, true).ok());
        let plugged: Vec<_> = connectors.filter(|one| one.state() == connector::State::Connected).collect();
        let is_here = |head: &Head| Arc::ptr_eq(&head.card, card);
        heads.retain_mut(|head| {
            let connector = plugged.iter().find(|one| one.handle() == head.connector);
            let is_same = connector.is_some_and(|one| modes::ranked(one.modes()).first() == Some(&head.wish));
            !is_here(head) || (is_same && head.set_mode().is_ok())
        });
        let is_free = |heads: &[Head], crtc: crtc::Handle| !heads.iter().any(|head| is_here(head) && head.crtc == crtc);
        // What the console has lit would hold clocks and bandwidth that ours may need.
        for &crtc in resources.crtcs().iter().filter(|&&crtc| is_free(heads, crtc)) {
            let _ = card.set_crtc(crtc, None, (0, 0), &[], None);
        }
        for connector in &plugged {
            let is_lit = heads.iter().any(|head| is_here(head) && head.connector == connector.handle());
            let encoders = connector.encoders().iter().filter_map(|&encoder| card.get_encoder(encoder).ok());
            let mut crtcs = encoders.flat_map(|encoder| resources.filter_crtcs(encoder.possible_crtcs()));
            if let Some(crtc) = crtcs.find(|&crtc| is_free(heads, crtc))
                && !is_lit
                && heads.len() < MAX_MONITORS
            {
                heads.extend(self.light(card, connector, crtc));
            }
        }
    }

    fn light(&mut self, card: &Arc<Card>, connector: &connector::Info, crtc: crtc::Handle) -> Option<Head> {
        let ranked = modes::ranked(connector.modes());
        for mode in &ranked {
            let monitor = modes::monitor(mode, connector.size(), self.scale);
            match Head::light(card, connector, crtc, (ranked[0], *mode), monitor) {
                Ok(head) => {
                    tracing::info!("{} shows {}x{}", head.name, monitor.width, monitor.height);
                    return Some(head);
                }
                Err(error) => self.complain(error, format!("cannot show {}x{}", monitor.width, monitor.height)),
            }
            if self.refusal.is_some() {
                break;
            }
        }
        None
    }
}
