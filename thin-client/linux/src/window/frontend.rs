//! Shares the presenter between the network threads, which draw frames, and a thread that draws for every other cause.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender};
use std::{io, mem, thread};

use parking_lot::Mutex;
use wayray_client_core::{ConnectionStatus, PictureEvent, Presenter, StatusScreen, TerminalEvent, Timestamp};
use wayray_protocol::clipboard::Offer;
use wayray_protocol::seat::Cursor;
use winit::event_loop::EventLoopProxy;
use winit::window::WindowId;

use super::UserEvent;
use super::surface::{SurfaceEvent, WindowSurface};
use crate::client::{self, Client, DecodeResult, Frontend};
use crate::clock;

/// A change for the presenter, from a thread that must not wait for it.
pub enum PresenterMessage {
    /// A window has opened.
    Opened(Box<WindowSurface>),
    /// These windows remain, from left to right.
    Arranged(Vec<WindowId>),
    Surface(WindowId, SurfaceEvent),
    Status(ConnectionStatus),
    ToggleOverlay,
    MicrophoneOpen(bool),
    /// Another thread has changed the presenter, which may need drawing or have a new deadline.
    Wake,
}

pub struct WindowFrontend {
    renderer: Mutex<WindowRenderer>,
    sender: Sender<PresenterMessage>,
    proxy: EventLoopProxy<UserEvent>,
    /// The newest cursor, until the event loop takes it.
    cursor: Mutex<Option<Cursor>>,
    /// The newest offer of the desktop's clipboard, until the event loop takes it.
    desktop_offer: Mutex<Option<Offer>>,
}

impl WindowFrontend {
    /// Starts the presenter's thread, which serves the channel of `sender` and `receiver`.
    pub fn start(
        client: Arc<Client>,
        presenter: Presenter<WindowSurface>,
        sender: Sender<PresenterMessage>,
        receiver: Receiver<PresenterMessage>,
        proxy: EventLoopProxy<UserEvent>,
    ) -> io::Result<Arc<Self>> {
        let mut renderer = WindowRenderer { client, presenter, is_visible: true };
        renderer.show_status(&ConnectionStatus::Connecting);
        let frontend = Arc::new(Self {
            renderer: Mutex::new(renderer),
            sender,
            proxy,
            cursor: Mutex::new(None),
            desktop_offer: Mutex::new(None),
        });
        let shared = frontend.clone();
        thread::Builder::new().name("presenter".into()).spawn(move || shared.run_presenter_thread(&receiver))?;
        Ok(frontend)
    }

    pub fn send(&self, message: PresenterMessage) {
        // The presenter's thread never ends.
        let _ = self.sender.send(message);
    }

    pub fn take_cursor(&self) -> Option<Cursor> {
        self.cursor.lock().take()
    }

    pub fn take_desktop_offer(&self) -> Option<Offer> {
        self.desktop_offer.lock().take()
    }

    fn run_presenter_thread(&self, receiver: &Receiver<PresenterMessage>) {
        let mut deadline: Option<Timestamp> = None;
        loop {
            let first = match deadline {
                Some(at) => receiver.recv_timeout(at - clock::now()).ok(),
                None => receiver.recv().ok(),
            };
            let mut renderer = self.renderer.lock();
            if let Some(message) = first {
                renderer.handle_message(message);
            }
            for message in receiver.try_iter() {
                renderer.handle_message(message);
            }
            renderer.draw();
            deadline = renderer.deadline();
        }
    }

    fn set_cursor(&self, cursor: Cursor) {
        if self.cursor.lock().replace(cursor).is_none() {
            self.wake_event_loop(UserEvent::Cursor);
        }
    }

    fn wake_event_loop(&self, event: UserEvent) {
        // With the event loop gone, the program is ending.
        let _ = self.proxy.send_event(event);
    }
}

