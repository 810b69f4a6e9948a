//! Tests of where H.264 is used, and of how its losses are repaired.

use std::sync::Arc;

use wayray_codec::Rect;
use wayray_codec::video::{VideoBackend, VideoDecoder, VideoEncoder, VideoError};

use crate::art::{page, photo};
use crate::rig::Rig;

const PLAYER: Rect = Rect::new(101, 75, 421, 237);

/// Returns a rig that shows a page of text, and has played this many frames of video in [`PLAYER`].
fn playing(frames: u32) -> Rig {
    let mut rig = Rig::new(800, 600);
    rig.screen = page(800, 600, 1);
    rig.frame(0);
    for time in 0..frames {
        play(&mut rig, PLAYER, time);
    }
    rig
}

/// Draws the picture for `time` in `player`, lets a frame's time pass, and sends the screen.
fn play(rig: &mut Rig, player: Rect, time: u32) -> wayray_codec::PixelCounts {
    rig.screen.paste(player.x, player.y, photo(player.width, player.height, time).view());
    rig.idle(33);
    rig.frame(0).1
}

#[test]
fn video_is_confined_to_its_rectangle_and_repaired_once_still() {
    let mut rig = playing(4);
    for time in 4..80 {
        let counts = play(&mut rig, PLAYER, time);
        assert_eq!((counts.video, counts.text, counts.photo), (PLAYER.area(), 0, 0));
        assert_eq!(rig.differing_bounds(), PLAYER);
    }
    rig.idle(200);
    assert!(rig.differing_bounds().is_empty() && rig.encoder.is_exact());
    rig.idle(3000);
    assert_eq!((rig.encoder.next_timeout(), rig.encoder.video_encoder()), (None, None));
}

#[test]
fn a_slide_show_is_not_video() {
    let mut rig = playing(0);
    for time in 0..5 {
        rig.idle(1000);
        assert_eq!(play(&mut rig, PLAYER, time * 9).video, 0);
    }
}

#[test]
fn a_still_photograph_on_a_slow_link_goes_lossy_first() {
    let mut rig = playing(0);
    rig.budget.lossless_bytes = 30_000;
    assert!(play(&mut rig, PLAYER, 0).video > 0);
    rig.idle(200);
    assert!(rig.differing_bounds().is_empty());
}

#[test]
fn a_window_over_the_video_stays_exact_while_it_is_typed_in() {
    let mut rig = playing(0);
    for time in 0..10 {
        rig.screen.paste(PLAYER.x, PLAYER.y, photo(PLAYER.width, PLAYER.height, time).view());
        rig.screen.paste(192, 128, page(192, 128, time.into()).view());
        let counts = rig.frame(33).1;
        assert!(time < 3 || (1..=PLAYER.area() - 192 * 128).contains(&counts.video), "{counts:?}");
    }
}

#[test]
fn two_videos_each_get_a_stream() {
    let mut rig = playing(0);
    let second = Rect::new(500, 420, 280, 160);
    for time in 0..10 {
        rig.screen.paste(second.x, second.y, photo(second.width, second.height, time + 50).view());
        let counts = play(&mut rig, PLAYER, time);
        assert!(time < 5 || counts.video == PLAYER.area() + second.area(), "{counts:?}");
    }
}

#[test]
fn a_video_in_a_scrolling_page_keeps_playing_and_the_text_stays_exact() {
    let mut rig = playing(4);
    let document = page(800, 2000, 1);
    for step in 1..8 {
        let player = Rect { y: PLAYER.y - step * 9, ..PLAYER };
        rig.screen.paste(0, 0, document.view().crop(Rect::new(0, step * 9, 800, 600)));
        let counts = play(&mut rig, player, 4 + step);
        assert!(counts.copied > 0 && counts.video > player.area() / 2, "{counts:?}");
        assert!(player.contains(rig.differing_bounds()));
    }
}

#[test]
fn a_video_that_starts_during_a_scroll_is_noticed() {
    let mut rig = playing(0);
    let document = page(800, 2000, 1);
    for step in 1..8 {
        let player = Rect { y: 220 - step * 9, ..PLAYER };
        rig.screen.paste(0, 0, document.view().crop(Rect::new(0, step * 9, 800, 600)));
        let counts = play(&mut rig, player, step);
        assert!(step < 4 || counts.video > player.area() / 2, "{counts:?}");
    }
}

#[test]
fn when_video_cannot_open_the_picture_is_exact_and_the_cause_is_reported_once() {
    struct MissingBackend;
    impl VideoBackend for MissingBackend {
        fn encoder(&self, _: u32, _: u32) -> Result<Box<dyn VideoEncoder>, VideoError> {
            Err(VideoError("none".into()))
        }
        fn decoder(&self, _: u32, _: u32) -> Result<Box<dyn VideoDecoder>, VideoError> {
            Err(VideoError("none".into()))
        }
    }
    let mut rig = Rig::with_video(800, 600, Arc::new(MissingBackend));
    let mut failures = 0;
    for time in 0..10 {
        play(&mut rig, PLAYER, time);
        assert!(rig.differing_bounds().is_empty());
        if rig.encoder.take_video_failure().is_some() {
            failures += 1;
        }
    }
    assert_eq!(failures, 1);
}
