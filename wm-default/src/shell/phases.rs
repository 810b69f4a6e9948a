//! Answers each phase with what the compositor has not been told yet.

use std::collections::BTreeMap;

use super::Shell;
use crate::config::{DEFAULT_MODE, MENU_MODE, Mode, Trigger};
use crate::desk::{Desk, Request, Window, WindowId};
use crate::geometry::{ALL_EDGES, Area, Point};
use crate::layout::Layout;
use crate::protocol::wayray_wm_seat_v1::Modifiers;
use crate::protocol::wayray_wm_window_v1::{Edges, WayrayWmWindowV1};
use crate::protocol::wayray_wm_workspace_v1::WayrayWmWorkspaceV1;
use crate::view;

/// What has been said of one window. `None` is nothing yet.
pub struct Told {
    pub proxy: WayrayWmWindowV1,
    said: Said,
}

#[derive(Default)]
struct Said {
    titled: Option<bool>,
    fullscreen: Option<Option<usize>>,
    maximized: Option<bool>,
    tiled_edges: Option<u32>,
    position: Option<Point>,
    border: Option<(u32, i32, u32)>,
    visible: Option<bool>,
    output: Option<i32>,
    clip: Option<Area>,
    workspace: Option<String>,
    tags: Option<u32>,
    memo: Option<String>,
}

#[derive(Default)]
pub struct ToldOfDesk {
    pub under_way: bool,
    pub focus: Option<WindowId>,
    /// With the output and the layout of each.
    pub workspaces: BTreeMap<String, Option<(usize, Layout)>>,
    /// With their outputs, the one in use last.
    active: Option<Vec<(usize, String)>>,
    stacking: Option<Vec<WindowId>>,
    modes: Vec<Mode>,
    mode: Option<String>,
    watched: Option<u32>,
}

impl ToldOfDesk {
    pub fn forget_outputs(&mut self) {
        self.workspaces.values_mut().for_each(|told| *told = None);
        self.active = None;
    }
}

/// Says it only if it is news.
fn tell<T: PartialEq>(said: &mut Option<T>, value: T, say: impl FnOnce(&T)) {
    if said.as_ref() != Some(&value) {
        say(said.insert(value));
    }
}

impl Told {
    pub fn new(proxy: WayrayWmWindowV1) -> Self {
        Self { proxy, said: Said::default() }
    }

    pub fn forget(&mut self) {
        self.said = Said::default();
    }

    fn manage(&mut self, window: &Window) {
        let Self { proxy, said } = self;
        tell(&mut said.titled, window.facts.titled, |&ours| if ours { proxy.use_ssd() } else { proxy.use_csd() });
        tell(&mut said.fullscreen, window.fullscreen.then_some(window.slot.screen), |output| match output {
            Some(output) => proxy.grant_fullscreen(*output as i32),
            None => proxy.deny_fullscreen(),
        });
        tell(&mut said.maximized, window.maximized, |&maximized| proxy.set_maximized(maximized.into()));
        let edges = if window.slot.tiled || window.snapped != 0 { ALL_EDGES } else { 0 };
        tell(&mut said.tiled_edges, edges, |&edges| proxy.set_tiled(Edges::from_bits_truncate(edges)));
    }

    fn render(&mut self, desk: &Desk, id: WindowId, window: &Window, workspaces: &WayrayWmWorkspaceV1) {
        let (Self { proxy, said }, content, frame) = (self, window.content(), window.slot.frame);
        let inside = window.inside(frame);
        let edges = if window.facts.titled { Edges::all() - Edges::Top } else { Edges::all() };
        let width = if window.facts.titled && content != inside { 0 } else { window.border() };
        tell(&mut said.border, (edges.bits(), width, view::border_colour(desk, id).pixel()), |border| {
            proxy.set_borders(edges, width, border.2);
        });
        tell(&mut said.position, (content.x, content.y), |&(x, y)| proxy.set_position(x, y));
        tell(&mut said.visible, window.slot.visible, |&visible| if visible { proxy.show() } else { proxy.hide() });
        let output = if window.is_held() { window.slot.screen as i32 } else { -1 };
        tell(&mut said.output, output, |&output| proxy.set_output(output));
        let spills = window.is_held() && content.intersection(inside) != content;
        let clip = if spills { frame.shifted(-content.x, -content.y) } else { Area::default() };
        tell(&mut said.clip, clip, |clip| proxy.set_clip(clip.x, clip.y, clip.width, clip.height));
        tell(&mut said.workspace, desk.host_of(window).into(), |name| {
            workspaces.assign_window(proxy, Some(name.clone()))
        });
        tell(&mut said.tags, window.tags, |&tags| workspaces.set_window_tags(proxy, tags));
        tell(&mut said.memo, window.write_memo(), |memo| proxy.set_memo(memo.clone()));
    }
}

