//! The desk with stand-ins for the compositor and applications, which take every size that they can.

mod random;
mod rules;

use super::*;
use crate::view;

const LARGE: Area = Area::new(0, 0, 1920, 1080);
const SMALL: Area = Area::new(0, 0, 800, 600);

impl Desk {
    fn on(screens: &[Area]) -> Self {
        let mut desk = Self::new(Settings::built_in());
        desk.plug(screens);
        desk
    }

    fn plug(&mut self, screens: &[Area]) {
        (screens.len()..self.screens.len()).rev().for_each(|place| self.remove_screen(place));
        for (place, &area) in screens.iter().enumerate() {
            let screen = self.screen_mut(place);
            (screen.area, screen.usable, screen.scale) = (area, area, 120);
        }
        self.feed([]);
    }

    /// Runs transactions until the desk asks for no more.
    fn feed(&mut self, inputs: impl IntoIterator<Item = Input>) -> Vec<Request> {
        let mut requests = self.manage(inputs.into_iter().collect());
        let mut done = 0;
        for _ in 0..3 {
            for request in &requests[done..] {
                if let Request::Propose(id, (width, height)) = *request {
                    let (least, now) = (self.windows[&id].facts.min_size, self.windows[&id].size);
                    let size = (width.max(least.0), height.max(least.1));
                    if now != Some(size) {
                        self.resized(id, size);
                    }
                }
            }
            done = requests.len();
            if !self.render() {
                return requests;
            }
            requests.extend(self.manage(Vec::new()));
        }
        panic!("the desk does not settle");
    }

    fn launch(&mut self, id: WindowId, size: Size, prepare: impl FnOnce(&mut Self)) {
        self.add(id);
        self.change(id, |window| window.facts.titled = true);
        prepare(self);
        self.feed([]);
        if self.windows[&id].size.is_none() {
            self.resized(id, size);
            self.render();
            self.feed([]);
        }
    }

    fn with_windows(mut self, count: WindowId) -> Self {
        (1..=count).for_each(|id| self.launch(id, (400, 300), |_| {}));
        self
    }

    fn ask(&mut self, command: &str) -> Result<(), String> {
        let requests = self.feed([Input::Script { serial: 7, command: command.parse(), window: None }]);
        let answer = |request| if let Request::Answer(7, answer) = request { Some(answer) } else { None };
        requests.into_iter().find_map(answer).unwrap()
    }

    fn script(&mut self, commands: &str) {
        commands.split(';').for_each(|command| self.ask(command).unwrap());
    }

    fn key(&mut self, chord: &str) -> Vec<Request> {
        let wanted = (self.mode, chord.parse().unwrap());
        let number = self.settings.bindings().position(|(mode, chord, _)| (mode, chord) == wanted).unwrap();
        self.feed([Input::Binding(number)])
    }

    /// On whatever the view has there, or else on the window.
    fn press_at(&mut self, point: Point, button: Button) -> Vec<Request> {
        let sheets = view::sheets(self);
        let hit = |sheet: &&view::Sheet| sheet.area.contains(point);
        let of = |window, below| {
            sheets.iter().filter(hit).rfind(move |s| (s.id.window(), s.id.is_below()) == (window, below))
        };
        let in_window = |id: WindowId| match of(Some(id), false) {
            None if self.windows[&id].content().contains(point) => Some((Some(id), None)),
            above => above.or(of(Some(id), true)).map(|sheet| (Some(id), Some(sheet))),
        };
        let on_window =
            self.stacking().into_iter().rev().filter(|id| self.windows[id].slot.visible).find_map(in_window);
        let (window, sheet) = of(None, false).map(|s| (None, Some(s))).or(on_window).unwrap_or((None, of(None, true)));
        let target = sheet.and_then(|s| s.target_at((point.0 - s.area.x, point.1 - s.area.y)).cloned());
        let press = target.map(|target| Input::Press { target, button, milliseconds: 0 });
        self.feed(press.into_iter().chain([Input::Pointer(point, window)]).chain(window.map(Input::Clicked)))
    }

    fn drag_from(&mut self, from: Point, to: Point) -> Vec<Request> {
        self.last_title_press = None;
        self.press_at(from, Button::Left);
        self.feed([Input::DragMotion((to.0 - from.0, to.1 - from.1))]);
        self.feed([Input::DragEnd])
    }

    fn frame(&self, id: WindowId) -> Area {
        self.windows[&id].slot.frame
    }

    fn title(&self, id: WindowId) -> Point {
        (self.frame(id).x + 40, self.frame(id).y + 16)
    }

    fn visible(&self) -> Vec<WindowId> {
        self.windows.iter().filter(|(_, window)| window.slot.visible).map(|(&id, _)| id).collect()
    }

    /// A new desk that has been told what the compositor keeps.
    fn restarted(&self) -> Self {
        let mut next = Self::new(self.settings.clone());
        for (place, screen) in self.screens.iter().enumerate() {
            *next.screen_mut(place) = Screen { guests: Vec::new(), ..screen.clone() };
        }
        for workspace in &self.workspaces {
            next.workspace_mut(&workspace.name).layout = workspace.layout;
        }
        for id in self.stacking() {
            let old = &self.windows[&id];
            let Window { maximized, fullscreen, tags, parent, size, .. } = *old;
            let position = (old.content().x, old.content().y);
            let found = Some(Found { position, maximized, fullscreen, hidden: !old.slot.visible });
            let (facts, memo, workspace) = (old.facts.clone(), old.write_memo(), self.host_of(old).into());
            next.add(id);
            next.windows.insert(id, Window { facts, found, memo, workspace, tags, parent, size, ..Window::default() });
        }
        next.focus = self.focus;
        next.feed([]);
        next
    }
}
