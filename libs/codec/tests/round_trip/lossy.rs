//! Where H.264 is used, and how it is undone.

use std::sync::Arc;

use wayray_codec::Rect;
use wayray_codec::video::{Video, VideoDecoder, VideoEncoder, VideoError};

use crate::art::{page, photo};
use crate::rig::Rig;

const PLAYER: Rect = Rect::new(101, 75, 421, 237);

fn playing(frames: u32) -> Rig {
    let mut rig = Rig::new(800, 600);
    rig.screen = page(800, 600, 1);
    rig.frame(0);
    (0..frames).for_each(|time| _ = play(&mut rig, PLAYER, time));
    rig
}

fn play(rig: &mut Rig, place: Rect, time: u32) -> wayray_codec::Tally {
    rig.screen.paste(place.x, place.y, photo(place.width, place.height, time).view());
    rig.idle(33);
    rig.frame(0).1
}

#[test]
fn video_is_confined_to_its_rectangle_and_repaired_once_still() {
    let mut rig = playing(4);
    for time in 4..80 {
        let tally = play(&mut rig, PLAYER, time);
        assert_eq!((tally.video, tally.text, tally.photo), (PLAYER.area(), 0, 0));
        assert_eq!(rig.wrong(), PLAYER);
    }
    rig.idle(200);
    assert!(rig.wrong().is_empty() && rig.encoder.is_exact());
    rig.idle(3000);
    assert_eq!((rig.encoder.next_chore(), rig.encoder.video_encoder()), (None, None));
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
    assert!(rig.wrong().is_empty());
}

#[test]
fn a_window_over_the_video_stays_exact_while_it_is_typed_in() {
    let mut rig = playing(0);
    for time in 0..10 {
        rig.screen.paste(PLAYER.x, PLAYER.y, photo(PLAYER.width, PLAYER.height, time).view());
        rig.screen.paste(192, 128, page(192, 128, time.into()).view());
        let tally = rig.frame(33).1;
        assert!(time < 3 || (1..=PLAYER.area() - 192 * 128).contains(&tally.video), "{tally:?}");
    }
}

#[test]
fn two_videos_each_get_a_stream() {
    let (mut rig, second) = (playing(0), Rect::new(500, 420, 280, 160));
    for time in 0..10 {
        rig.screen.paste(second.x, second.y, photo(second.width, second.height, time + 50).view());
        let tally = play(&mut rig, PLAYER, time);
        assert!(time < 5 || tally.video == PLAYER.area() + second.area(), "{tally:?}");
    }
}

#[test]
fn a_video_in_a_scrolling_page_keeps_playing_and_the_text_stays_exact() {
    let (mut rig, document) = (playing(4), page(800, 2000, 1));
    for step in 1..8 {
        let place = Rect { y: PLAYER.y - step * 9, ..PLAYER };
        rig.screen.paste(0, 0, document.view().crop(Rect::new(0, step * 9, 800, 600)));
        let tally = play(&mut rig, place, 4 + step);
        assert!(tally.copied > 0 && tally.video > place.area() / 2, "{tally:?}");
        assert!(place.contains(rig.wrong()));
    }
}

#[test]
fn a_video_that_starts_during_a_scroll_is_noticed() {
    let (mut rig, document) = (playing(0), page(800, 2000, 1));
    for step in 1..8 {
        let place = Rect { y: 220 - step * 9, ..PLAYER };
        rig.screen.paste(0, 0, document.view().crop(Rect::new(0, step * 9, 800, 600)));
        let tally = play(&mut rig, place, step);
        assert!(step < 4 || tally.video > place.area() / 2, "{tally:?}");
    }
}

#[test]
fn when_video_cannot_open_the_picture_is_exact_and_the_cause_is_told_once() {
    struct Missing;
    impl Video for Missing {
        fn encoder(&self, _: u32, _: u32) -> Result<Box<dyn VideoEncoder>, VideoError> {
            Err(VideoError("none".into()))
        }
        fn decoder(&self, _: u32, _: u32) -> Result<Box<dyn VideoDecoder>, VideoError> {
            Err(VideoError("none".into()))
        }
    }
    let mut rig = Rig::with_video(800, 600, Arc::new(Missing));
    let failures = (0..10).filter_map(|time| {
        play(&mut rig, PLAYER, time);
        assert!(rig.wrong().is_empty());
        rig.encoder.take_video_failure()
    });
    assert_eq!(failures.count(), 1);
}
