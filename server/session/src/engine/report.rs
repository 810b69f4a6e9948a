//! The start of each phase: telling the WM what it does not know yet.

use std::time::Duration;

use super::window::Told;
use super::{Dialect, Engine, MANAGER_PATIENCE, Notice, Phase, SeatEvent, Wish};

impl Engine {
    pub(super) fn start_manage(&mut self, now: Duration) {
        self.report_screens();
        self.report_windows();
        self.report_workspaces();
        let Some(manager) = &mut self.manager else { return };
        if std::mem::replace(&mut manager.told_focus, self.focus) != self.focus {
            self.notices.push_back(Notice::Focus(self.focus));
        }
        let is_press = |event: &SeatEvent| matches!(event, SeatEvent::Clicked(_) | SeatEvent::ShellClicked(_));
        let mut wishes = self.windows.values().flat_map(|window| &window.wishes);
        manager.operation.follows_press =
            manager.seat.events.iter().any(is_press) || wishes.any(|wish| matches!(wish, Wish::Move | Wish::Resize(_)));
        self.notices.extend(manager.seat.events.drain(..).map(Notice::Seat));
        for (&id, window) in self.windows.iter_mut().filter(|(_, window)| window.told.is_some()) {
            window.told_wishes = std::mem::take(&mut window.wishes);
            self.notices.extend(window.told_wishes.iter().map(|&wish| Notice::Wish(id, wish)));
        }
        self.notices.extend(self.errands.tell(|id| self.windows.get(&id).is_some_and(|window| window.told.is_some())));
        self.notices.push_back(Notice::ManageStart);
        manager.input_awaits_this = std::mem::take(&mut manager.input_awaits_next);
        (manager.phase, manager.deadline, manager.manage_wanted) =
            (Phase::Managing, Some(now + MANAGER_PATIENCE), false);
    }

    pub(super) fn start_render(&mut self, now: Duration) {
        let Some(manager) = &mut self.manager else { return };
        for (&id, window) in &mut self.windows {
            window.awaited = false;
            let (is_news, has_answered) = (window.size_is_news(), window.has_answered());
            if let (Some(told), Some(size), true) = (&mut window.told, window.size, is_news) {
                (told.size, told.size_owed) = (Some(size), told.size_owed && !has_answered);
                self.notices.push_back(Notice::Dimensions(id, size));
            }
        }
        self.notices.push_back(Notice::RenderStart);
        (manager.phase, manager.deadline) = (Phase::Rendering, Some(now + MANAGER_PATIENCE));
    }

    fn report_screens(&mut self) {
        let Some(manager) = &mut self.manager else { return };
        let told = std::mem::replace(&mut manager.told_screens, self.screens.clone());
        self.notices.extend((self.screens.len()..told.len()).rev().map(Notice::ScreenRemoved));
        for (place, screen) in self.screens.iter().enumerate() {
            if place >= told.len() {
                self.notices.push_back(Notice::ScreenNew(place));
            }
            if told.get(place) != Some(screen) {
                self.notices.push_back(Notice::ScreenChanged(place, *screen));
            }
        }
    }

    fn report_workspaces(&mut self) {
        if let Some(manager) = self.manager.as_mut().filter(|manager| manager.uses_workspaces)
            && !std::mem::replace(&mut manager.told_workspaces, true)
        {
            self.notices.extend(self.workspaces.describe());
        }
    }

    fn report_windows(&mut self) {
        let Some(manager) = &mut self.manager else { return };
        self.notices.extend(manager.closed.drain(..).map(Notice::WindowClosed));
        // All are announced before any is described, since a description may name a parent.
        let is_river = manager.dialect == Dialect::River;
        for id in self.stack.windows() {
            if let Some(window) = self.windows.get_mut(&id).filter(|window| window.introduced && window.told.is_none())
            {
                window.told = Some(Told::default());
                if is_river {
                    window.start_afresh();
                }
                self.notices.push_back(Notice::WindowNew(id));
                if !window.memo.is_empty() {
                    self.notices.push_back(Notice::Memo(id, window.memo.clone()));
                }
            }
        }
        for (&id, window) in &mut self.windows {
            let Some(told) = &mut window.told else { continue };
            if told.facts.as_ref() != Some(&window.facts) {
                let old = told.facts.replace(window.facts.clone());
                self.notices.push_back(Notice::Facts { window: id, old, new: window.facts.clone() });
            }
            // river's WMs hear of sizes only in a render phase, and of places never.
            if is_river {
                told.missed.take().into_iter().for_each(|wish| window.restate(wish));
            } else if let (Some(mut look), Some(size), false) = (window.look, window.size, told.placed) {
                (told.placed, told.size, look.fullscreen) = (true, Some(size), window.policy.fullscreen);
                self.notices.push_back(Notice::Dimensions(id, size));
                self.notices.push_back(Notice::Placed { window: id, look, maximized: window.policy.maximized });
            }
        }
    }
}
