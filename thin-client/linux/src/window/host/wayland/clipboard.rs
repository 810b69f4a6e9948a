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
use wayray_host::pipe::{self, TimeoutReader};
use wayray_protocol::clipboard::{Format, Offer, TRANSFER_TIMEOUT};

use super::{WaylandHostState, on_event};
use crate::client::{Client, CopySource};
use crate::window::host::paste::PasteThreads;

/// The MIME types of one offer that matter here.
type OfferedMimeTypes = Mutex<Vec<String>>;

pub struct WaylandClipboard {
    manager: WlDataDeviceManager,
    device: WlDataDevice,
    /// The extra MIME type of each copy of ours, by which we know it when the compositor offers it back.
    marker_type: String,
    /// The source of the desktop's copy, while that is on the host's clipboard.
    ours: Option<WlDataSource>,
    /// The copy that a program of the host has made.
    theirs: Option<Arc<WaylandSelection>>,
    pastes: PasteThreads,
}

struct WaylandSelection {
    /// The compositor's offer, until another has replaced it.
    offer: Mutex<Option<WlDataOffer>>,
    names: Vec<String>,
    connection: Connection,
}

impl WaylandClipboard {
    pub fn new(
        globals: &GlobalList,
        seat: &WlSeat,
        queue: &QueueHandle<WaylandHostState>,
        client: Arc<Client>,
    ) -> Result<Self> {
        let manager: WlDataDeviceManager = globals.bind(queue, 1..=3, ())?;
        // Terminals in sandboxes may share a process id.
        let started = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos();
        let marker_type = format!("application/x-wayray-{started:x}");
        let device = manager.get_data_device(seat, queue, ());
        Ok(Self { manager, device, marker_type, ours: None, theirs: None, pastes: PasteThreads::new(client) })
    }

    /// Offers the desktop's copy to the host's programs. `serial` is that of the user's latest input.
    pub fn set_selection(&mut self, offer: Offer, serial: u32, queue: &QueueHandle<WaylandHostState>) {
        let old = self.ours.take();
        if offer.exists() {
            let source = self.manager.create_data_source(queue, ());
            for name in offer.names() {
                source.offer(name.into());
            }
            source.offer(self.marker_type.clone());
            self.device.set_selection(Some(&source), serial);
            self.ours = Some(source);
        }
        // This empties the clipboard only if no one has copied since.
        if let Some(old) = old {
            old.destroy();
        }
    }

    fn handle_selection(&mut self, offer: Option<WlDataOffer>, connection: &Connection) {
        if let Some(old) = self.theirs.take().and_then(|old| old.offer.lock().take()) {
            old.destroy();
        }
        let Some(offer) = offer else { return self.pastes.client.withdraw_copy() };
        let names = offer.data::<OfferedMimeTypes>().map(|names| names.lock().clone()).unwrap_or_default();
        if names.contains(&self.marker_type) {
            return offer.destroy();
        }
        let copy = Arc::new(WaylandSelection { offer: Mutex::new(Some(offer)), names, connection: connection.clone() });
        self.pastes.client.offer_copy(&copy.names, copy.clone());
        self.theirs = Some(copy);
    }
}

impl CopySource for WaylandSelection {
    fn open(&self, format: Format) -> io::Result<Box<dyn Read>> {
        let (reader, writer) = io::pipe()?;
        let offer = self.offer.lock();
        let (offer, name) = offer.as_ref().zip(format.among(&self.names)).ok_or(io::ErrorKind::NotFound)?;
        offer.receive(name.clone(), writer.as_fd());
        self.connection.flush().map_err(io::Error::other)?;
        Ok(Box::new(TimeoutReader::new(reader.into(), TRANSFER_TIMEOUT)))
    }
}

impl Dispatch<WlDataDevice, ()> for WaylandHostState {
    fn event(
        state: &mut Self,
        _: &WlDataDevice,
        event: wl_data_device::Event,
        (): &(),
        connection: &Connection,
        _: &QueueHandle<Self>,
    ) {
        match (event, &mut state.clipboard) {
            (wl_data_device::Event::Selection { id }, Some(clipboard)) => clipboard.handle_selection(id, connection),
            // Nothing can be dropped on the window.
            (wl_data_device::Event::Enter { id: Some(dragged), .. }, _) => dragged.destroy(),
            _ => {}
        }
    }

    event_created_child!(WaylandHostState, WlDataDevice, [
        wl_data_device::EVT_DATA_OFFER_OPCODE => (WlDataOffer, OfferedMimeTypes::default()),
    ]);
}

on_event!(WlDataOffer, OfferedMimeTypes, |state, _, event, names| {
    let wl_data_offer::Event::Offer { mime_type } = event else { return };
    let is_marker = state.clipboard.as_ref().is_some_and(|clipboard| clipboard.marker_type == mime_type);
    if is_marker || Format::named(&mime_type).is_some() {
        names.lock().push(mime_type);
    }
});

on_event!(WlDataSource, (), |state, source, event, _| {
    let Some(clipboard) = &mut state.clipboard else { return };
    match event {
        wl_data_source::Event::Send { mime_type, fd } => {
            let Some(format) = Format::named(&mime_type) else { return };
            clipboard
                .pastes
                .start(format, move |whole| Ok(pipe::deliver(fd, whole.unwrap_or_default(), TRANSFER_TIMEOUT)?));
        }
        wl_data_source::Event::Cancelled => {
            if let Some(cancelled) = clipboard.ours.take_if(|ours| ours == source) {
                cancelled.destroy();
            }
        }
        _ => {}
    }
});

delegate_noop!(WaylandHostState: WlDataDeviceManager);