impl Frontend for WindowFrontend {
    fn handle_event(&self, event: TerminalEvent) {
        match event {
            TerminalEvent::Status(status) => {
                if status != ConnectionStatus::Online {
                    self.set_cursor(Cursor::default());
                }
                self.send(PresenterMessage::Status(status.clone()));
                self.wake_event_loop(UserEvent::Status(status));
            }
            TerminalEvent::ViewChanged(_) => self.set_cursor(Cursor::default()),
            TerminalEvent::Cursor(cursor) => self.set_cursor(cursor),
            TerminalEvent::DesktopOffer(offer) => {
                let is_loop_woken = self.desktop_offer.lock().replace(offer).is_some();
                if !is_loop_woken {
                    self.wake_event_loop(UserEvent::DesktopOffer);
                }
            }
            TerminalEvent::MicrophoneOpened { .. } => self.send(PresenterMessage::MicrophoneOpen(true)),
            TerminalEvent::MicrophoneClosed => self.send(PresenterMessage::MicrophoneOpen(false)),
            _ => {}
        }
    }

    fn handle_picture_event(&self, event: PictureEvent) -> DecodeResult {
        let mut renderer = self.renderer.lock();
        let old_deadline = renderer.deadline();
        client::decode(&mut renderer.presenter, &event)?;
        match event {
            PictureEvent::Clear | PictureEvent::Begin(_) => self.send(PresenterMessage::Wake),
            PictureEvent::Frame { .. } => {
                renderer.draw();
                if renderer.deadline() != old_deadline {
                    self.send(PresenterMessage::Wake);
                }
            }
            _ => {}
        }
        Ok(())
    }
}

/// The presenter, and what only windows need beside it: they come and go, and can be hidden.
struct WindowRenderer {
    client: Arc<Client>,
    presenter: Presenter<WindowSurface>,
    /// Whether anyone can see any window, as the gateway was last told.
    is_visible: bool,
}

impl WindowRenderer {
    fn handle_message(&mut self, message: PresenterMessage) {
        let surfaces = self.presenter.displays_mut();
        match message {
            PresenterMessage::Opened(surface) => surfaces.push(*surface),
            PresenterMessage::Arranged(order) => {
                surfaces.retain(|surface| order.contains(&surface.id()));
                surfaces.sort_by_key(|surface| order.iter().position(|&id| id == surface.id()));
                self.presenter.damage_all();
            }
            PresenterMessage::Surface(id, event) => {
                if let Some(surface) = surfaces.iter_mut().find(|surface| surface.id() == id) {
                    surface.handle_event(event);
                }
            }
            PresenterMessage::Status(status) => self.show_status(&status),
            PresenterMessage::ToggleOverlay => self.presenter.toggle_overlay(),
            PresenterMessage::MicrophoneOpen(is_open) => self.presenter.set_microphone_open(is_open),
            PresenterMessage::Wake => {}
        }
    }

    fn show_status(&mut self, status: &ConnectionStatus) {
        let screen = StatusScreen::for_status(status, self.client.address());
        self.presenter.set_status_screen(screen, *status == ConnectionStatus::Online);
    }

    /// Draws what has changed, where a window may draw, and tells the gateway.
    fn draw(&mut self) {
        let now = clock::now();
        self.presenter.draw(now, || self.client.measure_for_overlay());
        let surfaces = self.presenter.displays_mut();
        for surface in surfaces.iter_mut() {
            surface.update_visibility(now);
        }
        let is_visible = surfaces.is_empty() || surfaces.iter().any(WindowSurface::is_visible);
        if mem::replace(&mut self.is_visible, is_visible) != is_visible {
            self.client.with_terminal(|terminal| terminal.set_visible(is_visible));
        }
        self.client.acknowledge(&mut self.presenter);
    }

    /// Returns the time at which [`Self::draw`] is next needed, even if nothing happens.
    fn deadline(&self) -> Option<Timestamp> {
        if !self.is_visible {
            return None;
        }
        let surfaces = self.presenter.displays().iter().filter_map(WindowSurface::deadline);
        surfaces.chain(self.presenter.poll_timeout()).min()
    }
}
