//! One window as the canvas sees it: whether it is shown, and which frames it has yet to show.

use std::time::{Duration, Instant};

use super::glass::Glass;
use super::presenter::PaneCue;

/// winit does not pass on Wayland's `suspended`, but a callback that is this late says the same.
const CALLBACK_PATIENCE: Duration = Duration::from_secs(2);

pub struct Sheet {
    pub glass: Glass,
    pub scale: f32,
    /// The oldest frame that is decoded for it but not on the glass.
    pub unshown: Option<u64>,
    pub visible: bool,
    /// Since when a drawing has waited for a frame callback.
    held_since: Option<Instant>,
}

impl Sheet {
    pub fn new(glass: Glass) -> Self {
        Self { glass, scale: 1.0, unshown: None, visible: true, held_since: None }
    }

    pub fn obey(&mut self, cue: PaneCue) {
        match cue {
            PaneCue::Shape(size, scale) => {
                self.glass.resize(size);
                if std::mem::replace(&mut self.scale, scale) != scale {
                    self.glass.damage_all();
                }
            }
            PaneCue::Exposed => self.glass.damage_all(),
            PaneCue::Suspended(suspended) => self.glass.visibility.configure(suspended),
            PaneCue::OnOutput(on_output) => self.glass.visibility.set_on_output(on_output),
            PaneCue::CalledBack(callback) => self.glass.visibility.called_back(callback),
        }
    }

    pub fn wants_drawing(&self) -> bool {
        self.glass.is_damaged() && self.glass.visibility.may_draw()
    }

    /// When it will count as hidden, if nothing happens.
    pub fn deadline(&self) -> Option<Instant> {
        self.held_since.filter(|_| self.visible).map(|since| since + CALLBACK_PATIENCE)
    }

    /// After its chance to draw. A hidden window holds no frame back.
    pub fn settle(&mut self, now: Instant) {
        let shown = self.glass.visibility.is_shown();
        self.held_since = (shown && self.glass.is_damaged()).then(|| self.held_since.unwrap_or(now));
        self.visible = shown && self.held_since.is_none_or(|since| now < since + CALLBACK_PATIENCE);
        if !self.visible || !self.glass.is_damaged() {
            self.unshown = None;
        }
    }
}
