//! Windows that are new, or that someone else has placed, and the memo that carries our state over a restart.

use super::window::{Home, MAX_SIDE};
use super::{Desk, Window, WindowId};
use crate::geometry::{ALL_EDGES, Area};

/// The number is the format's version.
const MEMO_PREFIX: &str = "wayray-wm 1 ";

impl Window {
    /// What the protocol has no other place for.
    pub fn write_memo(&self) -> String {
        let floating = self.floating.map_or(-1, i32::from);
        let state = [self.rank as i32, floating, self.snapped as i32, self.minimized.into(), self.moved.into()];
        let home =
            self.home.iter().flat_map(|home| [home.frame, home.room]).flat_map(|a| [a.x, a.y, a.width, a.height]);
        let numbers: Vec<_> = state.into_iter().chain(home).map(|number| number.to_string()).collect();
        format!("{MEMO_PREFIX}{}", numbers.join(" "))
    }

    fn read_memo(&mut self) -> Option<()> {
        let memo = std::mem::take(&mut self.memo);
        let number = |word: &str| word.parse().ok().filter(|number: &i32| number.unsigned_abs() < 1 << 24);
        let numbers: Vec<i32> = memo.strip_prefix(MEMO_PREFIX)?.split(' ').map(number).collect::<Option<_>>()?;
        let (&[rank, floating, snapped, minimized, moved], home) = numbers.split_first_chunk()?;
        (self.rank, self.snapped) = (rank.unsigned_abs(), snapped as u32 & ALL_EDGES);
        self.floating = (floating >= 0).then_some(floating != 0);
        (self.minimized, self.moved) = (minimized != 0, moved != 0);
        let area =
            |[x, y, width, height]: [i32; 4]| Area::new(x, y, width.clamp(1, MAX_SIDE), height.clamp(1, MAX_SIDE));
        let (&[frame, room], []) = (home.as_chunks().0.first_chunk()?, home.as_chunks::<4>().1) else { return None };
        self.home = Some(Home { frame: area(frame), room: area(room) });
        Some(())
    }
}

impl Desk {
    pub(super) fn welcome_windows(&mut self) {
        self.windows.values_mut().for_each(|window| _ = window.read_memo());
        let (mut found, mut fresh) = (Vec::new(), Vec::new());
        for id in self.stack.clone() {
            let window = &self.windows[&id];
            if window.rank != 0 && window.found.is_none() && !window.workspace.is_empty() {
                continue;
            }
            let content = window
                .found
                .zip(window.size)
                .map(|(f, size)| Area::default().sized(size).at(f.position.0, f.position.1));
            let place = content.map_or(self.screen, |content| self.screen_at(content.centre()));
            let name = if window.workspace.is_empty() { &self.screens[place].workspace } else { &window.workspace };
            let (name, rank) = (name.clone(), 1 + self.windows.values().map(|window| window.rank).max().unwrap_or(0));
            self.workspace_mut(&name);
            self.change(id, |window| {
                (window.workspace, window.rank) = (name, if window.rank == 0 { rank } else { window.rank });
                if let Some(left) = window.found.take() {
                    (window.maximized, window.fullscreen) = (left.maximized, left.fullscreen);
                    (window.minimized, window.proposed) =
                        (window.minimized && left.hidden, window.size.unwrap_or_default());
                }
            });
            match content {
                Some(content) => found.push((id, content)),
                None => fresh.push(id),
            }
        }
        self.find_screens();
        if !found.is_empty() {
            self.arrange();
            found.into_iter().for_each(|(id, content)| self.keep_in_place(id, content));
        }
        // Before it is drawn, so that it appears with the focus, and keys typed as it appears are its own.
        for id in fresh {
            if self.windows[&id].slot.present {
                self.activate(id);
            }
        }
    }

    /// The memo may be stale, if another WM has been at work since.
    fn keep_in_place(&mut self, id: WindowId, content: Area) {
        let window = &self.windows[&id];
        let agrees = window.content() == content && self.wanted_size(window).is_none_or(|size| size == content.size());
        if !(agrees || window.slot.tiled || window.maximized || window.fullscreen) {
            self.set_home(id, window.around(content), window.slot.screen);
            self.change(id, |window| (window.snapped, window.moved) = (0, true));
        }
    }
}
