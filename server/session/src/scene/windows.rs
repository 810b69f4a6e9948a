//! Applications' windows: the Wayland side of what the engine knows by [`WindowId`].

use std::collections::BTreeMap;

use smithay::backend::renderer::element::Id;
use smithay::desktop::PopupManager;
use smithay::desktop::utils::{bbox_from_surface_tree, with_surfaces_surface_tree};
use smithay::output::Output;
use smithay::reexports::wayland_protocols::xdg::decoration::zv1::server::zxdg_toplevel_decoration_v1::Mode;
use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_toplevel::{State, WmCapabilities};
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::utils::{Logical, Point, Rectangle, Serial, Size};
use smithay::wayland::compositor::with_states;
use smithay::wayland::shell::xdg::{SurfaceCachedState, ToplevelStateSet, ToplevelSurface};

use super::SurfaceRole;
use super::elements::FrozenElements;
use super::frames::{HiddenCallbacks, has_frame_callbacks};
use super::outputs::{VirtualOutput, VirtualOutputs, send_scale};
use crate::engine::{
    Border, Configure, Edges, Engine, LogicalRect, MAX_LENGTH, WindowCapabilities, WindowId, WindowPlacement,
};

/// The protocol through which an application is told about its window.
pub enum WindowShell {
    Xdg(ToplevelSurface),
    X11(WlSurface),
}

pub struct SceneWindow {
    shell: WindowShell,
    /// The content within the main surface, without shadows. It is empty until there is something to draw.
    geometry: Rectangle<i32, Logical>,
    /// The serial of the last configure that changed the window's shape.
    reshape_serial: Option<Serial>,
    /// The output whose frames the window follows, or `None` while it cannot be seen.
    pub(super) paced_by: Option<usize>,
    /// The picture that the outputs keep showing while a transaction reshapes the window.
    pub(super) frozen: Option<FrozenElements>,
    /// The identities of [`PlacedWindow::border_areas`], by which damage to them is tracked.
    pub(super) border_ids: [Id; 4],
    /// The window has committed or moved since the last refresh.
    stale: bool,
}

impl SceneWindow {
    pub fn surface(&self) -> &WlSurface {
        match &self.shell {
            WindowShell::Xdg(toplevel) => toplevel.wl_surface(),
            WindowShell::X11(surface) => surface,
        }
    }

    pub fn toplevel(&self) -> Option<&ToplevelSurface> {
        if let WindowShell::Xdg(toplevel) = &self.shell { Some(toplevel) } else { None }
    }

    /// Returns the content within the main surface, without shadows.
    pub fn geometry(&self) -> Rectangle<i32, Logical> {
        self.geometry
    }

    /// Returns whether the window has something to draw.
    pub fn is_mapped(&self) -> bool {
        !self.geometry.is_empty()
    }

    /// Returns whether a terminal shows some of the window.
    pub fn is_visible(&self) -> bool {
        self.paced_by.is_some()
    }

    /// Returns whether a commit that answers this configure also answers the last one that reshaped the window.
    pub fn is_caught_up_by(&self, answered: Option<Serial>) -> bool {
        self.reshape_serial.is_none_or(|sent| answered.is_some_and(|serial| serial >= sent))
    }

    /// Returns where the window is on the desktop under this placement.
    pub fn place(&self, placement: WindowPlacement, outputs: &VirtualOutputs) -> PlacedWindow {
        let size = self.geometry.size;
        let corner = match placement.fullscreen.and_then(|index| outputs.get(index)) {
            Some(output) => output.area().loc + (output.area().size.to_point() - size.to_point()).downscale(2),
            None => (placement.position.x, placement.position.y).into(),
        };
        PlacedWindow { placement, area: Rectangle::new(corner, size) }
    }

    /// Returns the window's surface trees, topmost first and the main one last, with their offsets from the content's
    /// corner.
    pub(super) fn trees(&self) -> impl Iterator<Item = (WlSurface, Point<i32, Logical>)> + use<> {
        let popups: Vec<_> = PopupManager::popups_for_surface(self.surface()).collect();
        let popups = popups.into_iter().map(|(popup, at)| (popup.wl_surface().clone(), at - popup.geometry().loc));
        popups.chain([(self.surface().clone(), Point::default() - self.geometry.loc)])
    }

