//! The adapter for river's protocols. See `docs/river.md`.
//!
//! This file has the adapter itself. Each of the others has one kind of object, with its events and its requests. An
//! object carries its manager, and does nothing once that is not the one in charge.

mod bindings;
mod cursor;
mod layer_shell;
mod manager;
mod output;
pub mod protocol;
mod seat;
mod surface;
mod window;

use std::collections::{BTreeMap, HashMap};
use std::fmt::Debug;

use smithay::input::pointer::{CursorImageStatus, PointerHandle};
use smithay::reexports::wayland_server::backend::GlobalId;
use smithay::reexports::wayland_server::protocol::__interfaces::WL_DISPLAY_INTERFACE;
use smithay::reexports::wayland_server::{Dispatch, DisplayHandle, Resource};

pub use self::bindings::RiverBindingData;
use self::layer_shell::LayerFocus;
use self::output::RiverOutput;
use self::protocol::river_decoration_v1::RiverDecorationV1;
use self::protocol::river_layer_shell_output_v1::RiverLayerShellOutputV1;
use self::protocol::river_layer_shell_seat_v1::RiverLayerShellSeatV1;
use self::protocol::river_node_v1::RiverNodeV1;
use self::protocol::river_output_v1::{EVT_CAPTURE_SESSIONS_SINCE, RiverOutputV1};
use self::protocol::river_pointer_binding_v1::RiverPointerBindingV1;
use self::protocol::river_seat_v1::RiverSeatV1;
use self::protocol::river_shell_surface_v1::RiverShellSurfaceV1;
use self::protocol::river_window_manager_v1::{Error, RiverWindowManagerV1};
use self::protocol::river_window_v1::RiverWindowV1;
use self::protocol::river_xkb_binding_v1::RiverXkbBindingV1;
use self::protocol::river_xkb_bindings_seat_v1::RiverXkbBindingsSeatV1;
use self::seat::RiverSeat;
use self::surface::RiverSurface;
pub use self::surface::RiverSurfaceData;
use self::window::RiverWindow;
pub use self::window::{RiverNodeData, RiverWindowData};
use super::{WmConnection, WmHandler};
use crate::engine::{
    Engine, MAX_COORDINATE, MAX_LENGTH, Point, RequestError, Size, StackNode, SurfaceId, WindowId, WmEvent, WmRequest,
};
use crate::input::SeatInput;
use crate::pointer_images::PointerImages;
use crate::scene::{LayerSurfaces, Scene, VirtualOutputs};
use crate::session::Session;
use crate::wayland::quota::NO_MEMORY;
use crate::x11::Xwayland;

/// The first version of the manager whose WM may set the cursor while no surface has the pointer.
const CURSOR_SINCE: u32 = 4;

/// A state that dispatches every object of river's protocols, and what those need beyond a [`WmHandler`].
pub trait RiverHandler:
    WmHandler
    + Dispatch<RiverWindowManagerV1, ()>
    + Dispatch<RiverWindowV1, RiverWindowData>
    + Dispatch<RiverNodeV1, RiverNodeData>
    + Dispatch<RiverDecorationV1, RiverSurfaceData>
    + Dispatch<RiverShellSurfaceV1, RiverSurfaceData>
    + Dispatch<RiverOutputV1, RiverWindowManagerV1>
    + Dispatch<RiverSeatV1, RiverWindowManagerV1>
    + Dispatch<RiverPointerBindingV1, RiverBindingData>
    + Dispatch<RiverXkbBindingV1, RiverBindingData>
    + Dispatch<RiverXkbBindingsSeatV1, RiverSeatV1>
    + Dispatch<RiverLayerShellOutputV1, RiverOutputV1>
    + Dispatch<RiverLayerShellSeatV1, RiverSeatV1>
{
    /// Returns the engine, which knows the phase.
    fn engine(&self) -> &Engine;
    fn request_manage(&mut self);
    /// Tells the WM that it has stopped being the WM, as it has asked.
    fn retire_wm(&mut self);
    /// Returns how often one of the WM's surfaces has committed.
    fn wm_surface_commits(&self, id: SurfaceId) -> Option<u64>;
    /// Takes the keyboard from a layer surface that does not hold it exclusively.
    fn release_layer_focus(&mut self);
    /// Calls [`RiverAdapter::set_cursor`].
    fn set_wm_cursor(&mut self, cursor: CursorImageStatus);
}

