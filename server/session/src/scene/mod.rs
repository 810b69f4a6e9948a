//! What is on the desktop: the outputs, and the windows, WM surfaces and layer surfaces on them.
//!
//! The engine decides where windows go, and the [`Scene`] holds their Wayland side. This file keeps it up to date,
//! [`hit`] searches it, [`elements`] lists it for drawing, and [`frames`] paces its surfaces.

mod elements;
mod frames;
mod hit;
mod layers;
mod outputs;
mod pacing;
mod role;
mod windows;
mod wm_surfaces;

use smithay::desktop::{PopupKind, find_popup_root_surface, get_popup_toplevel_coords};
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::reexports::wayland_server::{DisplayHandle, Resource};
use smithay::utils::{Logical, Point, Rectangle};
use smithay::wayland::shell::wlr_layer::LayerSurface;
use wayray_protocol::seat::{self, MAX_LISTED_WINDOWS, Monitor};

use self::frames::HiddenCallbacks;
pub use self::frames::{send_callbacks, take_callbacks};
pub use self::hit::SurfaceAt;
pub use self::layers::{LayerCommit, LayerSurfaces};
pub use self::outputs::{VirtualOutput, VirtualOutputs};
pub use self::pacing::PacerAction;
pub use self::role::{SurfaceRole, root_of};
pub use self::windows::{SceneWindow, SceneWindows, WindowShell};
pub use self::wm_surfaces::WmSurfaces;
use crate::engine::{Configure, Engine, RequestError, SurfaceId, SurfaceLayer, WindowId, WindowProperties};
use crate::sync::SyncDriver;
use crate::x11::Xwayland;

/// The kinds of change that [`Scene::refresh`] has found.
pub struct SceneChanges {
    /// Something has come, gone, moved or been renamed.
    pub layout: bool,
    /// The layout has changed, or some window or layer surface has committed.
    pub anything: bool,
}

pub struct Scene {
    display: DisplayHandle,
    outputs: VirtualOutputs,
    windows: SceneWindows,
    wm_surfaces: WmSurfaces,
    layers: LayerSurfaces,
    /// Something has come, gone, moved or been renamed since the last refresh.
    changed: bool,
    /// The shown windows, as the gateway is told of them.
    window_list: seat::Windows,
    hidden_callbacks: HiddenCallbacks,
}

impl Scene {
    /// Returns an empty scene with one output, which programs see until a terminal attaches.
    pub fn new(display: DisplayHandle, unthrottled: bool, engine: &mut Engine, sync: &mut SyncDriver) -> Self {
        let mut scene = Self {
            display,
            outputs: VirtualOutputs::new(unthrottled),
            windows: SceneWindows::default(),
            wm_surfaces: WmSurfaces::default(),
            layers: LayerSurfaces::default(),
            changed: false,
            window_list: seat::Windows::default(),
            hidden_callbacks: HiddenCallbacks::default(),
        };
        scene.set_monitors(&[Monitor::new(1920, 1080)], engine, sync);
        scene
    }

    pub fn outputs(&self) -> &VirtualOutputs {
        &self.outputs
    }

    pub fn windows(&self) -> &SceneWindows {
        &self.windows
    }

    pub fn wm_surfaces(&self) -> &WmSurfaces {
        &self.wm_surfaces
    }

    pub fn layers(&self) -> &LayerSurfaces {
        &self.layers
    }

    pub fn window_list(&self) -> &seat::Windows {
        &self.window_list
    }

    /// Makes the outputs match the terminal's monitors, and returns whether that changes anything.
    pub fn set_monitors(&mut self, monitors: &[Monitor], engine: &mut Engine, sync: &mut SyncDriver) -> bool {
        if self.outputs.iter().map(VirtualOutput::monitor).eq(monitors) {
            return false;
        }
        self.release_composited_callbacks();
        for removed in self.outputs.iter().skip(monitors.len()) {
            self.windows.leave(removed.output());
            self.wm_surfaces.leave(removed.output());
        }
        self.outputs.set_monitors(&self.display, monitors);
        self.arrange_layers(engine, sync);
        self.present();
        true
    }

    /// Shows everything as it is now, with nothing frozen.
    pub fn present(&mut self) {
        self.windows.thaw_all();
        self.wm_surfaces.thaw_all();
        self.mark_all_stale();
    }

    /// Notes that something has come, gone, moved or been renamed.
    pub fn mark_changed(&mut self) {
        self.changed = true;
    }

    /// Has the next refresh look at every window.
    pub fn mark_all_stale(&mut self) {
        self.windows.mark_all_stale();
        self.changed = true;
    }

