//! Shares the presenter between the network threads, which draw frames, and a thread that draws for every other cause.

use std::os::fd::AsFd;
use std::sync::Arc;
use std::time::Instant;
use std::{io, thread};

use drm::control::{Device as _, Event};
use parking_lot::Mutex;
use wayray_client_core::{ConnectionStatus, PictureEvent, Presenter, StatusMessage, StatusScreen, TerminalEvent};
use wayray_discovery::{NetworkState, network_state};
use wayray_protocol::seat::{Cursor, Keyboard};
use wayray_protocol::wire::ViewKind;

use super::cursor::SoftwareCursor;
use super::device::DrmDevice;
use super::head::Head;
use super::mailbox::{Mailbox, wait};
use crate::client::{self, Client, DecodeResult, Frontend};
use crate::clock;

/// Changes for the presenter, from threads that must not wait for it.
#[derive(Default)]
struct PresenterUpdates {
    status: Option<ConnectionStatus>,
    /// The new software cursor. The inner `None` hides it.
    cursor: Option<Option<SoftwareCursor>>,
    toggle_overlay: bool,
    microphone_open: Option<bool>,
}

/// Changes for the event loop, from the client.
#[derive(Default)]
pub struct EventLoopUpdates {
    pub status: Option<ConnectionStatus>,
    pub view: Option<ViewKind>,
    pub keyboard: Option<Keyboard>,
    pub cursor: Option<Cursor>,
}

pub struct KmsFrontend {
    client: Arc<Client>,
    /// The presenter, with the heads from the left. It has none while the monitors are off.
    presenter: Mutex<Presenter<Head>>,
    presenter_updates: Mailbox<PresenterUpdates>,
    pub event_loop_updates: Mailbox<EventLoopUpdates>,
}

impl KmsFrontend {
    /// Starts the presenter's thread. The monitors show `first_message`, if there is one, until the first status comes.
    pub fn start(
        client: Arc<Client>,
        mut presenter: Presenter<Head>,
        first_message: Option<StatusMessage>,
    ) -> io::Result<Arc<Self>> {
        let searches = client.server().search.is_some();
        let status = if searches { ConnectionStatus::Searching } else { ConnectionStatus::Connecting };
        let message = first_message.unwrap_or_else(|| StatusMessage::for_status(&status));
        presenter.set_status_screen(StatusScreen::Message { message, notes: Vec::new() }, false);
        let frontend = Arc::new(Self {
            client,
            presenter: Mutex::new(presenter),
            presenter_updates: Mailbox::new()?,
            event_loop_updates: Mailbox::new()?,
        });
        let shared = frontend.clone();
        thread::Builder::new().name("presenter".into()).spawn(move || shared.run_presenter_thread())?;
        Ok(frontend)
    }

    /// Lends the heads to `change`. Nothing is drawn meanwhile, and everything afterwards.
    pub fn with_heads<T>(&self, change: impl FnOnce(&mut Vec<Head>) -> T) -> T {
        let mut presenter = self.presenter.lock();
        let result = change(presenter.displays_mut());
        presenter.damage_all();
        self.presenter_updates.wake();
        result
    }

    pub fn set_software_cursor(&self, cursor: Option<SoftwareCursor>) {
        self.presenter_updates.post(|updates| updates.cursor = Some(cursor));
    }

    pub fn toggle_overlay(&self) {
        self.presenter_updates.post(|updates| updates.toggle_overlay = !updates.toggle_overlay);
    }

    /// Returns the time of the last frame that held H.264.
    pub fn last_video(&self) -> Option<Instant> {
        self.presenter.lock().last_video().map(clock::to_instant)
    }

    fn run_presenter_thread(&self) {
        loop {
            let mut presenter = self.presenter.lock();
            self.apply_updates(&mut presenter);
            let mut devices: Vec<_> = presenter.displays().iter().map(|head| head.device.clone()).collect();
            devices.dedup_by(|one, other| Arc::ptr_eq(one, other));
            devices.retain(|device| read_page_flips(device, presenter.displays_mut()));
            self.draw(&mut presenter);
            let deadline = presenter.poll_timeout().map(clock::to_instant);
            drop(presenter);
            wait(devices.iter().map(|device| device.as_fd()).chain([self.presenter_updates.as_fd()]), deadline);
        }
    }

