//! Panels, wallpapers, launchers and notifications: surfaces that place themselves, by wlr-layer-shell.

mod arrange;

use std::cmp::Reverse;

use smithay::backend::renderer::utils::with_renderer_surface_state;
use smithay::desktop::PopupManager;
use smithay::desktop::utils::with_surfaces_surface_tree;
use smithay::reexports::wayland_server::Resource;
use smithay::reexports::wayland_server::protocol::wl_surface::WlSurface;
use smithay::utils::{Logical, Point, Rectangle, Size};
use smithay::wayland::compositor::with_states;
use smithay::wayland::shell::wlr_layer::{KeyboardInteractivity, Layer, LayerSurface, LayerSurfaceCachedState};

use self::arrange::LayerRequest;
use super::VirtualOutputs;
use super::frames::{HiddenCallbacks, has_frame_callbacks};
use super::outputs::send_scale;

#[derive(Clone, Copy, PartialEq, Eq)]
enum MapState {
    /// The surface has not said yet what it wants.
    New,
    /// The surface has said what it wants, and has no buffer yet.
    Described,
    Mapped,
}

/// The effect of a commit on a layer surface's place and state.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LayerCommit {
    Unchanged,
    Changed,
    /// The surface has changed, and has taken the keyboard.
    TookKeyboard,
}

struct SceneLayer {
    shell_surface: LayerSurface,
    /// The index of the output that the surface is on.
    output: usize,
    state: MapState,
    request: LayerRequest,
    area: Rectangle<i32, Logical>,
    configured_size: Option<Size<i32, Logical>>,
    /// A fullscreen window hides the surface.
    covered: bool,
    /// A terminal shows the surface, which therefore follows its output's frames.
    visible: bool,
    /// The surface has committed since the last refresh.
    stale: bool,
}

impl SceneLayer {
    fn surface(&self) -> &WlSurface {
        self.shell_surface.wl_surface()
    }

    fn z_order(&self) -> u8 {
        match self.request.layer {
            Layer::Background => 0,
            Layer::Bottom => 1,
            Layer::Top => 2,
            Layer::Overlay => 3,
        }
    }

    /// Returns the popups, topmost first, with their corners on the desktop.
    fn popups(&self) -> impl Iterator<Item = (WlSurface, Point<i32, Logical>)> {
        let popups = PopupManager::popups_for_surface(self.surface());
        popups.map(|(popup, at)| (popup.wl_surface().clone(), self.area.loc + at - popup.geometry().loc))
    }

    /// Returns the roots of the popups' surface trees and of the surface's own.
    fn roots(&self) -> impl Iterator<Item = WlSurface> {
        self.popups().map(|(root, _)| root).chain([self.surface().clone()])
    }

    fn contains(&self, part: &WlSurface) -> bool {
        let mut found = false;
        for root in self.roots() {
            with_surfaces_surface_tree(&root, |surface, _| found |= surface == part);
        }
        found
    }

    fn is_drawn(&self) -> bool {
        self.state == MapState::Mapped && !self.covered && self.shell_surface.alive()
    }

    fn is_above_windows(&self) -> bool {
        matches!(self.request.layer, Layer::Top | Layer::Overlay)
    }

    fn wants_keyboard(&self) -> bool {
        self.state == MapState::Mapped
            && self.request.keyboard != KeyboardInteractivity::None
            && self.shell_surface.alive()
    }

    fn wants_keyboard_exclusively(&self) -> bool {
        self.wants_keyboard() && self.is_above_windows() && self.request.keyboard == KeyboardInteractivity::Exclusive
    }
}

#[derive(Default)]
pub struct LayerSurfaces {
    /// The layer surfaces, oldest first.
    all: Vec<SceneLayer>,
    /// The layer surface that has the keyboard until the user turns to something else.
    on_demand_focus: Option<WlSurface>,
}

impl LayerSurfaces {
    /// Returns the layer surface that takes the keyboard from the focused window, exclusively or on demand.
    pub fn focus(&self) -> Option<&WlSurface> {
        let on_demand = || self.find(self.on_demand_focus.as_ref()?).filter(|layer| layer.wants_keyboard());
        self.exclusive_focus().or_else(|| on_demand().map(SceneLayer::surface))
    }

    /// Returns the topmost layer surface that wants the keyboard exclusively.
    pub fn exclusive_focus(&self) -> Option<&WlSurface> {
        let exclusive = self.all.iter().filter(|layer| layer.wants_keyboard_exclusively());
        exclusive.max_by_key(|layer| layer.z_order()).map(SceneLayer::surface)
    }

    pub(super) fn release_focus(&mut self) {
        self.on_demand_focus = None;
    }

    /// Gives the on-demand focus to the layer surface of which `pressed` is a part or a popup, and returns whether
    /// there is one.
    pub(super) fn click(&mut self, pressed: Option<&WlSurface>) -> bool {
        let owner = pressed.and_then(|part| self.all.iter().find(|layer| layer.is_drawn() && layer.contains(part)));
        self.on_demand_focus = owner.map(|layer| layer.surface().clone());
        self.on_demand_focus.is_some()
    }

    pub(super) fn add(&mut self, shell_surface: LayerSurface, output: usize) {
        self.all.push(SceneLayer {
            shell_surface,
            output,
            state: MapState::New,
            request: LayerRequest::default(),
            area: Rectangle::zero(),
            configured_size: None,
            covered: false,
            visible: false,
            stale: false,
        });
    }

    pub(super) fn remove(&mut self, shell_surface: &LayerSurface) {
        self.all.retain(|layer| layer.shell_surface != *shell_surface);
    }