    /// Has the next refresh look at the window or the layer surface of which this is the main surface.
    pub fn mark_stale(&mut self, main: &WlSurface) {
        match SurfaceRole::of(main) {
            SurfaceRole::Window(id) => self.mark_window_stale(id),
            SurfaceRole::Layer => self.layers.mark_stale(main),
            _ => {}
        }
    }

    pub fn mark_window_stale(&mut self, id: WindowId) {
        if let Some(window) = self.windows.get_mut(id) {
            window.mark_stale();
        }
    }

    /// Has every output composited again.
    pub fn damage_outputs(&mut self) {
        self.outputs.mark_dirty();
    }

    pub fn needs_refresh(&self) -> bool {
        self.changed
    }

    /// Tells each window and layer surface that has committed or moved which outputs it is on, and damages those.
    ///
    /// If the layout has changed, call [`Self::finish_layout_change`] afterwards.
    pub fn refresh(&mut self, engine: &Engine, is_awake: bool) -> SceneChanges {
        let layout = std::mem::take(&mut self.changed);
        let hidden = &mut self.hidden_callbacks;
        let windows = self.windows.refresh(engine, is_awake, &mut self.outputs, hidden);
        if layout {
            self.layers.update_covered(|output| self.windows.is_topmost_fullscreen(output, engine, &self.outputs));
        }
        let layers = self.layers.refresh(layout, is_awake, &mut self.outputs, hidden);
        SceneChanges { layout, anything: layout || windows || layers }
    }

    /// Damages the outputs, lists the windows anew, and tells the WM's surfaces which output they are on.
    pub fn finish_layout_change(&mut self, engine: &Engine) {
        self.outputs.mark_dirty();
        let shown = engine.shown_windows().filter_map(|(id, _)| engine.properties(id));
        let listed = shown.map(|window| seat::Window { title: window.title.clone(), app_id: window.app_id.clone() });
        self.window_list.windows = listed.take(MAX_LISTED_WINDOWS).collect();
        self.wm_surfaces.refresh(engine, &self.windows, &self.outputs);
    }

    /// Returns the room that a popup has, as seen from its parent: the output that shows its anchor, less any panel
    /// that would hide it.
    pub fn popup_bounds(
        &self,
        popup: &PopupKind,
        anchor: Rectangle<i32, Logical>,
        engine: &Engine,
    ) -> Option<Rectangle<i32, Logical>> {
        let main = find_popup_root_surface(popup).ok()?;
        let (main_area, is_under_panels) = match SurfaceRole::of(&main) {
            SurfaceRole::Window(id) => {
                let placed = self.windows.place(id, engine, &self.outputs)?;
                (placed.area, placed.placement.fullscreen.is_none())
            }
            SurfaceRole::Layer => (self.layers.area_of(&main)?, false),
            _ => return None,
        };
        let parent = main_area.loc + get_popup_toplevel_coords(popup);
        let output = match self.outputs.index_at(parent + anchor.loc) {
            Some(index) => &self.outputs[index],
            None => self.outputs.showing_or_first(main_area),
        };
        let room = if is_under_panels { output.usable() } else { output.area() };
        Some(Rectangle::new(room.loc - parent, room.size))
    }

    /// Returns whether this is the main surface of a window or a layer surface that a terminal shows.
    pub fn is_visible(&self, main: &WlSurface) -> bool {
        match SurfaceRole::of(main) {
            SurfaceRole::Window(id) => self.windows.get(id).is_some_and(SceneWindow::is_visible),
            SurfaceRole::Layer => self.layers.is_visible(main),
            _ => false,
        }
    }
}

// These methods are for windows.
impl Scene {
    pub fn add_window(&mut self, id: WindowId, shell: WindowShell) {
        self.windows.add(id, shell);
    }

    /// Removes a window from the scene and from the engine.
    pub fn remove_window(&mut self, id: WindowId, engine: &mut Engine) {
        self.windows.remove(id);
        self.changed = true;
        engine.remove_window(id);
    }

    /// Changes a window's properties in the engine, and has those who list windows told.
    pub fn describe_window(&mut self, id: WindowId, engine: &mut Engine, change: impl FnOnce(&mut WindowProperties)) {
        engine.update_properties(id, change);
        self.changed = true;
    }

    /// Reads the geometry that a window's application has just committed, and returns the window.
    pub fn measure_window(&mut self, id: WindowId) -> Option<&SceneWindow> {
        let window = self.windows.get_mut(id)?;
        window.measure();
        Some(window)
    }