    fn apply_updates(&self, presenter: &mut Presenter<Head>) {
        let updates = self.presenter_updates.take();
        if let Some(status) = updates.status {
            self.show_status(presenter, &status);
        }
        if let Some(mut cursor) = updates.cursor {
            for (monitor, head) in presenter.displays_mut().iter_mut().enumerate() {
                head.set_cursor(cursor.take_if(|cursor| cursor.monitor == monitor));
            }
        }
        if let Some(is_open) = updates.microphone_open {
            presenter.set_microphone_open(is_open);
        }
        if updates.toggle_overlay {
            presenter.toggle_overlay();
        }
    }

    /// Logs a new status, and shows it with the addresses of the server and of this terminal.
    fn show_status(&self, presenter: &mut Presenter<Head>, status: &ConnectionStatus) {
        let mut notes = Vec::new();
        if self.client.server().search.is_none() {
            notes.push(self.client.address().to_string());
        }
        if let NetworkState::Up(address) = network_state() {
            notes.push(format!("This terminal is {address}"));
        }
        let message = StatusMessage::for_status(status);
        if !matches!(presenter.status_screen(), StatusScreen::Message { message: shown, .. } if *shown == message) {
            tracing::info!("status {}: {}", message.number, message.title);
        }
        let screen = StatusScreen::Message { message, notes };
        // The monitors show each status that is logged, even the one that a frame is about to follow.
        if screen != *presenter.status_screen() {
            presenter.damage_all();
        }
        presenter.set_status_screen(screen, *status == ConnectionStatus::Online);
    }

    /// Draws what has changed on each monitor that is ready for it, and tells the gateway.
    fn draw(&self, presenter: &mut Presenter<Head>) {
        presenter.draw(clock::now(), || self.client.measure_for_overlay());
        self.client.acknowledge(presenter);
    }
}

/// Passes each page flip that a device has finished to its head, and returns whether the device is still there.
fn read_page_flips(device: &Arc<DrmDevice>, heads: &mut [Head]) -> bool {
    let events = match device.receive_events() {
        Ok(events) => events,
        Err(error) => return matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted),
    };
    for event in events {
        let Event::PageFlip(flip) = event else { continue };
        for head in heads.iter_mut() {
            if Arc::ptr_eq(&head.device, device) && head.crtc == flip.crtc {
                head.handle_page_flip();
            }
        }
    }
    true
}

impl Frontend for KmsFrontend {
    fn handle_event(&self, event: TerminalEvent) {
        match event {
            TerminalEvent::Status(status) => {
                self.presenter_updates.post(|updates| updates.status = Some(status.clone()));
                self.event_loop_updates.post(|updates| {
                    updates.status = Some(status);
                    updates.view = None;
                    updates.cursor = None;
                });
            }
            TerminalEvent::ViewChanged(kind) => self.event_loop_updates.post(|updates| {
                updates.view = Some(kind);
                updates.cursor = None;
            }),
            TerminalEvent::Cursor(cursor) => self.event_loop_updates.post(|updates| updates.cursor = Some(cursor)),
            TerminalEvent::Keyboard(keyboard) => {
                self.event_loop_updates.post(|updates| updates.keyboard = Some(keyboard))
            }
            TerminalEvent::MicrophoneOpened { .. } => {
                self.presenter_updates.post(|updates| updates.microphone_open = Some(true));
            }
            TerminalEvent::MicrophoneClosed => {
                self.presenter_updates.post(|updates| updates.microphone_open = Some(false))
            }
            _ => {}
        }
    }

    fn handle_picture_event(&self, event: PictureEvent) -> DecodeResult {
        let mut presenter = self.presenter.lock();
        client::decode(&mut presenter, &event)?;
        match event {
            PictureEvent::Clear | PictureEvent::Begin(_) => self.presenter_updates.wake(),
            PictureEvent::Frame { .. } => self.draw(&mut presenter),
            _ => {}
        }
        Ok(())
    }
}
