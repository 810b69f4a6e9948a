//! river's protocols, as a second front on the engine: it translates, and decides nothing. See `docs/river.md`.
//!
//! Objects carry their manager, and do nothing once it is not the one in charge.

mod bindings;
mod cursor;
mod events;
mod layer_shell;
mod manager;
mod node;
mod output;
mod protocol;
mod seat;
mod surface;
mod window;

use std::collections::{BTreeMap, HashMap};

use smithay::input::pointer::CursorImageStatus;
use smithay::reexports::wayland_server::protocol::__interfaces::WL_DISPLAY_INTERFACE;
use smithay::reexports::wayland_server::{DisplayHandle, Resource};

use self::protocol::river_layer_shell_v1::RiverLayerShellV1;
use self::protocol::river_window_manager_v1::{Error, RiverWindowManagerV1 as Manager};
use self::protocol::river_xkb_bindings_v1::RiverXkbBindingsV1;
use crate::engine::{MAX_COORDINATE, MAX_LENGTH, Point, RequestError, Size, SurfaceId, WindowId, WmRequest};
use crate::fronts;
use crate::session::Session;

/// Of `wl_display`. river's protocols have no error for a limit.
const NO_MEMORY: u32 = 2;

/// The objects of the WM that is in charge.
pub struct Front {
    manager: Manager,
    windows: HashMap<WindowId, window::Window>,
    surfaces: BTreeMap<SurfaceId, surface::Surface>,
    /// By place.
    outputs: Vec<output::Output>,
    default_output: Option<usize>,
    seat_announced: bool,
    seat: Option<seat::Seat>,
    /// For when no surface has the pointer.
    cursor: Option<CursorImageStatus>,
}

impl Front {
    fn new(manager: Manager) -> Self {
        let (windows, surfaces, outputs, default_output, seat, cursor) = Default::default();
        Self { manager, windows, surfaces, outputs, default_output, seat_announced: false, seat, cursor }
    }

    pub fn retire(self) {
        self.manager.finished();
    }

    pub fn dismiss(self) {
        self.manager.post_error(Error::Unresponsive, "a phase has been left unanswered");
    }
}

pub fn advertise(display: &DisplayHandle) {
    display.create_global::<Session, Manager, ()>(5, ());
    display.create_global::<Session, RiverXkbBindingsV1, ()>(3, ());
    display.create_global::<Session, RiverLayerShellV1, ()>(1, ());
}

/// river has no limits, so a WM that is past ours is not at fault.
fn limited_point(x: i32, y: i32) -> Point {
    let [x, y] = [x, y].map(|coordinate| coordinate.clamp(-(MAX_COORDINATE as i32), MAX_COORDINATE as i32));
    Point { x, y }
}

/// `None` if a side is negative.
fn limited_size(width: i32, height: i32) -> Option<Size> {
    (width >= 0 && height >= 0).then(|| Size { width: width.min(MAX_LENGTH), height: height.min(MAX_LENGTH) })
}

impl Session {
    fn river(&self) -> Option<&Front> {
        if let Some(fronts::Front::River(front)) = &self.front { Some(front) } else { None }
    }

    /// `None` unless this WM is in charge.
    fn river_of(&mut self, manager: &Manager) -> Option<&mut Front> {
        match &mut self.front {
            Some(fronts::Front::River(front)) if front.manager == *manager => Some(front),
            _ => None,
        }
    }

    fn obey_river(&mut self, manager: &Manager, command: WmRequest) {
        if self.river_of(manager).is_some() {
            match self.engine.handle_wm_request(&command, self.now()) {
                Ok(()) => self.apply_effects(),
                Err(refusal) => self.refuse_river(manager, refusal, &command),
            }
        }
    }

    /// For a request whose phase the engine does not judge. True if it may be carried out.
    fn admit_river(&mut self, manager: &Manager, in_phase: bool, request: &dyn std::fmt::Debug) -> bool {
        let in_charge = self.river_of(manager).is_some();
        if in_charge && !in_phase {
            self.refuse_river(manager, RequestError::OutOfPhase, request);
        }
        in_charge && in_phase
    }

    fn refuse_river(&self, manager: &Manager, refusal: RequestError, request: &dyn std::fmt::Debug) {
        if refusal == RequestError::OutOfPhase {
            return manager.post_error(Error::SequenceOrder, format!("{request:?} is not allowed in this phase"));
        }
        let backend = self.wayland.display.backend_handle();
        let display =
            manager.client().and_then(|own| backend.object_for_protocol_id(own.id(), &WL_DISPLAY_INTERFACE, 1).ok());
        if let Some(display) = display {
            backend.post_error(display, NO_MEMORY, c"the window manager has too many bindings or surfaces".into());
        }
    }
}
