//! Tests of single rules, each by a short scenario.

use super::*;

#[test]
fn a_window_snaps_to_a_half_a_quarter_or_all_and_gets_its_size_back() {
    let mut wm = WindowManager::with_outputs(&[SMALL]).with_windows(1);
    let size = wm.frame(1).size();
    for (to, frame) in [
        ((0, 300), LogicalRect::new(0, 0, 400, 562)),
        ((799, 10), LogicalRect::new(400, 0, 400, 281)),
        ((400, 0), LogicalRect::new(0, 0, 800, 562)),
    ] {
        wm.drag_from(wm.title_point(1), to);
        assert_eq!(wm.frame(1), frame);
    }
    wm.drag_from((400, 16), (400, 116));
    assert_eq!(wm.frame(1), LogicalRect::new(199, 100, size.0, size.1));
}

#[test]
fn a_dragged_window_is_attracted_to_a_neighbour() {
    let mut wm = WindowManager::with_outputs(&[LARGE]).with_windows(2);
    let (x, y) = wm.title_point(2);
    wm.drag_from((x, y), (x - 18, y + 50));
    assert_eq!(wm.frame(2).x, wm.frame(1).right());
}

#[test]
fn an_edge_resizes_within_the_applications_limits_and_the_far_edge_stays() {
    let mut wm = WindowManager::with_outputs(&[LARGE]).with_windows(1);
    wm.windows[1].properties.min_size = (250, 0);
    let before = wm.frame(1);
    wm.drag_from((before.x - 3, 200), (900, 260));
    assert_eq!(wm.frame(1), LogicalRect { x: before.right() - 252, width: 252, ..before });
}

#[test]
fn a_title_button_acts_on_release_unless_the_pointer_has_slid_off() {
    let mut wm = WindowManager::with_outputs(&[LARGE]).with_windows(1);
    let close = (wm.frame(1).right() - 18, wm.title_point(1).1);
    assert_eq!(wm.drag_from(close, (close.0, close.1 + 60)), []);
    assert_eq!(wm.drag_from(close, close), [PolicyAction::Close(1)]);
}

#[test]
fn alt_tab_goes_by_last_use_and_raises_only_its_final_choice() {
    let mut wm = WindowManager::with_outputs(&[LARGE]).with_windows(4);
    wm.press_chord("super+n");
    for _ in 0..6 {
        wm.press_chord("alt+Tab");
    }
    wm.handle_all([PolicyEvent::Modifiers(0)]);
    assert_eq!(
        (wm.windows.focus(), wm.visible(), wm.windows.stacking_order()),
        (Some(1), vec![1, 2, 3], vec![2, 4, 3, 1])
    );
    wm.press_chord("alt+Tab");
    assert_eq!(wm.windows.focus(), Some(3));
}

#[test]
fn a_dialog_stays_over_its_parent_and_gives_the_focus_back() {
    let mut wm = WindowManager::with_outputs(&[LARGE]).with_windows(2);
    wm.open_window(3, (200, 100), |wm| wm.set_parent(3, Some(1)));
    for command in ["layout floating", "layout tiling", "move to workspace 2; workspace 2"] {
        wm.run_all(command);
        wm.handle_all([PolicyEvent::WindowClicked(1)]);
        assert_eq!(wm.frame(3), wm.frame(3).centred_on(wm.frame(1)));
        assert_eq!(wm.windows.stacking_order().last(), Some(&3));
    }
    wm.handle_all([PolicyEvent::WindowClicked(3)]);
    assert!(wm.ipc("floating disable").unwrap_err().contains("dialog"));
    wm.remove_window(3);
    wm.handle_all([]);
    assert_eq!((wm.windows.focus(), wm.visible()), (Some(1), vec![1]));
}