/// The objects of the WM that is in charge.
pub struct RiverAdapter {
    display: DisplayHandle,
    manager: RiverWindowManagerV1,
    windows: HashMap<WindowId, RiverWindow>,
    surfaces: BTreeMap<SurfaceId, RiverSurface>,
    /// The outputs, by their index.
    outputs: Vec<RiverOutput>,
    /// The output for layer surfaces that name none.
    default_output: Option<usize>,
    seat_announced: bool,
    seat: Option<RiverSeat>,
    /// The cursor for when no surface has the pointer.
    cursor: Option<CursorImageStatus>,
}

// The session calls these methods.
impl RiverAdapter {
    /// Returns the output on which the WM wants the layer surfaces that name none.
    pub fn default_output(&self, outputs: &VirtualOutputs) -> Option<usize> {
        self.default_output.filter(|&index| index < outputs.count())
    }

    /// Returns whether a manage phase is needed, to tell the WM that a layer surface has taken or left the keyboard.
    pub fn has_unreported_layer_focus(&self, layers: &LayerSurfaces) -> bool {
        self.reported_layer_focus().is_some_and(|reported| reported != LayerFocus::of(layers))
    }

    /// Keeps the WM's cursor, and shows it unless another client's surface has the pointer.
    pub fn set_cursor(
        &mut self,
        cursor: CursorImageStatus,
        pointer: &PointerHandle<Session>,
        images: &mut PointerImages,
    ) {
        if pointer.current_focus().is_none_or(|focus| self.may_set_cursor(&focus)) {
            images.set_cursor(cursor.clone());
        }
        self.cursor = Some(cursor);
    }

    /// Shows the WM's cursor, if it has set one and no surface has the pointer.
    pub fn restore_cursor(&self, pointer: &PointerHandle<Session>, images: &mut PointerImages) {
        if let Some(cursor) = &self.cursor
            && pointer.current_focus().is_none()
        {
            images.set_cursor_if_changed(cursor.clone());
        }
    }

    pub(super) fn retire(self) {
        self.manager.finished();
    }

    pub(super) fn disconnect(self) {
        self.manager.post_error(Error::Unresponsive, "a phase has been left unanswered");
    }

    /// Sends an event, after the outputs and the seat if it is the first. Returns `None` if the object that it concerns
    /// has gone.
    pub(super) fn send_event<D: RiverHandler>(
        &mut self,
        event: WmEvent,
        engine: &Engine,
        scene: &Scene,
        input: &SeatInput,
        xwayland: &Xwayland,
    ) -> Option<()> {
        if !self.seat_announced {
            self.send_outputs::<D>(engine, scene.outputs());
            self.seat_announced = true;
            self.seat = self.announce_seat::<D>(input);
        }
        match event {
            WmEvent::OutputNew(_) | WmEvent::OutputChanged(..) | WmEvent::OutputRemoved(_) => {
                self.send_outputs::<D>(engine, scene.outputs())?;
            }
            WmEvent::WindowNew(id) => {
                let object =
                    self.create::<D, RiverWindowV1, _>(RiverWindowData { id, manager: self.manager.clone() })?;
                self.manager.window(&object);
                self.windows.insert(id, RiverWindow::introduce(object, id, || scene.pid_of(id, xwayland)));
            }
            WmEvent::WindowClosed(id) => {
                let closed = self.windows.remove(&id);
                if let Some(seat) = &mut self.seat {
                    seat.leave_closed_window(id);
                }
                closed?.object.closed();
            }
            WmEvent::Properties { window, old, new } => {
                let parent = new.parent.and_then(|id| self.windows.get(&id));
                self.windows.get(&window)?.send_properties(old.as_ref(), &new, parent);
            }
            WmEvent::Dimensions(id, size) => self.windows.get(&id)?.object.dimensions(size.width, size.height),
            WmEvent::ClientRequest(id, request) => {
                let seat = self.seat.as_ref().map(|seat| &seat.object);
                self.windows.get(&id)?.send_client_request(request, seat, &self.outputs)?;
            }
            WmEvent::Seat(event) => self.seat.as_mut()?.send_event(event, &self.windows, &self.surfaces)?,
            WmEvent::ManageStart => {
                self.send_outputs::<D>(engine, scene.outputs());
                if let Some(seat) = &mut self.seat {
                    let at = input.pointer.location().to_i32_round();
                    seat.send_pointer_position(Point { x: at.x, y: at.y });
                    if let Some(layer_seat) = &mut seat.layer_shell {
                        layer_seat.send_focus(LayerFocus::of(scene.layers()));
                    }
                }
                self.manager.manage_start();
            }
            WmEvent::RenderStart => self.manager.render_start(),
            // river's protocol has no words for these.
            WmEvent::Memo(..)
            | WmEvent::Placed { .. }
            | WmEvent::Focus(_)
            | WmEvent::WorkspaceCreated(_)
            | WmEvent::WorkspaceDestroyed(_)
            | WmEvent::Assigned(..)
            | WmEvent::ActiveTags(_)
            | WmEvent::Command(..) => {}
        }
        Some(())
    }
}

