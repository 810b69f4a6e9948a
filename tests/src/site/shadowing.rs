//! Finds the consent dialog that a user sees when a helper asks to shadow the desktop.

use wayray_protocol::Rect;

use crate::colours::UI_BLUE;
use crate::{Image, Terminal};

/// The button's size at a scale of 1. Its colour is not enough: an empty desktop and the helper's pointer have it too.
const ALLOW_SIZE: (u32, u32) = (240, 56);

impl Image {
    /// Returns the area of the dialog's Allow button. The button has its colour only once the dialog accepts an answer.
    pub fn allow_button(&self) -> Option<Rect> {
        self.find(UI_BLUE).filter(|area| (area.width, area.height) == ALLOW_SIZE)
    }
}

impl Terminal {
    /// Waits until the consent dialog accepts an answer, and returns the area of its Allow button.
    #[track_caller]
    pub fn await_allow_button(&mut self) -> Rect {
        self.await_picture(|picture| picture.allow_button().is_some()).allow_button().unwrap()
    }
}