    pub(super) fn mark_stale(&mut self) {
        self.stale = true;
    }

    pub(super) fn measure(&mut self) {
        let whole = bbox_from_surface_tree(self.surface(), (0, 0));
        let declared = with_states(self.surface(), |s| s.cached_state.get::<SurfaceCachedState>().current().geometry);
        self.geometry = declared.and_then(|declared| declared.intersection(whole)).unwrap_or(whole);
        self.geometry.size = self.geometry.size.clamp(Size::default(), (MAX_LENGTH, MAX_LENGTH));
    }

    /// Sends an xdg-shell window a configure. Unless the WM names bounds, they are those of `output`.
    pub(super) fn send_configure(&mut self, configure: Configure, reshapes: bool, output: &VirtualOutput) {
        let Some(toplevel) = self.toplevel() else { return };
        toplevel.with_pending_state(|state| {
            state.size = Some((configure.size.width, configure.size.height).into());
            let room = if configure.fullscreen { output.area().size } else { output.usable().size };
            state.bounds = Some(configure.bounds.map_or(room, |bounds| (bounds.width, bounds.height).into()));
            state.capabilities.replace(xdg_capabilities(configure.capabilities));
            state.decoration_mode = Some(if configure.server_decorated { Mode::ServerSide } else { Mode::ClientSide });
            set_state(&mut state.states, State::Fullscreen, configure.fullscreen);
            set_state(&mut state.states, State::Maximized, configure.maximized);
            set_state(&mut state.states, State::TiledTop, configure.tiled.has(Edges::TOP));
            set_state(&mut state.states, State::TiledBottom, configure.tiled.has(Edges::BOTTOM));
            set_state(&mut state.states, State::TiledLeft, configure.tiled.has(Edges::LEFT));
            set_state(&mut state.states, State::TiledRight, configure.tiled.has(Edges::RIGHT));
            set_state(&mut state.states, State::Resizing, configure.resizing);
            set_state(&mut state.states, State::Activated, configure.activated);
        });
        let serial = toplevel.send_configure();
        if reshapes {
            self.reshape_serial = Some(serial);
        }
    }

    /// Tells the window which outputs it is on, its scale, and whether it is suspended. Returns whether it waits for a
    /// frame callback.
    fn refresh(&mut self, placement: Option<WindowPlacement>, is_awake: bool, outputs: &VirtualOutputs) -> bool {
        let placed = placement.map(|placement| self.place(placement, outputs));
        let shown = placed.filter(|placed| is_awake && placed.placement.is_shown());
        let visible_area = shown.and_then(|placed| placed.visible_area(outputs));
        self.paced_by = visible_area.and_then(|area| outputs.index_showing(area));

        let area = visible_area.or(placed.map(|placed| placed.area)).unwrap_or(Rectangle::zero());
        let scale = outputs.showing_or_first(area).scale();
        let mut wants_callback = false;
        for (root, _) in self.trees() {
            with_surfaces_surface_tree(&root, |surface, states| {
                for output in outputs.iter() {
                    if visible_area.is_some_and(|area| area.overlaps(output.area())) {
                        output.output().enter(surface);
                    } else {
                        output.output().leave(surface);
                    }
                }
                send_scale(surface, states, scale);
                wants_callback |= has_frame_callbacks(states);
            });
        }

        // A window that is not placed yet must go on to draw itself.
        let suspended = placement.is_some() && self.paced_by.is_none();
        if let Some(toplevel) = self.toplevel()
            && toplevel.with_pending_state(|state| set_state(&mut state.states, State::Suspended, suspended))
            && toplevel.is_initial_configure_sent()
        {
            toplevel.send_configure();
        }
        wants_callback
    }
}

