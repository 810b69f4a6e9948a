use fastrand::Rng;

use super::*;
use crate::layout::Layout;

const COMMANDS: &str = "focus left;focus right;focus up;focus down;focus next;focus output next;switch next;move left;\
    move down;move to output next;move to workspace 2;move to workspace far;workspace 1;workspace 2;workspace next;\
    workspace back_and_forth;tag 1;tag 7;view 1;view 2;minimize;maximize;fullscreen;floating toggle;snap left;\
    resize grow width 900;resize shrink width 300;resize shrink height;menu;help;logout;mode resize";

fn screens(rng: &mut Rng) -> Vec<Area> {
    let mut left = 0;
    let mut next = |rng: &mut Rng| {
        let (width, height) = [(320, 240), (800, 600), (1023, 767), (2560, 1440)][rng.usize(..4)];
        left += width;
        Area::new(left - width, 0, width, height)
    };
    (0..rng.usize(1..=3)).map(|_| next(rng)).collect()
}

fn act(desk: &mut Desk, rng: &mut Rng, next_id: WindowId) {
    let some_window = rng.choice(desk.windows.keys().copied().collect::<Vec<_>>());
    let point = |rng: &mut Rng| {
        let area = desk.screens[rng.usize(..desk.screens.len())].area;
        (rng.i32(area.x - 40..area.right() + 40).clamp(area.x, area.right() - 1), rng.i32(0..area.height))
    };
    let (here, there) = (point(rng), point(rng));
    match (rng.u32(..20), some_window) {
        (0..3, _) if desk.windows.len() < 10 => {
            let least = if rng.u8(..4) == 0 { (rng.i32(1..900), rng.i32(1..700)) } else { (0, 0) };
            let (titled, fixed, parent) = (rng.bool(), rng.u8(..4) == 0, some_window.filter(|_| rng.u8(..4) == 0));
            let size =
                if fixed && least.0 > 0 { least } else { (rng.i32(least.0 + 1..3000), rng.i32(least.1 + 1..2000)) };
            desk.launch(next_id, size, |desk| {
                let max_size = if fixed { least } else { (0, 0) };
                desk.change(next_id, |w| {
                    (w.facts.titled, w.facts.min_size, w.facts.max_size) = (titled, least, max_size)
                });
                desk.set_parent(next_id, parent);
            });
        }
        (3, Some(id)) => desk.remove(id),
        (4, Some(id)) => desk.set_parent(id, desk.focus),
        (5, Some(id)) => _ = desk.drag_from(desk.title(id), there),
        (6, Some(id)) => _ = desk.drag_from((desk.frame(id).right() + 2, desk.frame(id).centre().1), there),
        (7, _) => _ = desk.press_at(here, [Button::Left, Button::Middle, Button::Right][rng.usize(..3)]),
        (8, _) => _ = desk.feed([Input::DragMotion((there.0 - here.0, there.1 - here.1))]),
        (9, _) => _ = desk.feed([Input::Binding(rng.usize(..desk.settings.bindings().count())), Input::DragEnd]),
        (10, _) => desk.plug(&screens(rng)),
        (11, _) if rng.bool() => *desk = desk.restarted(),
        (12, Some(id)) => _ = desk.feed([Input::Wish(id, Wish::Fullscreen(rng.bool(), Some(rng.usize(..4))))]),
        _ => _ = desk.ask(rng.choice(COMMANDS.split(';').collect::<Vec<_>>()).unwrap()),
    }
    desk.feed([]);
}

fn check(desk: &Desk) {
    let stacking = desk.stacking();
    let height = |id| stacking.iter().position(|&other| other == id).unwrap();
    assert_eq!(stacking.len(), desk.windows.len());
    for (place, screen) in desk.screens.iter().enumerate() {
        assert_eq!(desk.showing(&screen.workspace), Some(place), "a workspace is on two screens");
    }
    let here = |window: &Window| window.slot.present && !window.minimized && window.slot.screen == desk.screen;
    match desk.focus {
        Some(id) => assert!(desk.windows[&id].slot.visible && here(&desk.windows[&id]), "the focus is out of sight"),
        None => assert!(!desk.windows.values().any(here), "no window has the focus"),
    }
    let is_tile = |window: &Window| window.slot.visible && window.slot.tiled && !window.maximized && !window.fullscreen;
    for (&id, window) in &desk.windows {
        let (frame, room) = (window.slot.frame, desk.room(window.slot.screen));
        assert!(desk.workspaces.iter().any(|workspace| workspace.name == window.workspace), "{id} is on no workspace");
        assert!(window.parent.is_none_or(|parent| height(parent) < height(id)), "{id} is under its parent");
        if window.slot.present && window.parent.is_none() {
            assert!(desk.listed(window.slot.screen).contains(&id), "{id} is not on the bar");
        }
        if is_tile(window) {
            let scrolls = desk.layout_of(desk.host_of(window)) == Layout::Scrolling && desk.focus != Some(id);
            assert!(scrolls || frame.intersection(room) == frame, "tile {id} at {frame:?} leaves {room:?}");
            let rivals =
                desk.windows.values().filter(|other| is_tile(other) && other.slot.screen == window.slot.screen);
            assert_eq!(rivals.filter(|other| other.slot.frame.overlap(frame) > 0).count(), 1, "tile {id} overlaps");
        } else if window.slot.visible && !window.fullscreen {
            let grip = Area { height: 1, ..frame }.intersection(room);
            assert!(grip.height == 1 && grip.width >= frame.width.min(48), "{id} at {frame:?} is out of reach");
        }
    }
}

fn check_view(desk: &Desk) {
    for sheet in view::sheets(desk).iter().filter(|sheet| sheet.id.window().is_none()) {
        let on_a_screen = desk.screens.iter().any(|screen| screen.area.intersection(sheet.area) == sheet.area);
        assert!(on_a_screen, "{:?} at {:?} is cut off", sheet.id, sheet.area);
    }
}

fn shake(layout: Layout) {
    for seed in 0..20 {
        println!("seed {seed}");
        let mut rng = Rng::with_seed(seed * 4 + layout as u64);
        let mut desk = Desk::on(&screens(&mut rng));
        desk.configure(Settings { layout, gap: rng.i32(0..20), ..Settings::built_in() });
        for step in 1..200 {
            act(&mut desk, &mut rng, step);
            check(&desk);
            if step % 10 == 0 {
                check_view(&desk);
            }
        }
    }
}

#[test]
fn floating_keeps_its_invariants() {
    shake(Layout::Floating);
}

#[test]
fn tiling_keeps_its_invariants() {
    shake(Layout::Tiling);
}

#[test]
fn monocle_keeps_its_invariants() {
    shake(Layout::Monocle);
}

#[test]
fn scrolling_keeps_its_invariants() {
    shake(Layout::Scrolling);
}
