//! What the presenter draws, and when it counts a frame as presented.

use std::time::Instant;

use wayray_codec::{Budget, EncodeInput, Encoder, Picture, Rect};
use wayray_paint::palette::BACKGROUND;

use super::*;

const WIDTH: u32 = 320;
const HEIGHT: u32 = 240;
const DESKTOP_COLOUR: u32 = 0x12_3456;

#[derive(Debug, PartialEq)]
enum Shown {
    Desktop,
    Blank,
    Status,
}

#[derive(Default)]
struct TestDisplay {
    is_damaged: bool,
    /// Whether it is waiting for a refresh, and so cannot draw.
    is_busy: bool,
    wipes: usize,
    /// The picture drawn since the test last looked, with the number of panels over it.
    drawn: Option<(Shown, usize)>,
}

impl MonitorDisplay for TestDisplay {
    fn bounds(&self) -> Rect {
        Rect::sized(WIDTH, HEIGHT)
    }

    fn scale(&self) -> f32 {
        1.0
    }

    fn add_damage(&mut self, _: Rect) {
        self.is_damaged = true;
    }

    fn wipe(&mut self) {
        self.is_damaged = true;
        self.wipes += 1;
    }

    fn begin_drawing(&mut self) -> bool {
        self.is_damaged && !self.is_busy
    }

    fn present(&mut self, picture: &Picture, panels: &[(Rect, &Picture)]) {
        let shown = match picture.pixels() {
            [DESKTOP_COLOUR, ..] => Shown::Desktop,
            pixels if pixels.iter().all(|&pixel| pixel == BACKGROUND.pixel()) => Shown::Blank,
            _ => Shown::Status,
        };
        self.is_damaged = false;
        self.drawn = Some((shown, panels.len()));
    }

    fn is_behind(&self) -> bool {
        self.is_damaged
    }
}

/// A terminal with a presenter and two displays.
struct TwoMonitors {
    harness: Harness,
    stream: StreamId,
    presenter: Presenter<TestDisplay>,
}

impl TwoMonitors {
    fn new() -> Self {
        let mut harness = Harness::showing(ViewKind::Session);
        let stream = harness.open_pictures(1);
        let mut presenter = Presenter::new(None);
        presenter.displays_mut().resize_with(2, TestDisplay::default);
        let mut monitors = Self { harness, stream, presenter };
        monitors.set_status(ConnectionStatus::Online);
        monitors
    }

    fn set_status(&mut self, status: ConnectionStatus) {
        let screen = StatusScreen::for_status(&status, &"desk".parse().unwrap());
        self.presenter.set_status_screen(screen, status == ConnectionStatus::Online);
    }

    fn receive_frame(&mut self, sequence: u64, monitor: u32) {
        let mut picture = Picture::black(WIDTH, HEIGHT);
        picture.pixels_mut().fill(DESKTOP_COLOUR);
        let source = EncodeInput { picture: picture.view(), previous: None, damage: &[picture.bounds()] };
        let budget = Budget { quantizer: 20, lossless_bytes: usize::MAX };
        let encoded = Encoder::new(WIDTH, HEIGHT, None).unwrap().encode(source, budget, Instant::now()).unwrap();
        self.harness.receive_bytes(self.stream, picture_frame(sequence, monitor, encoded.unwrap().data));
    }

    /// Decodes and draws, and returns the sequence number of any frame that is newly presented.
    fn update(&mut self) -> Option<u64> {
        for event in self.harness.take_pictures() {
            self.presenter.handle_picture_event(self.harness.now, &event).unwrap();
        }
        self.presenter.draw(self.harness.now, ConnectionStats::default);
        self.presenter.poll_presented().map(FrameId::sequence)
    }

    /// Decodes and draws, and returns what each display has drawn.
    fn drawn(&mut self) -> [Option<(Shown, usize)>; 2] {
        self.update();
        [0, 1].map(|monitor| self.presenter.displays_mut()[monitor].drawn.take())
    }

    fn shown(&mut self) -> [Option<Shown>; 2] {
        self.drawn().map(|drawn| drawn.map(|(shown, _)| shown))
    }
}

