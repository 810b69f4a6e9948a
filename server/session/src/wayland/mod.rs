//! The Wayland protocols that applications use.

mod activation;
mod clients;
mod foreign;
mod idle;
mod input_method;
mod kde_decoration;
mod popups;
mod presentation;
mod quota;
mod sandbox;
mod screencopy;
mod seat;
mod subsurfaces;
mod surfaces;
mod taskbars;
mod toplevels;
mod xdg_requests;

use std::time::Duration;

use smithay::desktop::PopupManager;
use smithay::input::SeatState;
use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_toplevel::WmCapabilities;
use smithay::reexports::wayland_server::DisplayHandle;
use smithay::wayland::compositor::CompositorState;
use smithay::wayland::cursor_shape::CursorShapeManagerState;
use smithay::wayland::fractional_scale::FractionalScaleManagerState;
use smithay::wayland::output::OutputManagerState;
use smithay::wayland::security_context::SecurityContextState;
use smithay::wayland::selection::data_device::DataDeviceState;
use smithay::wayland::shell::kde::decoration::KdeDecorationState;
use smithay::wayland::shell::xdg::XdgShellState;
use smithay::wayland::shell::xdg::decoration::XdgDecorationState;
use smithay::wayland::shm::ShmState;
use smithay::wayland::single_pixel_buffer::SinglePixelBufferState;
use smithay::wayland::viewporter::ViewporterState;

pub use self::clients::{ClientState, SEND_BUFFER_BYTES, take_expelled};
pub use self::quota::MAX_WINDOWS;
pub use self::sandbox::is_trusted;
pub use self::screencopy::Screencopy;
use crate::session::Session;

pub struct Wayland {
    pub display: DisplayHandle,
    pub seats: SeatState<Session>,
    pub popups: PopupManager,
    pub screencopy: Screencopy,
    /// Set while some client's socket is full.
    pub flush_retry: Option<Duration>,
    /// How often the applications' sockets have been read.
    pub readings: usize,
    pub idle: idle::Idle,
    activation: activation::Activation,
    taskbars: Vec<taskbars::Taskbar>,
    /// Until some application asks for presentation feedback, no frame looks for any.
    feedback_in_use: bool,
    compositor: CompositorState,
    shm: ShmState,
    shell: XdgShellState,
    data_device: DataDeviceState,
    kde_decoration: KdeDecorationState,
    exported: foreign::Exported,
}

impl Wayland {
    /// What a desktop has and a kiosk has not.
    pub fn advertise_desktop(display: &DisplayHandle) {
        foreign::advertise(display);
        idle::Idle::advertise(display);
        input_method::advertise(display);
        taskbars::Taskbar::advertise(display);
    }

    pub fn new(display: DisplayHandle, mode: crate::mode::Mode) -> Self {
        OutputManagerState::new_with_xdg_output::<Session>(&display);
        XdgDecorationState::new::<Session>(&display);
        ViewporterState::new::<Session>(&display);
        FractionalScaleManagerState::new::<Session>(&display);
        CursorShapeManagerState::new::<Session>(&display);
        SecurityContextState::new::<Session, _>(&display, is_trusted);
        SinglePixelBufferState::new::<Session>(&display);
        presentation::advertise(&display);
        let capabilities = [WmCapabilities::Fullscreen, WmCapabilities::Maximize, WmCapabilities::Minimize];
        Self {
            seats: SeatState::new(),
            popups: PopupManager::default(),
            screencopy: Screencopy::new(),
            flush_retry: None,
            readings: 0,
            idle: idle::Idle::default(),
            activation: activation::Activation::new(&display),
            taskbars: Vec::new(),
            feedback_in_use: false,
            compositor: CompositorState::new_v6::<Session>(&display),
            shm: ShmState::new::<Session>(&display, []),
            shell: XdgShellState::new_with_capabilities::<Session>(&display, capabilities),
            data_device: DataDeviceState::new::<Session>(&display),
            exported: foreign::Exported::new(),
            kde_decoration: kde_decoration::advertise(&display, mode.has_window_manager()),
            display,
        }
    }
}
