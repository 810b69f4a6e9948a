//! Tests of the engine under its own protocol's rules, and the helpers that all its tests share.

mod limits;
mod random;
mod river;

use super::*;

const NOW: Duration = Duration::ZERO;
const SMALL: Size = Size { width: 200, height: 100 };
const LARGE: Size = Size { width: 400, height: 300 };
const AREA: LogicalRect = LogicalRect { origin: Point { x: 0, y: 0 }, size: Size { width: 1000, height: 800 } };
const OUTPUT: OutputGeometry = OutputGeometry { origin: AREA.origin, size: AREA.size, scale: 120, usable: AREA };
const CHORD: Chord = Chord { trigger: Trigger::Keysym(0x61), modifiers: Chord::SUPER };

impl Engine {
    fn events_at(&mut self, now: Duration) -> Vec<WmEvent> {
        self.advance(now);
        self.events.drain(..).collect()
    }

    fn take_effects(&mut self) -> Vec<Effect> {
        self.effects.drain(..).collect()
    }

    fn apply(&mut self, requests: &[WmRequest]) {
        for request in requests {
            self.handle_wm_request(request, NOW).unwrap();
        }
    }

    fn open(&mut self, now: Duration) -> WindowId {
        let id = self.add_window();
        self.mark_ready(id);
        self.advance(now);
        self.handle_commit(id, SMALL, true);
        self.advance(now);
        id
    }

    fn position(&self, id: WindowId) -> (i32, i32) {
        self.placement(id).map(|placement| (placement.position.x, placement.position.y)).unwrap()
    }
}

fn without_wm() -> Engine {
    let mut engine = Engine::default();
    engine.set_outputs(vec![OUTPUT]);
    engine
}

/// Returns an engine with two centred windows, and a WM in its first manage phase.
fn managing() -> (Engine, WindowId, WindowId) {
    managing_in(Dialect::WAYRAY)
}

fn managing_in(dialect: Dialect) -> (Engine, WindowId, WindowId) {
    let mut engine = without_wm();
    let first = engine.open(NOW);
    let second = engine.open(NOW);
    engine.attach_wm(dialect);
    assert_eq!(engine.events_at(NOW).last(), Some(&WmEvent::ManageStart));
    engine.take_effects();
    (engine, first, second)
}

fn reshape(id: WindowId, x: i32) -> [WmRequest; 2] {
    [
        WmRequest::Manage(id, ManageChange::Propose(LARGE)),
        WmRequest::Layout(id, LayoutChange::Position(Point { x, y: 0 })),
    ]
}

#[test]
fn with_no_manager_a_window_is_centred_focused_and_granted_fullscreen() {
    let mut engine = without_wm();
    let first = engine.open(NOW);
    let second = engine.open(NOW);
    assert_eq!((engine.position(second), engine.focus), ((400, 350), Some(second)));
    engine.handle_client_request(second, ClientRequest::Fullscreen { wanted: true, output: Some(9) });
    engine.advance(NOW);
    assert_eq!(engine.windows[&second].sent.unwrap().size, OUTPUT.size);
    assert_eq!(engine.placement(second).unwrap().fullscreen, None);
    engine.handle_commit(second, OUTPUT.size, true);
    engine.advance(NOW);
    assert_eq!(engine.placement(second).unwrap().fullscreen, Some(0));
    engine.handle_client_request(second, ClientRequest::Fullscreen { wanted: false, output: None });
    engine.advance(NOW);
    assert_eq!(engine.windows[&second].sent.unwrap().size, SMALL);
    engine.remove_window(second);
    engine.advance(NOW);
    assert_eq!((engine.focus, engine.deadline()), (Some(first), None));
}

#[test]
fn a_new_manager_is_told_everything() {
    let mut engine = without_wm();
    let id = engine.open(NOW);
    engine.attach_wm(Dialect::WAYRAY);
    let placement = engine.placement(id).unwrap();
    let expected = [
        WmEvent::OutputNew(0),
        WmEvent::OutputChanged(0, OUTPUT),
        WmEvent::WindowNew(id),
        WmEvent::Properties { window: id, old: None, new: WindowProperties::default() },
        WmEvent::Dimensions(id, SMALL),
        WmEvent::Placed { window: id, placement, maximized: false },
        WmEvent::Focus(Some(id)),
        WmEvent::ManageStart,
    ];
    assert_eq!(engine.events_at(NOW), expected);
}

#[test]
fn a_layout_appears_whole_once_every_application_has_redrawn() {
    let (mut engine, first, second) = managing();
    engine.apply(&[reshape(first, 0), reshape(second, 400)].concat());
    engine.apply(&[WmRequest::ManageDone]);
    let effects = engine.take_effects();
    assert!(effects.contains(&Effect::Freeze(first)) && effects.contains(&Effect::Freeze(second)));
    engine.handle_commit(first, LARGE, true);
    engine.handle_commit(second, SMALL, false);
    assert_eq!(engine.events_at(NOW), []);
    engine.handle_commit(second, LARGE, true);
    let sizes = [first, second].map(|id| WmEvent::Dimensions(id, LARGE));
    assert_eq!(engine.events_at(NOW), [&sizes[..], &[WmEvent::RenderStart]].concat());
    assert_eq!((engine.position(first), engine.take_effects()), ((400, 350), vec![]));
    engine.apply(&[WmRequest::RenderDone]);
    assert_eq!((engine.position(first), engine.position(second)), ((0, 0), (400, 0)));
    assert_eq!((engine.take_effects(), engine.is_settled(), engine.deadline()), (vec![Effect::Present], true, None));
}