// The objects share these methods.
impl RiverAdapter {
    fn new(display: DisplayHandle, manager: RiverWindowManagerV1) -> Self {
        Self {
            display,
            manager,
            windows: HashMap::new(),
            surfaces: BTreeMap::new(),
            outputs: Vec::new(),
            default_output: None,
            seat_announced: false,
            seat: None,
            cursor: None,
        }
    }

    /// Creates an object for the WM, unless the WM has gone.
    fn create<D, Object, Data>(&self, data: Data) -> Option<Object>
    where
        D: Dispatch<Object, Data> + 'static,
        Object: Resource + 'static,
        Data: Send + Sync + 'static,
    {
        self.manager.client()?.create_resource::<_, _, D>(&self.display, self.manager.version(), data).ok()
    }

    /// Returns the number that a global has in the WM's registry.
    fn global_name(&self, global: GlobalId) -> Option<u32> {
        self.manager.client()?.global_name(&self.display, global)
    }

    fn announce_seat<D: RiverHandler>(&self, input: &SeatInput) -> Option<RiverSeat> {
        let object = self.create::<D, RiverSeatV1, _>(self.manager.clone())?;
        self.manager.seat(&object);
        object.wl_seat(self.global_name(input.seat.global()?)?);
        Some(RiverSeat::new(object))
    }

    fn announce_output<D: RiverHandler>(&self, global: &GlobalId) -> Option<RiverOutput> {
        let object = self.create::<D, RiverOutputV1, _>(self.manager.clone())?;
        self.manager.output(&object);
        object.wl_output(self.global_name(global.clone())?);
        if object.version() >= EVT_CAPTURE_SESSIONS_SINCE {
            object.capture_sessions(0);
        }
        Some(RiverOutput::new(object, global.clone()))
    }

    /// Tells the WM of each change to the outputs. It goes by each `wl_output`, since a monitor that has gone and come
    /// back between two phases has a new one.
    fn send_outputs<D: RiverHandler>(&mut self, engine: &Engine, outputs: &VirtualOutputs) -> Option<()> {
        let pairs = self.outputs.iter().zip(outputs.iter());
        let kept = pairs.take_while(|(known, output)| known.global == *output.global()).count();
        for removed in self.outputs.drain(kept..) {
            removed.object.removed();
        }
        self.default_output.take_if(|index| *index >= kept);
        for (index, &geometry) in engine.outputs().iter().enumerate() {
            if index == self.outputs.len() {
                self.outputs.push(self.announce_output::<D>(outputs.get(index)?.global())?);
            }
            self.outputs[index].send_geometry(geometry);
        }
        Some(())
    }

    fn reported_layer_focus(&self) -> Option<LayerFocus> {
        Some(self.seat.as_ref()?.layer_shell.as_ref()?.reported)
    }

    /// Returns whether an object is the WM's own, and the WM may have a cursor.
    fn may_set_cursor(&self, object: &impl Resource) -> bool {
        self.manager.version() >= CURSOR_SINCE && self.manager.id().same_client_as(&object.id())
    }
}