fn xdg_capabilities(capabilities: WindowCapabilities) -> impl Iterator<Item = WmCapabilities> {
    let all = [
        (capabilities.menu, WmCapabilities::WindowMenu),
        (capabilities.maximize, WmCapabilities::Maximize),
        (capabilities.fullscreen, WmCapabilities::Fullscreen),
        (capabilities.minimize, WmCapabilities::Minimize),
    ];
    all.into_iter().filter_map(|(on, capability)| on.then_some(capability))
}

/// Sets or unsets a state, and returns whether that changes anything.
fn set_state(states: &mut ToplevelStateSet, state: State, on: bool) -> bool {
    if on { states.set(state) } else { states.unset(state) }
}

/// A window's placement, with the part of the desktop that its content takes under it.
#[derive(Clone, Copy)]
pub struct PlacedWindow {
    pub placement: WindowPlacement,
    pub area: Rectangle<i32, Logical>,
}

impl PlacedWindow {
    /// Returns the part of the desktop to which all but the window's popups are cut, if they are cut.
    pub(super) fn clip(&self) -> Option<Rectangle<i32, Logical>> {
        self.placement.clip.filter(|_| self.placement.fullscreen.is_none()).map(|clip| self.on_desktop(clip))
    }

    /// Returns the part of the desktop to which the window's content is cut, by either of its clips.
    pub(super) fn content_clip(&self) -> Option<Rectangle<i32, Logical>> {
        let content = self.placement.content_clip.filter(|_| self.placement.fullscreen.is_none());
        match (content.map(|clip| self.on_desktop(clip)), self.clip()) {
            (Some(content), Some(whole)) => Some(content.intersection(whole).unwrap_or_default()),
            (content, whole) => content.or(whole),
        }
    }

    /// Returns the part of the content that may be seen.
    pub(super) fn visible_area(&self, outputs: &VirtualOutputs) -> Option<Rectangle<i32, Logical>> {
        let mut area = self.area;
        if let Some(clip) = self.content_clip() {
            area = area.intersection(clip)?;
        }
        if let Some(output) = self.placement.sole_output().and_then(|index| outputs.get(index)) {
            area = area.intersection(output.area())?;
        }
        Some(area)
    }

    /// Returns what the compositor draws around the window: the sides of its border, or the backdrop of a fullscreen
    /// window. Any of them may be empty.
    pub(super) fn border_areas(&self, outputs: &VirtualOutputs) -> [Rectangle<i32, Logical>; 4] {
        if let Some(output) = self.placement.fullscreen.and_then(|index| outputs.get(index)) {
            return [output.area(), Rectangle::zero(), Rectangle::zero(), Rectangle::zero()];
        }
        let bordered = match self.placement.content_clip {
            Some(clip) => self.area.intersection(self.on_desktop(clip)),
            None => Some(self.area),
        };
        let Some(Rectangle { loc, size }) = bordered else { return [Rectangle::zero(); 4] };
        let Border { edges, width, .. } = self.placement.border;
        let width_at = |edge| if edges.has(edge) { width } else { 0 };
        let (top, bottom) = (width_at(Edges::TOP), width_at(Edges::BOTTOM));
        let (left, right) = (width_at(Edges::LEFT), width_at(Edges::RIGHT));
        let across = left + size.w + right;
        let side = |x, y, width, height| Rectangle::new((x, y).into(), (width, height).into());
        [
            side(loc.x - left, loc.y - top, across, top),
            side(loc.x - left, loc.y + size.h, across, bottom),
            side(loc.x - left, loc.y, left, size.h),
            side(loc.x + size.w, loc.y, right, size.h),
        ]
    }

    /// Returns where on the desktop a rectangle is that is counted from the content's corner.
    fn on_desktop(&self, LogicalRect { origin, size }: LogicalRect) -> Rectangle<i32, Logical> {
        Rectangle::new(self.area.loc + Point::from((origin.x, origin.y)), (size.width, size.height).into())
    }
}

#[derive(Default)]
pub struct SceneWindows(BTreeMap<WindowId, SceneWindow>);

impl SceneWindows {
    pub fn get(&self, id: WindowId) -> Option<&SceneWindow> {
        self.0.get(&id)
    }

