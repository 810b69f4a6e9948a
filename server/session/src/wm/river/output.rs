//! Outputs: what the WM is told of them, and its requests.

use smithay::reexports::wayland_server::backend::GlobalId;
use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, Resource, WEnum};

use super::layer_shell::RiverLayerOutput;
use super::protocol::river_output_v1::{Error, Request, RiverOutputV1};
use super::protocol::river_window_manager_v1::RiverWindowManagerV1;
use super::{RiverAdapter, RiverHandler, check_phase};
use crate::engine::{Engine, OutputGeometry};

pub struct RiverOutput {
    pub object: RiverOutputV1,
    /// The `wl_output` that the object stands for.
    pub global: GlobalId,
    reported: Option<OutputGeometry>,
    pub layer_shell: Option<RiverLayerOutput>,
}

impl RiverOutput {
    pub fn new(object: RiverOutputV1, global: GlobalId) -> Self {
        Self { object, global, reported: None, layer_shell: None }
    }

    /// Tells the WM whatever it does not know of the output's geometry.
    pub fn send_geometry(&mut self, geometry: OutputGeometry) {
        let old = self.reported.replace(geometry);
        if old.is_none_or(|old| old.origin != geometry.origin) {
            self.object.position(geometry.origin.x, geometry.origin.y);
        }
        if old.is_none_or(|old| old.size != geometry.size) {
            self.object.dimensions(geometry.size.width, geometry.size.height);
        }
        if let Some(layer_shell) = &mut self.layer_shell {
            layer_shell.send_usable_area(geometry.usable);
        }
    }
}

impl<D: RiverHandler> Dispatch<RiverOutputV1, RiverWindowManagerV1, D> for RiverAdapter {
    fn request(
        state: &mut D,
        _: &Client,
        output: &RiverOutputV1,
        request: Request,
        manager: &RiverWindowManagerV1,
        _: &DisplayHandle,
        _: &mut DataInit<'_, D>,
    ) {
        if let Request::SetPresentationMode { mode } = request
            && state.wm().river_output(output).is_some()
            && check_phase(state, manager, Engine::accepts_layout, "set_presentation_mode")
            && let WEnum::Unknown(mode) = mode
        {
            output.post_error(Error::InvalidPresentationMode, format!("{mode} is no presentation mode"));
        }
    }
}