impl Shell {
    pub(super) fn bind_keys(&mut self) {
        let (seat, settings) = (&self.seat, &self.desk.settings);
        if self.told.modes == settings.modes {
            return;
        }
        let before = std::mem::replace(&mut self.told.modes, settings.modes.clone());
        (0..before.iter().map(|mode| mode.keys.len() as u32).sum()).for_each(|number| seat.unbind_key(number));
        for name in settings.modes.iter().map(|mode| mode.name.as_str()).chain([MENU_MODE]) {
            seat.create_mode(name.into(), (name != DEFAULT_MODE).into());
        }
        for (number, (mode, chord, _)) in (0..).zip(settings.bindings()) {
            let modifiers = Modifiers::from_bits_truncate(chord.modifiers);
            match chord.trigger {
                Trigger::Key(keysym) => seat.bind_key(number, keysym, modifiers, settings.modes[mode].name.clone()),
                Trigger::Button(button) => seat.bind_button(number, button, modifiers),
            }
        }
    }

    pub(super) fn manage(&mut self) {
        for request in self.desk.manage(std::mem::take(&mut self.inputs)) {
            self.carry_out(request);
        }
        let (desk, seat, told) = (&self.desk, &self.seat, &mut self.told);
        self.windows.iter_mut().for_each(|(id, window)| window.manage(&desk.windows[id]));
        if std::mem::replace(&mut told.focus, desk.focus) != desk.focus {
            desk.focus.and_then(|id| self.windows.get(&id)).map_or_else(|| seat.clear_focus(), |w| w.proxy.set_focus());
        }
        tell(&mut told.mode, desk.mode_name().into(), |name| seat.activate_mode(name.clone()));
        tell(&mut told.watched, desk.watched_modifiers(), |&bits| {
            seat.watch_modifiers(Modifiers::from_bits_truncate(bits))
        });
        if !std::mem::replace(&mut told.under_way, true) {
            // Our tags add windows to a view, where the compositor's would take them out.
            self.workspaces.set_active_tags(u32::MAX);
        }
        self.manager.manage_done();
        // Painting now overlaps with the applications' own.
        _ = super::flush(&self.connection);
        self.surfaces.paint(view::sheets(&self.desk), &self.windows, &self.connection);
    }

    fn carry_out(&mut self, request: Request) {
        let proxy = |id| self.windows.get(&id).map(|told| &told.proxy).into_iter();
        match request {
            Request::Propose(id, (width, height)) => proxy(id).for_each(|w| w.propose_dimensions(width, height)),
            Request::Close(id) => proxy(id).for_each(|window| window.close()),
            Request::StartDrag(id, 0) => proxy(id).for_each(|window| self.seat.start_move(window)),
            Request::StartDrag(id, edges) => {
                proxy(id).for_each(|w| self.seat.start_resize(w, Edges::from_bits_truncate(edges)))
            }
            Request::Run(line) => self.programs.start(line, false).into_iter().for_each(|notice| self.show(notice)),
            Request::Lock(line) => self.programs.start(line, true).into_iter().for_each(|notice| self.show(notice)),
            Request::Exit => self.manager.exit_session(),
            Request::Answer(serial, Ok(())) => self.manager.command_done(serial),
            Request::Answer(serial, Err(reason)) => {
                self.manager.command_failed(serial, reason.chars().take(400).collect())
            }
        }
    }

    pub(super) fn render(&mut self) {
        if self.desk.render() {
            self.manager.request_manage();
        }
        self.tell_workspaces();
        for (&id, told) in self.windows.iter_mut().filter(|(id, _)| !self.desk.windows[id].workspace.is_empty()) {
            told.render(&self.desk, id, &self.desk.windows[&id], &self.workspaces);
        }
        tell(&mut self.told.stacking, self.desk.stacking(), |order| {
            order.iter().for_each(|id| self.windows[id].proxy.set_z_top())
        });
        self.surfaces.paint(view::sheets(&self.desk), &self.windows, &self.connection);
        self.surfaces.place(&self.desk);
        self.manager.render_done();
        self.surfaces.sweep();
        self.follow_pointer();
    }

    fn tell_workspaces(&mut self) {
        let (desk, proxy, told) = (&self.desk, &self.workspaces, &mut self.told);
        let gone = told.workspaces.extract_if(.., |name, _| desk.workspaces.iter().all(|known| known.name != *name));
        gone.for_each(|(name, _)| proxy.destroy_workspace(name));
        for workspace in &desk.workspaces {
            let (name, output) =
                (&workspace.name, if workspace.screen < desk.screens.len() { workspace.screen } else { 0 });
            tell(told.workspaces.entry(name.clone()).or_default(), (output, desk.layout_of(name)), |(_, layout)| {
                proxy.create_workspace(name.clone(), output as i32);
                proxy.set_workspace_layout(name.clone(), layout.label().to_lowercase());
            });
        }
        let mut active: Vec<_> = desk.screens.iter().map(|screen| screen.workspace.clone()).enumerate().collect();
        active.sort_by_key(|(place, _)| *place == desk.screen);
        tell(&mut told.active, active, |active| {
            active.iter().for_each(|(place, name)| proxy.set_active_workspace(name.clone(), *place as i32));
        });
    }
}