    pub(super) fn get_mut(&mut self, id: WindowId) -> Option<&mut SceneWindow> {
        self.0.get_mut(&id)
    }

    /// Returns the windows, oldest first.
    pub fn iter(&self) -> impl Iterator<Item = (WindowId, &SceneWindow)> {
        self.0.iter().map(|(&id, window)| (id, window))
    }

    pub fn is_mapped(&self, id: WindowId) -> bool {
        self.get(id).is_some_and(SceneWindow::is_mapped)
    }

    /// Returns where a window is on the desktop, once the engine has placed it.
    pub fn place(&self, id: WindowId, engine: &Engine, outputs: &VirtualOutputs) -> Option<PlacedWindow> {
        Some(self.get(id)?.place(engine.placement(id)?, outputs))
    }

    pub(super) fn add(&mut self, id: WindowId, shell: WindowShell) {
        let window = SceneWindow {
            shell,
            geometry: Rectangle::zero(),
            reshape_serial: None,
            paced_by: None,
            frozen: None,
            border_ids: std::array::from_fn(|_| Id::new()),
            stale: true,
        };
        let surface = window.surface().clone();
        if let Some(replaced) = self.0.insert(id, window) {
            self.update_role(replaced.surface());
        }
        self.update_role(&surface);
    }

    pub(super) fn remove(&mut self, id: WindowId) {
        if let Some(removed) = self.0.remove(&id) {
            self.update_role(removed.surface());
        }
    }

    /// Makes a surface's role name its window. A faulty client can give one surface to several, and then it is the
    /// oldest.
    fn update_role(&self, surface: &WlSurface) {
        let oldest = self.iter().find(|(_, window)| window.surface() == surface);
        SurfaceRole::assign(surface, oldest.map(|(id, _)| SurfaceRole::Window(id)));
    }

    pub(super) fn mark_all_stale(&mut self) {
        for window in self.0.values_mut() {
            window.stale = true;
        }
    }

    pub(super) fn thaw_all(&mut self) {
        for window in self.0.values_mut() {
            window.frozen = None;
        }
    }

    /// Tells every surface that it has left an output, which is about to go.
    pub(super) fn leave(&self, output: &Output) {
        for (root, _) in self.0.values().flat_map(SceneWindow::trees) {
            with_surfaces_surface_tree(&root, |surface, _| output.leave(surface));
        }
    }

    /// Refreshes each stale window, and returns whether there was one.
    pub(super) fn refresh(
        &mut self,
        engine: &Engine,
        is_awake: bool,
        outputs: &mut VirtualOutputs,
        hidden_callbacks: &mut HiddenCallbacks,
    ) -> bool {
        let mut any = false;
        for (&id, window) in self.0.iter_mut().filter(|(_, window)| window.stale) {
            window.stale = false;
            any = true;
            // It has redrawn for a transaction, whose end refreshes every window.
            if window.frozen.is_some() && !engine.is_behind(id) {
                continue;
            }
            let wants_callback = window.refresh(engine.placement(id), is_awake, outputs);
            if window.is_visible() {
                outputs.mark_dirty();
            } else if wants_callback {
                hidden_callbacks.request();
            }
        }
        any
    }

    pub(super) fn output_of(&self, id: WindowId, engine: &Engine, outputs: &VirtualOutputs) -> Option<usize> {
        let placement = engine.placement(id)?;
        placement.sole_output().or_else(|| outputs.index_showing(self.get(id)?.place(placement, outputs).area))
    }

    /// Returns whether an output's topmost window, dialogs apart, is fullscreen.
    pub(super) fn is_topmost_fullscreen(&self, output: usize, engine: &Engine, outputs: &VirtualOutputs) -> bool {
        let is_dialog = |id| engine.properties(id).is_some_and(|properties| properties.parent.is_some());
        let mut here = engine.shown_windows().filter(|&(id, _)| self.output_of(id, engine, outputs) == Some(output));
        let topmost = here.find(|&(id, placement)| placement.fullscreen.is_some() || !is_dialog(id));
        topmost.is_some_and(|(_, placement)| placement.fullscreen.is_some())
    }
}
