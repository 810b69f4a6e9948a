//! Seeded random operations on the policy, with its invariants checked after each.

use fastrand::Rng;

use super::*;

const COMMANDS: &str = "focus left;focus right;focus up;focus down;focus next;focus output next;switch next;move left;\
    move down;move to output next;move to workspace 2;move to workspace far;workspace 1;workspace 2;workspace next;\
    workspace back_and_forth;tag 1;tag 7;view 1;view 2;minimize;maximize;fullscreen;floating toggle;snap left;\
    resize grow width 900;resize shrink width 300;resize shrink height;menu;help;logout;mode resize";

/// Returns one to three outputs in a row.
fn random_outputs(rng: &mut Rng) -> Vec<LogicalRect> {
    let mut outputs = Vec::new();
    let mut left = 0;
    for _ in 0..rng.usize(1..=3) {
        let (width, height) = [(320, 240), (800, 600), (1023, 767), (2560, 1440)][rng.usize(..4)];
        outputs.push(LogicalRect::new(left, 0, width, height));
        left += width;
    }
    outputs
}

/// Returns a point on an output, with extra weight on its left and right edges.
fn random_point(wm: &WindowManager, rng: &mut Rng) -> LogicalPoint {
    let area = wm.outputs[rng.usize(..wm.outputs.len())].area;
    (rng.i32(area.x - 40..area.right() + 40).clamp(area.x, area.right() - 1), rng.i32(0..area.height))
}

/// Opens a window with random size hints and decorations, which is sometimes a dialog of `other`.
fn open_random_window(wm: &mut WindowManager, rng: &mut Rng, id: WindowId, other: Option<WindowId>) {
    let min_size = if rng.u8(..4) == 0 { (rng.i32(1..900), rng.i32(1..700)) } else { (0, 0) };
    let server_decorated = rng.bool();
    let is_fixed = rng.u8(..4) == 0;
    let parent = other.filter(|_| rng.u8(..4) == 0);
    let size = if is_fixed && min_size.0 > 0 {
        min_size
    } else {
        (rng.i32(min_size.0 + 1..3000), rng.i32(min_size.1 + 1..2000))
    };
    wm.open_window(id, size, |wm| {
        let properties = &mut wm.windows[id].properties;
        properties.server_decorated = server_decorated;
        properties.min_size = min_size;
        properties.max_size = if is_fixed { min_size } else { (0, 0) };
        wm.set_parent(id, parent);
    });
}

/// Does one random thing. If that is to open a window, the window gets `next_id`.
fn do_random_operation(wm: &mut WindowManager, rng: &mut Rng, next_id: WindowId) {
    let ids: Vec<_> = wm.windows.iter().map(|(id, _)| id).collect();
    let some_window = rng.choice(&ids).copied();
    let from = random_point(wm, rng);
    let to = random_point(wm, rng);
    match (rng.u32(..20), some_window) {
        (0..3, _) if ids.len() < 10 => open_random_window(wm, rng, next_id, some_window),
        (3, Some(id)) => wm.remove_window(id),
        (4, Some(id)) => wm.set_parent(id, wm.windows.focus()),
        (5, Some(id)) => {
            wm.drag_from(wm.title_point(id), to);
        }
        (6, Some(id)) => {
            wm.drag_from((wm.frame(id).right() + 2, wm.frame(id).centre().1), to);
        }
        (7, _) => {
            wm.press_at(from, [MouseButton::Left, MouseButton::Middle, MouseButton::Right][rng.usize(..3)]);
        }
        (8, _) => {
            wm.handle_all([PolicyEvent::DragMotion((to.0 - from.0, to.1 - from.1))]);
        }
        (9, _) => {
            wm.handle_all([PolicyEvent::Binding(rng.usize(..wm.settings.bindings().count())), PolicyEvent::DragEnd]);
        }
        (10, _) => wm.set_outputs(&random_outputs(rng)),
        (11, _) if rng.bool() => *wm = wm.restarted(),
        (12, Some(id)) => {
            let request = WindowRequest::Fullscreen(rng.bool(), Some(rng.usize(..4)));
            wm.handle_all([PolicyEvent::WindowRequest(id, request)]);
        }
        _ => _ = wm.ipc(rng.choice(COMMANDS.split(';').collect::<Vec<_>>()).unwrap()),
    }
    wm.handle_all([]);
}