#[test]
fn a_slow_application_holds_a_transaction_for_100_ms() {
    let (mut engine, first, _) = managing();
    engine.apply(&reshape(first, 0));
    engine.apply(&[WmRequest::ManageDone]);
    assert_eq!(engine.events_at(Duration::from_millis(99)), []);
    assert_eq!(engine.events_at(Duration::from_millis(100)), [WmEvent::RenderStart]);
    engine.apply(&[WmRequest::RenderDone]);
    engine.handle_commit(first, LARGE, true);
    assert_eq!(engine.events_at(NOW), [WmEvent::Dimensions(first, LARGE), WmEvent::RenderStart]);
}

#[test]
fn a_change_of_focus_waits_for_no_application_and_keeps_a_size_that_it_chose() {
    let (mut engine, first, _) = managing();
    engine.handle_commit(first, LARGE, true);
    engine.apply(&[WmRequest::Focus(Some(first)), WmRequest::ManageDone]);
    assert_eq!(engine.windows[&first].sent.map(|sent| (sent.size, sent.activated)), Some((LARGE, true)));
    assert_eq!(engine.events_at(NOW).last(), Some(&WmEvent::RenderStart));
}

#[test]
fn input_waits_for_the_manage_phase_that_learns_of_the_click() {
    let (mut engine, first, _) = managing();
    engine.handle_seat_event(SeatEvent::Clicked(Some(first)));
    for request in [WmRequest::ManageDone, WmRequest::RenderDone] {
        engine.apply(&[request]);
        engine.advance(NOW);
        assert!(engine.holds_input());
    }
    engine.apply(&[WmRequest::Focus(Some(first)), WmRequest::ManageDone]);
    assert!(!engine.holds_input() && engine.take_effects().contains(&Effect::Focus(Some(first))));
}

#[test]
fn input_waits_for_a_new_manager_to_learn_of_a_window_that_appears_meanwhile() {
    let mut engine = without_wm();
    let id = engine.add_window();
    engine.mark_ready(id);
    engine.advance(NOW);
    engine.attach_wm(Dialect::WAYRAY);
    engine.handle_commit(id, SMALL, true);
    engine.advance(NOW);
    assert!(engine.holds_input());
    engine.apply(&[WmRequest::Focus(Some(id)), WmRequest::ManageDone]);
    assert!(!engine.holds_input() && engine.focus == Some(id));
}

#[test]
fn a_stalled_manager_holds_nothing_and_learns_later_what_happened() {
    let (mut engine, first, _) = managing();
    engine.apply(&[WmRequest::Seat(SeatChange::Bind(3, CHORD, None))]);
    engine.handle_seat_event(SeatEvent::Clicked(Some(first)));
    assert_eq!((engine.binding(CHORD), engine.deadline()), (Some(3), Some(PHASE_TIMEOUT)));
    let third = engine.open(PHASE_TIMEOUT);
    assert_eq!(
        (engine.binding(CHORD), engine.deadline(), engine.focus),
        (None, Some(PHASE_TIMEOUT + STALL_GRACE_PERIOD), Some(third))
    );
    assert!(!engine.holds_input() && engine.is_settled() && engine.placement(third).is_some());
    for request in [WmRequest::ManageDone, WmRequest::RenderDone] {
        engine.apply(&[request]);
        engine.advance(NOW);
    }
    let events = engine.events_at(NOW);
    assert!(events.contains(&WmEvent::WindowNew(third)) && events.contains(&WmEvent::Focus(Some(third))));
    assert_eq!(engine.position(third), (400, 350));
}

#[test]
fn a_manager_that_dies_in_a_phase_leaves_windows_where_they_were() {
    let (mut engine, first, _) = managing();
    engine.apply(&reshape(first, 0));
    engine.attach_wm(Dialect::WAYRAY);
    for request in [WmRequest::ManageDone, WmRequest::RenderDone] {
        engine.advance(NOW);
        engine.apply(&[request]);
    }
    assert_eq!((engine.position(first), engine.windows[&first].sent.unwrap().size), ((400, 350), SMALL));
}

#[test]
fn requests_out_of_phase_or_range_are_refused() {
    let (mut engine, first, _) = managing();
    let absurd = WmRequest::Manage(first, ManageChange::Propose(Size { width: -1, height: 0 }));
    assert_eq!(engine.handle_wm_request(&absurd, NOW), Err(RequestError::OutOfRange));
    assert_eq!(engine.handle_wm_request(&reshape(first, i32::MIN)[1], NOW), Err(RequestError::OutOfRange));
    assert_eq!(engine.handle_wm_request(&WmRequest::RenderDone, NOW), Err(RequestError::OutOfPhase));
    engine.apply(&[WmRequest::ManageDone]);
    engine.advance(NOW);
    assert_eq!(engine.handle_wm_request(&reshape(first, 0)[0], NOW), Err(RequestError::OutOfPhase));
}