// These methods find what an object stands for. Each returns `None` once the object's WM is not in charge.
impl WmConnection {
    fn river_of(&mut self, manager: &RiverWindowManagerV1) -> Option<&mut RiverAdapter> {
        self.river().filter(|adapter| adapter.manager == *manager)
    }

    /// Returns the seat, unless the WM has destroyed it.
    fn river_seat(&mut self, seat: &RiverSeatV1) -> Option<&mut RiverSeat> {
        self.river_of(seat.data()?)?.seat.as_mut()
    }

    /// Returns an output with its index, unless the WM has been told that it is removed.
    fn river_output(&mut self, output: &RiverOutputV1) -> Option<(usize, &mut RiverOutput)> {
        self.river_of(output.data()?)?.outputs.iter_mut().enumerate().find(|(_, known)| known.object == *output)
    }

    /// Returns a window with its id, unless the WM has been told that it is closed.
    fn river_window(&mut self, window: &RiverWindowV1) -> Option<(WindowId, &mut RiverWindow)> {
        let RiverWindowData { id, manager } = window.data()?;
        Some((*id, self.river_of(manager)?.windows.get_mut(id)?))
    }

    /// Returns a decoration or a shell surface, unless it was refused or its window has closed.
    fn river_surface(&mut self, RiverSurfaceData { id, manager }: &RiverSurfaceData) -> Option<&mut RiverSurface> {
        let adapter = self.river_of(manager)?;
        adapter.surfaces.get_mut(id).filter(|_| id.owner.is_none_or(|owner| adapter.windows.contains_key(&owner)))
    }

    /// Returns what a node stands for, unless the WM knows that it has gone.
    fn river_node(&mut self, node: &RiverNodeV1) -> Option<StackNode> {
        let RiverNodeData { node, manager } = node.data()?;
        let adapter = self.river_of(manager)?;
        let exists = match node {
            StackNode::Window(id) => adapter.windows.contains_key(id),
            StackNode::Surface(id) => adapter.surfaces.contains_key(id),
        };
        exists.then_some(*node)
    }
}

/// Passes a request on to the engine if its WM is in charge, and disconnects the WM if the engine refuses it.
fn submit(state: &mut impl WmHandler, manager: &RiverWindowManagerV1, request: WmRequest) {
    if state.wm().river_of(manager).is_some()
        && let Err(error) = state.handle_wm_request(&request)
    {
        post_error(manager, error, &request);
    }
}

/// Returns whether a request whose phase the engine does not judge may be carried out: its WM is in charge, and
/// `is_in_phase` holds of the engine. It disconnects a WM that is out of phase.
fn check_phase(
    state: &mut impl RiverHandler,
    manager: &RiverWindowManagerV1,
    is_in_phase: fn(&Engine) -> bool,
    request: &str,
) -> bool {
    if state.wm().river_of(manager).is_none() {
        return false;
    }
    let is_in_phase = is_in_phase(state.engine());
    if !is_in_phase {
        post_error(manager, RequestError::OutOfPhase, &request);
    }
    is_in_phase
}

/// Disconnects the WM. river's protocols have no error for a limit, so that one is `wl_display`'s.
fn post_error(manager: &RiverWindowManagerV1, error: RequestError, request: &dyn Debug) {
    if error == RequestError::OutOfPhase {
        manager.post_error(Error::SequenceOrder, format!("{request:?} is not allowed in this phase"));
    } else if let Some(backend) = manager.handle().upgrade()
        && let Some(client) = manager.client()
        && let Ok(display) = backend.object_for_protocol_id(client.id(), &WL_DISPLAY_INTERFACE, 1)
    {
        backend.post_error(display, NO_MEMORY, c"the window manager has too many bindings or surfaces".into());
    }
}

/// Returns a point held to our limits. river has none, so a WM that is past ours is not at fault.
fn limited_point(x: i32, y: i32) -> Point {
    let limit = MAX_COORDINATE as i32;
    Point { x: x.clamp(-limit, limit), y: y.clamp(-limit, limit) }
}

/// Returns a size held to our limits, or `None` if a side is negative.
fn limited_size(width: i32, height: i32) -> Option<Size> {
    (width >= 0 && height >= 0).then(|| Size { width: width.min(MAX_LENGTH), height: height.min(MAX_LENGTH) })
}
