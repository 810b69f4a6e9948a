//! A Wayland host's clipboard. The compositor shows it, and lets it be set, only while a window has the focus.

use std::io::{self, Read};
use std::os::fd::AsFd;
use std::sync::Arc;
use std::time::{SystemTime, UNIX_EPOCH};

use anyhow::Result;
use parking_lot::Mutex;
use wayland_client::globals::GlobalList;
use wayland_client::protocol::wl_data_device::{self, WlDataDevice};
use wayland_client::protocol::wl_data_device_manager::WlDataDeviceManager;
use wayland_client::protocol::wl_data_offer::{self, WlDataOffer};
use wayland_client::protocol::wl_data_source::{self, WlDataSource};
use wayland_client::protocol::wl_seat::WlSeat;
use wayland_client::{Connection, Dispatch, Proxy, QueueHandle, delegate_noop, event_created_child};
use wayray_host::pipe::{self, Impatient};
use wayray_protocol::clipboard::{Format, Offer, PATIENCE};

use super::{Heard, on_event};
use crate::link::{Link, Source};
use crate::window::host::paste::Pastes;

/// Of one offer, those that matter here.
type Names = Mutex<Vec<String>>;

pub struct Clipboard {
    manager: WlDataDeviceManager,
    device: WlDataDevice,
    /// One more format of each copy of ours, by which we know it when the compositor offers it back.
    mark: String,
    ours: Option<WlDataSource>,
    theirs: Option<Arc<HostCopy>>,
    pastes: Pastes,
}

struct HostCopy {
    /// `None` once another has replaced it.
    offer: Mutex<Option<WlDataOffer>>,
    names: Vec<String>,
    connection: Connection,
}

impl Clipboard {
    pub fn new(globals: &GlobalList, seat: &WlSeat, queue: &QueueHandle<Heard>, link: Arc<Link>) -> Result<Self> {
        let manager: WlDataDeviceManager = globals.bind(queue, 1..=3, ())?;
        // Terminals in sandboxes may share a process id.
        let started = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos();
        let (device, mark) = (manager.get_data_device(seat, queue, ()), format!("application/x-wayray-{started:x}"));
        Ok(Self { manager, device, mark, ours: None, theirs: None, pastes: Pastes::new(link) })
    }

    pub fn offer(&mut self, offer: Offer, serial: u32, queue: &QueueHandle<Heard>) {
        let source = offer.exists().then(|| {
            let source = self.manager.create_data_source(queue, ());
            offer.names().map(String::from).chain([self.mark.clone()]).for_each(|name| source.offer(name));
            self.device.set_selection(Some(&source), serial);
            source
        });
        // This empties the clipboard only if no one has copied since.
        if let Some(old) = std::mem::replace(&mut self.ours, source) {
            old.destroy();
        }
    }

    fn selected(&mut self, offer: Option<WlDataOffer>, connection: &Connection) {
        if let Some(old) = self.theirs.take().and_then(|old| old.offer.lock().take()) {
            old.destroy();
        }
        let Some(offer) = offer else { return self.pastes.link.copy_gone() };
        let names = offer.data::<Names>().map(|names| names.lock().clone()).unwrap_or_default();
        if names.contains(&self.mark) {
            return offer.destroy();
        }
        let copy = Arc::new(HostCopy { offer: Mutex::new(Some(offer)), names, connection: connection.clone() });
        self.pastes.link.copied(&copy.names, copy.clone());
        self.theirs = Some(copy);
    }
}

impl Source for HostCopy {
    fn open(&self, format: Format) -> io::Result<Box<dyn Read>> {
        let ((reader, writer), offer) = (io::pipe()?, self.offer.lock());
        let (offer, name) = offer.as_ref().zip(format.among(&self.names)).ok_or(io::ErrorKind::NotFound)?;
        offer.receive(name.clone(), writer.as_fd());
        self.connection.flush().map_err(io::Error::other)?;
        Ok(Box::new(Impatient { pipe: reader.into(), patience: PATIENCE }))
    }
}

impl Dispatch<WlDataDevice, ()> for Heard {
    fn event(
        heard: &mut Self,
        _: &WlDataDevice,
        event: wl_data_device::Event,
        (): &(),
        connection: &Connection,
        _: &QueueHandle<Self>,
    ) {
        match (event, &mut heard.clipboard) {
            (wl_data_device::Event::Selection { id }, Some(clipboard)) => clipboard.selected(id, connection),
            // Nothing can be dropped on the window.
            (wl_data_device::Event::Enter { id: Some(dragged), .. }, _) => dragged.destroy(),
            _ => {}
        }
    }

    event_created_child!(Heard, WlDataDevice, [wl_data_device::EVT_DATA_OFFER_OPCODE => (WlDataOffer, Names::default())]);
}

on_event!(WlDataOffer, Names, |heard, _, event, names| {
    if let wl_data_offer::Event::Offer { mime_type } = event
        && (Format::named(&mime_type).is_some() || heard.clipboard.as_ref().is_some_and(|it| it.mark == mime_type))
    {
        names.lock().push(mime_type);
    }
});

on_event!(WlDataSource, (), |heard, source, event, _| {
    let Some(clipboard) = &mut heard.clipboard else { return };
    match event {
        wl_data_source::Event::Send { mime_type, fd } => {
            let Some(format) = Format::named(&mime_type) else { return };
            clipboard.pastes.start(format, move |whole| Ok(pipe::deliver(fd, whole.unwrap_or_default(), PATIENCE)?));
        }
        wl_data_source::Event::Cancelled => {
            clipboard.ours.take_if(|ours| ours == source).iter().for_each(WlDataSource::destroy);
        }
        _ => {}
    }
});

delegate_noop!(Heard: WlDataDeviceManager);