#[test]
fn tiles_are_focused_swapped_and_resized_and_then_float_where_they_did() {
    let mut wm = WindowManager::with_outputs(&[LARGE]).with_windows(3);
    let floating = [1, 2, 3].map(|id| wm.frame(id));
    wm.run_all("layout tiling");
    let tiles = [1, 2, 3].map(|id| wm.frame(id));
    wm.run_all("focus up; move left");
    assert_eq!(([2, 1, 3].map(|id| wm.frame(id)), wm.windows.focus()), (tiles, Some(2)));
    wm.drag_from(wm.title_point(3), wm.title_point(2));
    assert_eq!([3, 1, 2].map(|id| wm.frame(id)), tiles);
    wm.drag_from((960, 500), (1199, 500));
    assert!(wm.frame(3).width.abs_diff(tiles[0].width + 239) <= 2);
    wm.run_all("layout floating");
    assert_eq!([1, 2, 3].map(|id| wm.frame(id)), floating);
}

#[test]
fn tags_put_a_window_on_two_workspaces_and_two_workspaces_in_view() {
    let mut wm = WindowManager::with_outputs(&[LARGE]).with_windows(3);
    wm.run_all("move to workspace 3; tag 2; workspace 2");
    assert_eq!(wm.visible(), [2]);
    wm.run_all("view 3");
    assert_eq!(wm.visible(), [2, 3]);
    wm.run_all("workspace back_and_forth");
    assert_eq!(wm.visible(), [1, 2]);
}

#[test]
fn a_named_workspace_lasts_while_it_is_in_use() {
    let mut wm = WindowManager::with_outputs(&[LARGE]).with_windows(1);
    wm.run_all("workspace empty; workspace 1; move to workspace mail; workspace 12");
    assert_eq!(wm.workspaces.iter().map(|w| &w.name[..]).collect::<Vec<_>>(), ["1", "2", "3", "4", "12", "mail"]);
    assert_eq!(wm.ipc("fullscreen"), Err("there is no window to do that to".into()));
}

#[test]
fn a_prefix_takes_one_key_and_a_staying_mode_waits_for_escape() {
    let mut wm = WindowManager::with_outputs(&[LARGE]).with_windows(1);
    wm.press_chord("ctrl+alt+space");
    assert_eq!((wm.press_chord("l"), wm.mode_name()), (vec![PolicyAction::Lock("wayrayctl detach".into())], "default"));
    wm.press_chord("super+r");
    wm.press_chord("Right");
    wm.handle_all([PolicyEvent::UnboundKey('x'.into())]);
    wm.press_chord("Right");
    wm.handle_all([PolicyEvent::UnboundKey(0xff1b)]);
    assert_eq!((wm.windows[1].size, wm.mode_name()), (Some((480, 300)), "default"));
}

#[test]
fn windows_fit_a_smaller_terminal_and_go_back_even_after_a_restart() {
    let both = [LARGE, LARGE.at(1920, 0)];
    let mut wm = WindowManager::with_outputs(&both).with_windows(2);
    wm.open_window(3, (1500, 900), |_| {});
    wm.drag_from(wm.title_point(1), (1400, 700));
    wm.drag_from(wm.title_point(2), (3300, 600));
    let before = [1, 2, 3].map(|id| wm.frame(id));
    wm.set_outputs(&[SMALL]);
    assert_eq!(wm.visible(), [1, 2, 3]);
    assert!([1, 2, 3].iter().all(|&id| wm.frame(id).intersection(wm.outputs.work_area(0)) == wm.frame(id)));
    let mut restarted = wm.restarted();
    wm.set_outputs(&both);
    restarted.set_outputs(&both);
    assert_eq!([1, 2, 3].map(|id| wm.frame(id)), before);
    assert_eq!([1, 3].map(|id| restarted.frame(id)), [before[0], before[2]]);
}

#[test]
fn the_bar_gives_way_to_a_panel() {
    let mut wm = WindowManager::with_outputs(&[SMALL]).with_windows(1);
    wm.output_mut(0).usable_area = LogicalRect::new(0, 30, 800, 570);
    wm.run_all("maximize");
    assert_eq!((wm.outputs.has_bar(), wm.frame(1)), (false, LogicalRect::new(0, 30, 800, 570)));
}
