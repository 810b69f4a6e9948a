//! The question that a helper puts to a user.

use wayray_protocol::Rect;

use crate::{Image, Terminal};

const ALLOW_COLOUR: u32 = 0x6c_b4_ff;
/// At a scale of 1. The colour alone does not tell: an empty desktop and the helper's pointer have it too.
const ALLOW_SIZE: (u32, u32) = (240, 56);

impl Image {
    /// It has its colour only once the question takes an answer.
    pub fn allow_button(&self) -> Option<Rect> {
        self.find(ALLOW_COLOUR).filter(|area| (area.width, area.height) == ALLOW_SIZE)
    }
}

impl Terminal {
    #[track_caller]
    pub fn await_allow_button(&mut self) -> Rect {
        self.await_picture(|picture| picture.allow_button().is_some()).allow_button().unwrap()
    }
}