fn check_invariants(wm: &WindowManager) {
    let WindowManager { windows, outputs, workspaces, .. } = wm;
    let stacking_order = windows.stacking_order();
    let height = |id| stacking_order.iter().position(|&other| other == id).unwrap();
    assert_eq!(stacking_order.len(), windows.iter().count());
    for (index, output) in outputs.iter().enumerate() {
        assert_eq!(outputs.showing(&output.workspace), Some(index), "a workspace is on two outputs");
    }
    let can_focus = |window: &ClientWindow| {
        window.placement.workspace_shown && !window.minimized && window.placement.output == outputs.focused()
    };
    match windows.focus() {
        Some(id) => assert!(windows[id].placement.visible && can_focus(&windows[id]), "the focus is out of sight"),
        None => assert!(!windows.values().any(can_focus), "no window has the focus"),
    }
    let is_tile = |window: &ClientWindow| {
        window.placement.visible && window.placement.tiled && !window.maximized && !window.fullscreen
    };
    for (id, window) in windows.iter() {
        let frame = window.placement.frame;
        let output = window.placement.output;
        let work_area = outputs.work_area(output);
        assert!(workspaces.iter().any(|workspace| workspace.name == window.workspace), "{id} is on no workspace");
        assert!(window.parent.is_none_or(|parent| height(parent) < height(id)), "{id} is under its parent");
        if window.placement.workspace_shown && window.parent.is_none() {
            assert!(windows.roots_on(output).contains(&id), "{id} is not on the bar");
        }
        if is_tile(window) {
            let scrolls =
                workspaces.layout_for(window, outputs) == WorkspaceLayout::Scrolling && windows.focus() != Some(id);
            assert!(scrolls || frame.intersection(work_area) == frame, "tile {id} at {frame:?} leaves {work_area:?}");
            let tiles = windows.values().filter(|other| is_tile(other) && other.placement.output == output);
            let overlapping = tiles.filter(|other| other.placement.frame.overlap(frame) > 0);
            assert_eq!(overlapping.count(), 1, "tile {id} overlaps");
        } else if window.placement.visible && !window.fullscreen {
            let top_edge = LogicalRect { height: 1, ..frame }.intersection(work_area);
            let is_reachable = top_edge.height == 1 && top_edge.width >= frame.width.min(48);
            assert!(is_reachable, "{id} at {frame:?} is out of reach");
        }
    }
}

/// Checks that each surface that is no decoration lies wholly on one output.
fn check_view(wm: &WindowManager) {
    for surface in view::surfaces(wm).iter().filter(|surface| surface.key.window().is_none()) {
        let is_on_an_output = wm.outputs.iter().any(|output| output.area.intersection(surface.area) == surface.area);
        assert!(is_on_an_output, "{:?} at {:?} is cut off", surface.key, surface.area);
    }
}

fn run_random_operations(layout: WorkspaceLayout) {
    for seed in 0..20 {
        println!("seed {seed}");
        let mut rng = Rng::with_seed(seed * 4 + layout as u64);
        let mut wm = WindowManager::with_outputs(&random_outputs(&mut rng));
        wm.configure(Settings { layout, gap: rng.i32(0..20), ..Settings::built_in() });
        for step in 1..200 {
            do_random_operation(&mut wm, &mut rng, step);
            check_invariants(&wm);
            if step % 10 == 0 {
                check_view(&wm);
            }
        }
    }
}

#[test]
fn floating_keeps_its_invariants() {
    run_random_operations(WorkspaceLayout::Floating);
}

#[test]
fn tiling_keeps_its_invariants() {
    run_random_operations(WorkspaceLayout::Tiling);
}

#[test]
fn monocle_keeps_its_invariants() {
    run_random_operations(WorkspaceLayout::Monocle);
}

#[test]
fn scrolling_keeps_its_invariants() {
    run_random_operations(WorkspaceLayout::Scrolling);
}
