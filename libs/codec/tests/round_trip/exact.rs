//! Tests of what is always exact, and of what it may cost.

use wayray_codec::{Picture, Rect};

use crate::art::{page, photo};
use crate::rig::Rig;

/// Returns a rig that shows a page with a fixed header and sidebar, and the rectangle that scrolls.
fn browser() -> (Rig, Rect) {
    let mut rig = Rig::new(1001, 703);
    rig.screen.paste(0, 0, page(1001, 703, 1).view());
    (rig, Rect::new(203, 71, 780, 600))
}

#[test]
fn damage_that_changes_nothing_sends_nothing() {
    let (mut rig, _) = browser();
    rig.frame(0);
    for pixel in rig.screen.pixels_mut() {
        *pixel |= 0xff00_0000;
    }
    assert_eq!(rig.frame(16).0, 0);
    assert_eq!(rig.encoder.next_timeout(), None);
}

#[test]
fn a_scroll_by_any_offset_on_either_axis_is_a_copy() {
    let (mut rig, pane) = browser();
    let mut document = page(2000, 3000, 2);
    document.paste(700, 1200, photo(400, 300, 0).view());
    let mut at = Rect { x: 500, y: 1000, ..pane };
    rig.screen.paste(pane.x, pane.y, document.view().crop(at));
    rig.frame(0);
    for (right, down) in [(0, 1), (0, -37), (0, 250), (1, 0), (-53, 0), (17, -29), (0, 16), (0, 16), (0, 16), (0, 16)] {
        at.x = at.x.strict_add_signed(right);
        at.y = at.y.strict_add_signed(down);
        rig.screen.paste(pane.x, pane.y, document.view().crop(at));
        let counts = rig.frame(16).1;
        let kept = u64::from((pane.width - right.unsigned_abs()) * (pane.height - down.unsigned_abs()));
        assert!(counts.copied > kept * 9 / 10 && counts.video == 0, "{right},{down}: {counts:?}");
        assert!(rig.differing_bounds().is_empty());
    }
}

#[test]
fn two_panes_that_scroll_apart_are_both_copied() {
    let (mut rig, _) = browser();
    let document = page(480, 2000, 3);
    let mut scroll_to = |step: u32| {
        rig.screen.paste(5, 0, document.view().crop(Rect::new(0, 100 + step * 21, 480, 700)));
        rig.screen.paste(510, 0, document.view().crop(Rect::new(0, 1200 - step * 40, 480, 700)));
        rig.frame(16).1
    };
    scroll_to(0);
    assert!(scroll_to(1).copied > 2 * 440 * 640);
    assert!(rig.differing_bounds().is_empty());
}

#[test]
fn a_dragged_window_with_a_photograph_is_copied() {
    let (mut rig, _) = browser();
    let background = rig.screen.clone();
    let mut window = page(400, 300, 4);
    window.paste(180, 120, photo(200, 160, 0).view());
    for step in 0..10 {
        rig.screen.clone_from(&background);
        rig.screen.paste(50 + step * 11, 300 - step * 5, window.view());
        let counts = rig.frame(16).1;
        assert!(step == 0 || counts.copied > 360 * 280, "{counts:?}");
        assert!(rig.differing_bounds().is_empty());
    }
}

#[test]
fn a_screen_seen_before_comes_from_the_cache() {
    let mut rig = Rig::new(1001, 703);
    let screens: [Picture; 3] = [page(1001, 703, 5), photo(1001, 703, 0), page(1001, 703, 6)];
    for (turn, screen) in screens.iter().cycle().take(7).enumerate() {
        rig.screen.clone_from(screen);
        let (bytes, counts) = rig.frame(500);
        assert!(turn < 3 || bytes < 3000, "{bytes} {counts:?}");
        assert!(rig.differing_bounds().is_empty());
    }
}

#[test]
fn glyphs_are_paid_for_once() {
    let (mut rig, _) = browser();
    rig.frame(0);
    rig.screen = page(1001, 703, 7);
    let (bytes, counts) = rig.frame(16);
    let glyphs = 37 * 109;
    assert!(bytes < 3 * glyphs, "{bytes} {counts:?}");
}

#[test]
fn a_slice_through_dense_subpixel_text_is_no_photograph() {
    let mut rig = Rig::new(640, 480);
    let mut rng = fastrand::Rng::with_seed(1);
    rig.budget.lossless_bytes = 0;
    for _ in 0..6 {
        for y in (4..470).step_by(17) {
            for row in rig.screen.rows_mut(Rect::new(0, y, 640, 8)) {
                row.fill_with(|| rng.u32(..));
            }
        }
        assert_eq!(rig.frame(16).1.video, 0);
    }
}

#[test]
fn text_that_changes_with_every_frame_is_never_lossy() {
    let mut rig = Rig::new(640, 480);
    rig.budget.lossless_bytes = 0;
    for seed in 0..12 {
        rig.screen = page(640, 480, seed);
        assert_eq!(rig.frame(16).1.video, 0);
    }
    assert!(rig.differing_bounds().is_empty());
}
