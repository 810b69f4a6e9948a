mod limits;
mod random;
mod river;

use super::*;

const NOW: Duration = Duration::ZERO;
const SMALL: Size = Size { width: 200, height: 100 };
const LARGE: Size = Size { width: 400, height: 300 };
const AREA: Area = Area { origin: Point { x: 0, y: 0 }, size: Size { width: 1000, height: 800 } };
const SCREEN: Screen = Screen { origin: AREA.origin, size: AREA.size, scale: 120, usable: AREA };
const CHORD: Chord = Chord { trigger: Trigger::Keysym(0x61), modifiers: Chord::SUPER };

impl Engine {
    fn notices_at(&mut self, now: Duration) -> Vec<Notice> {
        self.advance(now);
        self.notices.drain(..).collect()
    }

    fn take_effects(&mut self) -> Vec<Effect> {
        self.effects.drain(..).collect()
    }

    fn obey(&mut self, commands: &[Command]) {
        commands.iter().for_each(|command| self.command(command, NOW).unwrap());
    }

    fn open(&mut self, now: Duration) -> WindowId {
        let id = self.add_window();
        self.introduce(id);
        self.advance(now);
        self.committed(id, SMALL, true);
        self.advance(now);
        id
    }

    fn position(&self, id: WindowId) -> (i32, i32) {
        self.look(id).map(|look| (look.position.x, look.position.y)).unwrap()
    }
}

fn alone() -> Engine {
    let mut engine = Engine::default();
    engine.set_screens(vec![SCREEN]);
    engine
}

/// Two centred windows, and a WM in its first manage phase.
fn managing() -> (Engine, WindowId, WindowId) {
    managing_in(Dialect::Own)
}

fn managing_in(dialect: Dialect) -> (Engine, WindowId, WindowId) {
    let mut engine = alone();
    let (first, second) = (engine.open(NOW), engine.open(NOW));
    engine.attach_manager(dialect);
    assert_eq!(engine.notices_at(NOW).last(), Some(&Notice::ManageStart));
    engine.take_effects();
    (engine, first, second)
}

fn reshape(id: WindowId, x: i32) -> [Command; 2] {
    [Command::Manage(id, Manage::Propose(LARGE)), Command::Layout(id, Layout::Position(Point { x, y: 0 }))]
}

#[test]
fn with_no_manager_a_window_is_centred_focused_and_granted_fullscreen() {
    let mut engine = alone();
    let (first, second) = (engine.open(NOW), engine.open(NOW));
    assert_eq!((engine.position(second), engine.focus), ((400, 350), Some(second)));
    engine.wish(second, Wish::Fullscreen { wanted: true, screen: Some(9) });
    engine.advance(NOW);
    assert_eq!(engine.windows[&second].sent.unwrap().size, SCREEN.size);
    assert_eq!(engine.look(second).unwrap().fullscreen, None);
    engine.committed(second, SCREEN.size, true);
    engine.advance(NOW);
    assert_eq!(engine.look(second).unwrap().fullscreen, Some(0));
    engine.wish(second, Wish::Fullscreen { wanted: false, screen: None });
    engine.advance(NOW);
    assert_eq!(engine.windows[&second].sent.unwrap().size, SMALL);
    engine.remove_window(second);
    engine.advance(NOW);
    assert_eq!((engine.focus, engine.deadline()), (Some(first), None));
}

#[test]
fn a_new_manager_is_told_everything() {
    let mut engine = alone();
    let id = engine.open(NOW);
    engine.attach_manager(Dialect::Own);
    let look = engine.look(id).unwrap();
    let expected = [
        Notice::ScreenNew(0),
        Notice::ScreenChanged(0, SCREEN),
        Notice::WindowNew(id),
        Notice::Facts { window: id, old: None, new: Facts::default() },
        Notice::Dimensions(id, SMALL),
        Notice::Placed { window: id, look, maximized: false },
        Notice::Focus(Some(id)),
        Notice::ManageStart,
    ];
    assert_eq!(engine.notices_at(NOW), expected);
}

#[test]
fn a_layout_appears_whole_once_every_application_has_redrawn() {
    let (mut engine, first, second) = managing();
    engine.obey(&[reshape(first, 0), reshape(second, 400)].concat());
    engine.obey(&[Command::ManageDone]);
    let effects = engine.take_effects();
    assert!(effects.contains(&Effect::Hold(first)) && effects.contains(&Effect::Hold(second)));
    engine.committed(first, LARGE, true);
    engine.committed(second, SMALL, false);
    assert_eq!(engine.notices_at(NOW), []);
    engine.committed(second, LARGE, true);
    let sizes = [first, second].map(|id| Notice::Dimensions(id, LARGE));
    assert_eq!(engine.notices_at(NOW), [&sizes[..], &[Notice::RenderStart]].concat());
    assert_eq!((engine.position(first), engine.take_effects()), ((400, 350), vec![]));
    engine.obey(&[Command::RenderDone]);
    assert_eq!((engine.position(first), engine.position(second)), ((0, 0), (400, 0)));
    assert_eq!((engine.take_effects(), engine.is_settled(), engine.deadline()), (vec![Effect::Present], true, None));
}

