//! Outputs: what the WM is told of them, and its requests.

use smithay::reexports::wayland_server::backend::GlobalId;
use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, Resource, WEnum};

use super::protocol::river_layer_shell_output_v1::RiverLayerShellOutputV1;
use super::protocol::river_output_v1::{EVT_CAPTURE_SESSIONS_SINCE, Error, Request, RiverOutputV1};
use super::{Front, Manager};
use crate::engine::{LogicalRect, OutputGeometry};
use crate::session::Session;

pub struct Output {
    pub object: RiverOutputV1,
    global: GlobalId,
    told: Option<OutputGeometry>,
    /// With the free area that it was last told.
    pub layers: Option<(RiverLayerShellOutputV1, Option<LogicalRect>)>,
}

impl Front {
    /// Goes by each `wl_output`, since a monitor that has gone and come back between two phases has a new one.
    pub(super) fn tell_outputs(&mut self, session: &Session) -> Option<()> {
        let is_current = |(place, own): &(usize, &Output)| session.outputs.global(*place) == Some(&own.global);
        let kept = self.outputs.iter().enumerate().take_while(is_current).count();
        self.outputs.drain(kept..).for_each(|own| own.object.removed());
        self.default_output.take_if(|place| *place >= kept);
        for (place, &screen) in session.engine.outputs().iter().enumerate() {
            if place == self.outputs.len() {
                self.announce_output(session, session.outputs.global(place)?)?;
            }
            let own = &mut self.outputs[place];
            let old = own.told.replace(screen);
            if old.is_none_or(|old| old.origin != screen.origin) {
                own.object.position(screen.origin.x, screen.origin.y);
            }
            if old.is_none_or(|old| old.size != screen.size) {
                own.object.dimensions(screen.size.width, screen.size.height);
            }
            if let Some((layers, told)) = &mut own.layers
                && told.replace(screen.usable) != Some(screen.usable)
            {
                let LogicalRect { origin, size } = screen.usable;
                layers.non_exclusive_area(origin.x, origin.y, size.width, size.height);
            }
        }
        Some(())
    }

    fn announce_output(&mut self, session: &Session, global: &GlobalId) -> Option<()> {
        let object: RiverOutputV1 = self.create(session, self.manager.clone())?;
        self.manager.output(&object);
        object.wl_output(self.name_of(session, global.clone())?);
        if object.version() >= EVT_CAPTURE_SESSIONS_SINCE {
            object.capture_sessions(0);
        }
        self.outputs.push(Output { object, global: global.clone(), told: None, layers: None });
        Some(())
    }
}

impl Session {
    /// With its place. `None` once its WM has heard that it is removed.
    pub(super) fn river_output(&mut self, output: &RiverOutputV1) -> Option<(usize, &mut Output)> {
        self.river_of(output.data()?)?.outputs.iter_mut().enumerate().find(|(_, own)| own.object == *output)
    }
}

impl Dispatch<RiverOutputV1, Manager> for Session {
    fn request(
        session: &mut Self,
        _: &Client,
        output: &RiverOutputV1,
        request: Request,
        manager: &Manager,
        _: &DisplayHandle,
        _: &mut DataInit<'_, Self>,
    ) {
        if let Request::SetPresentationMode { mode } = request
            && session.river_output(output).is_some()
            && session.admit_river(manager, session.engine.accepts_layout(), &"set_presentation_mode")
            && let WEnum::Unknown(mode) = mode
        {
            output.post_error(Error::InvalidPresentationMode, format!("{mode} is no presentation mode"));
        }
    }
}