#[test]
fn a_frame_is_presented_once_it_and_all_before_it_are_drawn() {
    let mut monitors = TwoMonitors::new();
    monitors.presenter.displays_mut()[1].is_busy = true;
    for (sequence, monitor, presented) in [(1, 0, Some(1)), (2, 1, None), (3, 0, None), (4, 1, None)] {
        monitors.receive_frame(sequence, monitor);
        assert_eq!(monitors.update(), presented);
    }
    monitors.presenter.displays_mut()[1].is_busy = false;
    assert_eq!([monitors.update(), monitors.update()], [Some(4), None]);
}

#[test]
fn a_monitor_with_no_display_holds_no_frame_back() {
    let mut monitors = TwoMonitors::new();
    monitors.presenter.displays_mut()[1].is_busy = true;
    monitors.receive_frame(1, 2);
    monitors.receive_frame(2, 1);
    assert_eq!(monitors.update(), Some(1));
    monitors.presenter.displays_mut().pop();
    assert_eq!(monitors.update(), Some(2));
}

#[test]
fn a_change_of_view_wipes_the_monitors_and_leaves_them_blank_for_a_second() {
    let mut monitors = TwoMonitors::new();
    assert_eq!(monitors.shown(), [None, None]);
    monitors.receive_frame(1, 0);
    assert_eq!(monitors.shown(), [Some(Shown::Desktop), Some(Shown::Blank)]);
    monitors.harness.receive(view(2, ViewKind::Greeter));
    assert_eq!(monitors.shown(), [Some(Shown::Blank), Some(Shown::Blank)]);
    assert!(monitors.presenter.picture(0).is_none());
    assert!(monitors.presenter.displays().iter().all(|display| display.wipes == 1));
    assert_eq!(monitors.presenter.poll_timeout(), Some(monitors.harness.now + Duration::from_secs(1)));
    monitors.harness.advance(Duration::from_secs(1));
    assert_eq!(monitors.shown(), [Some(Shown::Status), Some(Shown::Status)]);
    assert_eq!(monitors.presenter.poll_timeout(), None);
}

#[test]
fn a_lost_connection_shows_its_status_at_once_and_a_repeated_status_draws_nothing() {
    let mut monitors = TwoMonitors::new();
    monitors.receive_frame(1, 0);
    monitors.update();
    monitors.harness.disconnect();
    for expected in [[Some(Shown::Status), Some(Shown::Status)], [None, None]] {
        monitors.set_status(monitors.harness.terminal.status().clone());
        assert_eq!(monitors.shown(), expected);
    }
}

#[test]
fn the_overlay_is_on_the_first_monitor_and_the_microphones_mark_on_all() {
    let mut monitors = TwoMonitors::new();
    monitors.receive_frame(1, 0);
    monitors.presenter.set_microphone_open(true);
    monitors.presenter.toggle_overlay();
    assert_eq!(monitors.drawn(), [Some((Shown::Desktop, 2)), Some((Shown::Blank, 1))]);
    assert_eq!(monitors.presenter.poll_timeout(), Some(monitors.harness.now + Duration::from_millis(500)));
    monitors.harness.advance(Duration::from_millis(500));
    assert_eq!(monitors.drawn(), [Some((Shown::Desktop, 2)), None]);
    monitors.presenter.toggle_overlay();
    assert_eq!(monitors.drawn()[0], Some((Shown::Desktop, 1)));
    assert_eq!(monitors.presenter.poll_timeout(), None);
}

#[test]
fn a_frame_that_cannot_be_decoded_is_named_and_never_presented() {
    let mut harness = Harness::showing(ViewKind::Session);
    let stream = harness.open_pictures(1);
    harness.receive_bytes(stream, picture_frame(1, 0, "x"));
    let mut presenter = Presenter::<NoDisplay>::new(None);
    let event = harness.take_pictures().pop().unwrap();
    let (frame, _) = presenter.handle_picture_event(harness.now, &event).unwrap_err();
    assert_eq!((frame.sequence(), presenter.poll_presented()), (1, None));
}