#[test]
fn a_slow_application_holds_a_transaction_for_100_ms() {
    let (mut engine, first, _) = managing();
    engine.obey(&reshape(first, 0));
    engine.obey(&[Command::ManageDone]);
    assert_eq!(engine.notices_at(Duration::from_millis(99)), []);
    assert_eq!(engine.notices_at(Duration::from_millis(100)), [Notice::RenderStart]);
    engine.obey(&[Command::RenderDone]);
    engine.committed(first, LARGE, true);
    assert_eq!(engine.notices_at(NOW), [Notice::Dimensions(first, LARGE), Notice::RenderStart]);
}

#[test]
fn a_change_of_focus_waits_for_no_application_and_keeps_a_size_that_it_chose() {
    let (mut engine, first, _) = managing();
    engine.committed(first, LARGE, true);
    engine.obey(&[Command::Focus(Some(first)), Command::ManageDone]);
    assert_eq!(engine.windows[&first].sent.map(|sent| (sent.size, sent.activated)), Some((LARGE, true)));
    assert_eq!(engine.notices_at(NOW).last(), Some(&Notice::RenderStart));
}

#[test]
fn input_waits_for_the_manage_phase_that_hears_of_the_click() {
    let (mut engine, first, _) = managing();
    engine.seat_event(SeatEvent::Clicked(Some(first)));
    for command in [Command::ManageDone, Command::RenderDone] {
        engine.obey(&[command]);
        engine.advance(NOW);
        assert!(engine.holds_input());
    }
    engine.obey(&[Command::Focus(Some(first)), Command::ManageDone]);
    assert!(!engine.holds_input() && engine.take_effects().contains(&Effect::Focus(Some(first))));
}

#[test]
fn input_waits_for_a_new_manager_to_hear_of_a_window_that_appears_meanwhile() {
    let mut engine = alone();
    let id = engine.add_window();
    engine.introduce(id);
    engine.advance(NOW);
    engine.attach_manager(Dialect::Own);
    engine.committed(id, SMALL, true);
    engine.advance(NOW);
    assert!(engine.holds_input());
    engine.obey(&[Command::Focus(Some(id)), Command::ManageDone]);
    assert!(!engine.holds_input() && engine.focus == Some(id));
}

#[test]
fn a_stuck_manager_holds_nothing_and_hears_later_what_happened() {
    let (mut engine, first, _) = managing();
    engine.obey(&[Command::Seat(SeatChange::Bind(3, CHORD, None))]);
    engine.seat_event(SeatEvent::Clicked(Some(first)));
    assert_eq!((engine.binding(CHORD), engine.deadline()), (Some(3), Some(MANAGER_PATIENCE)));
    let third = engine.open(MANAGER_PATIENCE);
    assert_eq!(
        (engine.binding(CHORD), engine.deadline(), engine.focus),
        (None, Some(MANAGER_PATIENCE + MANAGER_GRACE), Some(third))
    );
    assert!(!engine.holds_input() && engine.is_settled() && engine.look(third).is_some());
    for command in [Command::ManageDone, Command::RenderDone] {
        engine.obey(&[command]);
        engine.advance(NOW);
    }
    let notices = engine.notices_at(NOW);
    assert!(notices.contains(&Notice::WindowNew(third)) && notices.contains(&Notice::Focus(Some(third))));
    assert_eq!(engine.position(third), (400, 350));
}

#[test]
fn a_manager_that_dies_in_a_phase_leaves_windows_where_they_were() {
    let (mut engine, first, _) = managing();
    engine.obey(&reshape(first, 0));
    engine.attach_manager(Dialect::Own);
    for command in [Command::ManageDone, Command::RenderDone] {
        engine.advance(NOW);
        engine.obey(&[command]);
    }
    assert_eq!((engine.position(first), engine.windows[&first].sent.unwrap().size), ((400, 350), SMALL));
}

#[test]
fn commands_out_of_phase_or_range_are_refused() {
    let (mut engine, first, _) = managing();
    let absurd = Command::Manage(first, Manage::Propose(Size { width: -1, height: 0 }));
    assert_eq!(engine.command(&absurd, NOW), Err(Refusal::OutOfRange));
    assert_eq!(engine.command(&reshape(first, i32::MIN)[1], NOW), Err(Refusal::OutOfRange));
    assert_eq!(engine.command(&Command::RenderDone, NOW), Err(Refusal::OutOfPhase));
    engine.obey(&[Command::ManageDone]);
    engine.advance(NOW);
    assert_eq!(engine.command(&reshape(first, 0)[0], NOW), Err(Refusal::OutOfPhase));
}
