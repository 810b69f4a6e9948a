use super::*;

#[test]
fn a_window_snaps_to_a_half_a_quarter_or_all_and_gets_its_size_back() {
    let mut desk = Desk::on(&[SMALL]).with_windows(1);
    let size = desk.frame(1).size();
    for (to, frame) in [((0, 300), (0, 0, 400, 562)), ((799, 10), (400, 0, 400, 281)), ((400, 0), (0, 0, 800, 562))] {
        desk.drag_from(desk.title(1), to);
        assert_eq!(desk.frame(1), Area::new(frame.0, frame.1, frame.2, frame.3));
    }
    desk.drag_from((400, 16), (400, 116));
    assert_eq!(desk.frame(1), Area::new(199, 100, size.0, size.1));
}

#[test]
fn a_dragged_window_clings_to_a_neighbour() {
    let mut desk = Desk::on(&[LARGE]).with_windows(2);
    let (x, y) = desk.title(2);
    desk.drag_from((x, y), (x - 18, y + 50));
    assert_eq!(desk.frame(2).x, desk.frame(1).right());
}

#[test]
fn an_edge_resizes_within_the_applications_limits_and_the_far_edge_stays() {
    let mut desk = Desk::on(&[LARGE]).with_windows(1);
    desk.change(1, |window| window.facts.min_size = (250, 0));
    let before = desk.frame(1);
    desk.drag_from((before.x - 3, 200), (900, 260));
    assert_eq!(desk.frame(1), Area { x: before.right() - 252, width: 252, ..before });
}

#[test]
fn a_title_button_acts_on_release_unless_the_pointer_has_slid_off() {
    let mut desk = Desk::on(&[LARGE]).with_windows(1);
    let close = (desk.frame(1).right() - 18, desk.title(1).1);
    assert_eq!(desk.drag_from(close, (close.0, close.1 + 60)), []);
    assert_eq!(desk.drag_from(close, close), [Request::Close(1)]);
}

#[test]
fn alt_tab_goes_by_last_use_and_raises_only_its_final_choice() {
    let mut desk = Desk::on(&[LARGE]).with_windows(4);
    desk.key("super+n");
    (0..6).for_each(|_| _ = desk.key("alt+Tab"));
    desk.feed([Input::Modifiers(0)]);
    assert_eq!((desk.focus, desk.visible(), desk.stacking()), (Some(1), vec![1, 2, 3], vec![2, 4, 3, 1]));
    desk.key("alt+Tab");
    assert_eq!(desk.focus, Some(3));
}

#[test]
fn a_dialog_stays_over_its_parent_and_gives_the_focus_back() {
    let mut desk = Desk::on(&[LARGE]).with_windows(2);
    desk.launch(3, (200, 100), |desk| desk.set_parent(3, Some(1)));
    for command in ["layout floating", "layout tiling", "move to workspace 2; workspace 2"] {
        desk.script(command);
        desk.feed([Input::Clicked(1)]);
        assert_eq!(desk.frame(3), desk.frame(3).centred_on(desk.frame(1)));
        assert_eq!(desk.stacking().last(), Some(&3));
    }
    desk.feed([Input::Clicked(3)]);
    assert!(desk.ask("floating disable").unwrap_err().contains("dialog"));
    desk.remove(3);
    desk.feed([]);
    assert_eq!((desk.focus, desk.visible()), (Some(1), vec![1]));
}

#[test]
fn tiles_are_focused_swapped_and_resized_and_then_float_where_they_did() {
    let mut desk = Desk::on(&[LARGE]).with_windows(3);
    let floating = [1, 2, 3].map(|id| desk.frame(id));
    desk.script("layout tiling");
    let tiles = [1, 2, 3].map(|id| desk.frame(id));
    desk.script("focus up; move left");
    assert_eq!(([2, 1, 3].map(|id| desk.frame(id)), desk.focus), (tiles, Some(2)));
    desk.drag_from(desk.title(3), desk.title(2));
    assert_eq!([3, 1, 2].map(|id| desk.frame(id)), tiles);
    desk.drag_from((960, 500), (1199, 500));
    assert!(desk.frame(3).width.abs_diff(tiles[0].width + 239) <= 2);
    desk.script("layout floating");
    assert_eq!([1, 2, 3].map(|id| desk.frame(id)), floating);
}

#[test]
fn tags_put_a_window_on_two_workspaces_and_two_workspaces_in_view() {
    let mut desk = Desk::on(&[LARGE]).with_windows(3);
    desk.script("move to workspace 3; tag 2; workspace 2");
    assert_eq!(desk.visible(), [2]);
    desk.script("view 3");
    assert_eq!(desk.visible(), [2, 3]);
    desk.script("workspace back_and_forth");
    assert_eq!(desk.visible(), [1, 2]);
}

#[test]
fn a_named_workspace_lasts_while_it_is_in_use() {
    let mut desk = Desk::on(&[LARGE]).with_windows(1);
    desk.script("workspace empty; workspace 1; move to workspace mail; workspace 12");
    assert_eq!(desk.workspaces.iter().map(|w| &w.name[..]).collect::<Vec<_>>(), ["1", "2", "3", "4", "12", "mail"]);
    assert_eq!(desk.ask("fullscreen"), Err("there is no window to do that to".into()));
}

#[test]
fn a_prefix_takes_one_key_and_a_staying_mode_waits_for_escape() {
    let mut desk = Desk::on(&[LARGE]).with_windows(1);
    desk.key("ctrl+alt+space");
    assert_eq!((desk.key("l"), desk.mode_name()), (vec![Request::Lock("wayrayctl detach".into())], "default"));
    desk.key("super+r");
    desk.key("Right");
    desk.feed([Input::UnboundKey('x'.into())]);
    desk.key("Right");
    desk.feed([Input::UnboundKey(0xff1b)]);
    assert_eq!((desk.windows[&1].size, desk.mode_name()), (Some((480, 300)), "default"));
}

#[test]
fn windows_fit_a_smaller_terminal_and_go_back_even_after_a_restart() {
    let both = [LARGE, LARGE.at(1920, 0)];
    let mut desk = Desk::on(&both).with_windows(2);
    desk.launch(3, (1500, 900), |_| {});
    desk.drag_from(desk.title(1), (1400, 700));
    desk.drag_from(desk.title(2), (3300, 600));
    let before = [1, 2, 3].map(|id| desk.frame(id));
    desk.plug(&[SMALL]);
    assert_eq!(desk.visible(), [1, 2, 3]);
    assert!([1, 2, 3].iter().all(|&id| desk.frame(id).intersection(desk.room(0)) == desk.frame(id)));
    let mut restarted = desk.restarted();
    desk.plug(&both);
    restarted.plug(&both);
    assert_eq!([1, 2, 3].map(|id| desk.frame(id)), before);
    assert_eq!([1, 3].map(|id| restarted.frame(id)), [before[0], before[2]]);
}

#[test]
fn the_bar_gives_way_to_a_panel() {
    let mut desk = Desk::on(&[SMALL]).with_windows(1);
    desk.screen_mut(0).usable = Area::new(0, 30, 800, 570);
    desk.script("maximize");
    assert_eq!((desk.has_bar(), desk.frame(1)), (false, Area::new(0, 30, 800, 570)));
}