    fn find(&self, surface: &WlSurface) -> Option<&SceneLayer> {
        self.all.iter().find(|layer| layer.surface() == surface)
    }

    pub(super) fn area_of(&self, surface: &WlSurface) -> Option<Rectangle<i32, Logical>> {
        self.find(surface).map(|layer| layer.area)
    }

    pub(super) fn is_visible(&self, surface: &WlSurface) -> bool {
        self.find(surface).is_some_and(|layer| layer.visible)
    }

    pub(super) fn mark_stale(&mut self, surface: &WlSurface) {
        for layer in self.all.iter_mut().filter(|layer| layer.surface() == surface) {
            layer.stale = true;
        }
    }

    /// Returns the surface trees that follow an output's frames, or with `None` those that cannot be seen.
    pub(super) fn paced_by(&self, output: Option<usize>) -> impl Iterator<Item = WlSurface> {
        let paced = self.all.iter().filter(move |layer| layer.visible.then_some(layer.output) == output);
        paced.flat_map(SceneLayer::roots)
    }

    /// Returns the surface trees that an output draws in one layer, topmost first, with their corners on the desktop.
    /// The popups of every layer count as overlays.
    pub(super) fn trees(&self, wanted: Layer, output: usize) -> Vec<(WlSurface, Point<i32, Logical>)> {
        let drawn = || self.all.iter().rev().filter(|layer| layer.output == output && layer.is_drawn());
        let mut trees = Vec::new();
        if wanted == Layer::Overlay {
            trees.extend(drawn().flat_map(SceneLayer::popups));
        }
        let mains = drawn().filter(|layer| layer.request.layer == wanted);
        trees.extend(mains.map(|layer| (layer.surface().clone(), layer.area.loc)));
        trees
    }

    pub(super) fn commit(&mut self, root: &WlSurface) -> LayerCommit {
        let Some(layer) = self.all.iter_mut().find(|layer| layer.surface() == root) else {
            return LayerCommit::Unchanged;
        };
        let request = with_states(root, |s| *s.cached_state.get::<LayerSurfaceCachedState>().current()).into();
        let has_buffer = with_renderer_surface_state(root, |state| state.buffer().is_some()).unwrap_or(false);
        let state = match layer.state {
            _ if has_buffer => MapState::Mapped,
            MapState::Mapped => MapState::New,
            _ => MapState::Described,
        };
        layer.stale = true;
        if state == layer.state && request == layer.request {
            return LayerCommit::Unchanged;
        }
        let wanted_keyboard = layer.wants_keyboard();
        layer.state = state;
        layer.request = request;
        if state == MapState::New {
            layer.configured_size = None;
        }
        if layer.wants_keyboard() && !wanted_keyboard && layer.is_above_windows() {
            self.on_demand_focus = Some(root.clone());
            return LayerCommit::TookKeyboard;
        }
        LayerCommit::Changed
    }

    /// Places every surface, closes those whose output has gone, and sets what is usable of each output. Returns
    /// whether any surface has been sent a configure.
    pub(super) fn arrange(&mut self, outputs: &mut VirtualOutputs) -> bool {
        let outputs = outputs.all_mut();
        for orphan in self.all.extract_if(.., |layer| layer.output >= outputs.len()) {
            orphan.shell_surface.send_close();
        }
        for output in outputs.iter_mut() {
            output.usable = output.area();
        }
        let described = self.all.iter_mut().filter(|layer| layer.state != MapState::New && layer.shell_surface.alive());
        let mut order: Vec<_> = described.collect();
        order.sort_by_key(|layer| (!layer.request.has_exclusive_zone(), Reverse(layer.z_order())));
        let mut configured = false;
        for layer in order {
            let output = &mut outputs[layer.output];
            layer.area = layer.request.place(output.area(), output.usable);
            if layer.state == MapState::Mapped {
                output.usable = layer.request.leaves(output.usable);
            }
            if layer.configured_size != Some(layer.area.size) {
                layer.configured_size = Some(layer.area.size);
                layer.shell_surface.with_pending_state(|state| state.size = Some(layer.area.size));
                layer.shell_surface.send_configure();
                configured = true;
            }
        }
        configured
    }

    /// Hides the surfaces on each output that a fullscreen window fills, except overlays and one that has the keyboard,
    /// such as a launcher.
    pub(super) fn update_covered(&mut self, is_filled: impl Fn(usize) -> bool) {
        let focus = self.focus().cloned();
        for layer in &mut self.all {
            let has_keyboard = layer.is_above_windows() && focus.as_ref() == Some(layer.surface());
            layer.covered = layer.request.layer != Layer::Overlay && !has_keyboard && is_filled(layer.output);
        }
    }

    /// Tells each stale surface, or else `all`, its output and its scale. Returns whether any had committed.
    pub(super) fn refresh(
        &mut self,
        all: bool,
        is_awake: bool,
        outputs: &mut VirtualOutputs,
        hidden_callbacks: &mut HiddenCallbacks,
    ) -> bool {
        let mut any_committed = false;
        for layer in self.all.iter_mut().filter(|layer| (layer.stale || all) && layer.surface().is_alive()) {
            any_committed |= std::mem::take(&mut layer.stale);
            layer.visible = is_awake && layer.is_drawn();
            let output = &mut outputs.all_mut()[layer.output];
            let mut wants_callback = false;
            for root in layer.roots() {
                with_surfaces_surface_tree(&root, |surface, states| {
                    output.output().enter(surface);
                    send_scale(surface, states, output.scale());
                    wants_callback |= has_frame_callbacks(states);
                });
            }
            if layer.visible {
                output.pacer.mark_dirty();
            } else if wants_callback {
                hidden_callbacks.request();
            }
        }
        any_committed
    }
}