    /// Sends a window its configure, if it is an xdg-shell window. Returns false if there is no such window.
    pub fn configure_window(&mut self, id: WindowId, configure: Configure, reshapes: bool, engine: &Engine) -> bool {
        let Some(window) = self.windows.get_mut(id) else { return false };
        let area = engine.placement(id).map(|placement| window.place(placement, &self.outputs).area);
        window.send_configure(configure, reshapes, self.outputs.showing_or_first(area.unwrap_or_default()));
        if !reshapes {
            return true;
        }
        // A hidden window might else wait a second for leave to redraw, and the transaction with it.
        if !window.is_visible() {
            send_callbacks(take_callbacks(window.trees().map(|(root, _)| root)));
        }
        // The application can redraw while the rest are told. A full socket is seen to at the end of the turn.
        if let Some(client) = window.surface().client() {
            let _ = self.display.backend_handle().flush(Some(client.id()));
        }
        true
    }

    /// Asks a window's application to close it.
    pub fn close_window(&self, id: WindowId, xwayland: &Xwayland) {
        match self.windows.get(id).and_then(SceneWindow::toplevel) {
            Some(toplevel) => toplevel.send_close(),
            None => xwayland.close_window(id),
        }
    }

    /// Returns the id of the process that shows a window, or 0 if that is not known.
    pub fn pid_of(&self, id: WindowId, xwayland: &Xwayland) -> i32 {
        if let Some((_, properties)) = xwayland.windows().describe(id) {
            return properties.pid.map_or(0, |pid| pid as i32);
        }
        let client = self.windows.get(id).and_then(|window| window.surface().client());
        client.and_then(|client| client.get_credentials(&self.display).ok()).map_or(0, |credentials| credentials.pid)
    }

    /// Returns the index of the output that shows most of a window, or would if the window were shown.
    pub fn output_of(&self, id: WindowId, engine: &Engine) -> Option<usize> {
        self.windows.output_of(id, engine, &self.outputs)
    }
}

// These methods are for the WM's surfaces.
impl Scene {
    /// Adds a decoration of `owner`, or else a shell surface, to the engine and to the scene.
    pub fn add_wm_surface(
        &mut self,
        owner: Option<WindowId>,
        layer: SurfaceLayer,
        surface: WlSurface,
        engine: &mut Engine,
    ) -> Result<SurfaceId, RequestError> {
        let id = engine.add_surface(owner, layer)?;
        self.wm_surfaces.add(id, surface);
        Ok(id)
    }

    pub fn remove_wm_surface(&mut self, id: SurfaceId, engine: &mut Engine) {
        engine.remove_surface(id);
        self.wm_surfaces.remove(id);
        self.changed = true;
    }

    pub fn commit_wm_surface(&mut self, id: SurfaceId) {
        self.changed |= self.wm_surfaces.commit(id);
    }
}

// These methods are for layer surfaces.
impl Scene {
    pub fn add_layer(&mut self, surface: LayerSurface, output: usize) {
        self.layers.add(surface, output);
    }

    pub fn remove_layer(&mut self, surface: &LayerSurface, engine: &mut Engine, sync: &mut SyncDriver) {
        self.layers.remove(surface);
        self.arrange_layers(engine, sync);
    }

    /// Takes a commit in the tree of a layer surface. Unless nothing has changed, call [`Self::arrange_layers`] next.
    pub fn commit_layer(&mut self, root: &WlSurface) -> LayerCommit {
        self.layers.commit(root)
    }

    /// Places every layer surface, closes those whose output has gone, and tells the engine what is left for windows.
    pub fn arrange_layers(&mut self, engine: &mut Engine, sync: &mut SyncDriver) {
        if self.layers.arrange(&mut self.outputs) {
            sync.extend();
        }
        let geometries: Vec<_> = self.outputs.iter().map(VirtualOutput::geometry).collect();
        if geometries != engine.outputs() {
            engine.set_outputs(geometries);
        }
        self.changed = true;
    }

    /// Returns the output that the user is at: that of the focused window, or else that of the pointer.
    pub fn output_in_use(&self, engine: &Engine, pointer: Point<f64, Logical>) -> usize {
        let focused = engine.focus().and_then(|id| self.output_of(id, engine));
        focused.or(self.outputs.index_at(pointer.to_i32_floor())).unwrap_or(0)
    }

    /// Lets the layer surface that was pressed have the keyboard, and no other. Returns whether the press was on one.
    pub fn click_layers(&mut self, pressed: Option<&WlSurface>) -> bool {
        self.layers.click(pressed)
    }

    /// Takes the keyboard from a layer surface that does not hold it exclusively, since the user has turned to a
    /// window.
    pub fn release_layer_focus(&mut self) {
        self.layers.release_focus();
    }
}
