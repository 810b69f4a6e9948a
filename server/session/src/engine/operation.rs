//! A WM's hold on the pointer, which lasts until it lets go or stops answering.

use super::{Effect, Engine, SeatEvent};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Stage {
    #[default]
    Off,
    Running,
    /// The WM has been told that the buttons are up.
    Released,
}

#[derive(Default)]
pub(super) struct Operation {
    pub requested: Option<bool>,
    /// The running manage phase has reported a click, or an application's wish to be dragged.
    pub follows_press: bool,
    stage: Stage,
}

impl Engine {
    pub(super) fn apply_operation(&mut self) {
        let Some(operation) = self.manager.as_mut().map(|manager| &mut manager.operation) else { return };
        match (operation.requested.take(), operation.stage) {
            (Some(true), Stage::Off) => {
                operation.stage = Stage::Running;
                self.effects.push_back(Effect::StartOperation { follows_press: operation.follows_press });
            }
            (Some(false), _) => {
                self.end_operation();
                let is_stale = |event: &SeatEvent| matches!(event, SeatEvent::DragMotion(_) | SeatEvent::DragEnd);
                self.manager.iter_mut().for_each(|manager| manager.seat.events.retain(|event| !is_stale(event)));
            }
            _ => {}
        }
    }

    /// Motion is reported only during an operation, and the release only once.
    pub(super) fn operation_admits(&mut self, event: SeatEvent) -> bool {
        let Some(stage) = self.manager.as_mut().map(|manager| &mut manager.operation.stage) else { return true };
        match (event, *stage) {
            (SeatEvent::DragEnd, Stage::Running) => *stage = Stage::Released,
            (SeatEvent::DragEnd, _) | (SeatEvent::DragMotion(_), Stage::Off) => return false,
            _ => {}
        }
        true
    }

    /// A stuck WM keeps the pointer no longer than the buttons are down.
    pub(super) fn end_forsaken_operation(&mut self) {
        if self.manager.as_ref().is_some_and(|manager| manager.stalled && manager.operation.stage == Stage::Released) {
            self.end_operation();
        }
    }

    pub(super) fn end_operation(&mut self) {
        if self.manager.as_mut().is_some_and(|manager| std::mem::take(&mut manager.operation.stage) != Stage::Off) {
            self.effects.push_back(Effect::EndOperation);
        }
    }
}
