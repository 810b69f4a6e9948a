//! Where the engine follows river's rules.

use super::*;

fn settle(engine: &mut Engine) -> Vec<Notice> {
    engine.obey(&[Command::ManageDone]);
    let notices = engine.notices_at(APPLICATION_PATIENCE);
    engine.obey(&[Command::RenderDone]);
    notices
}

fn manage_again(engine: &mut Engine) -> Vec<Notice> {
    engine.obey(&[Command::RequestManage]);
    engine.notices_at(NOW)
}

#[test]
fn a_new_window_waits_for_a_size_and_every_proposal_is_answered() {
    let (mut engine, first, second) = managing_in(Dialect::River);
    let sizes = [Notice::Dimensions(first, SMALL), Notice::Dimensions(second, SMALL), Notice::RenderStart];
    assert_eq!(settle(&mut engine), sizes);
    let third = engine.add_window();
    engine.introduce(third);
    engine.notices_at(NOW);
    engine.obey(&[Command::Manage(first, Manage::Propose(SMALL))]);
    assert_eq!(settle(&mut engine), [Notice::Dimensions(first, SMALL), Notice::RenderStart]);
    assert_eq!((engine.windows[&third].sent, engine.notices_at(NOW)), (None, vec![]));
    manage_again(&mut engine);
    engine.obey(&[first, third].map(|id| Command::Manage(id, Manage::Propose(LARGE))));
    assert_eq!(settle(&mut engine), [Notice::RenderStart]);
    assert_eq!(engine.windows[&third].sent.map(|sent| sent.size), Some(LARGE));
    engine.committed(first, SMALL, true);
    assert_eq!(engine.notices_at(NOW), [Notice::Dimensions(first, SMALL), Notice::RenderStart]);
}

#[test]
fn a_fullscreen_window_covers_all_but_the_shell_surfaces_above_it() {
    let (mut engine, first, second) = managing_in(Dialect::River);
    let [under, over] = [(); 2].map(|()| Node::Surface(engine.add_surface(None, Layer::Stacked).unwrap()));
    let [low, high] = [first, second].map(Node::Window);
    engine.obey(&[Command::Restack(under, Order::Bottom), Command::Restack(over, Order::Above(low))]);
    engine.obey(&[Command::Manage(first, Manage::Fill(Some(0)))]);
    settle(&mut engine);
    assert_eq!(engine.nodes().collect::<Vec<_>>(), [over, low, high, under]);
    assert_eq!(engine.windows[&first].sent.map(|sent| (sent.size, sent.fullscreen)), Some((SCREEN.size, false)));
    manage_again(&mut engine);
    engine.obey(&[Command::Manage(first, Manage::Fill(None))]);
    settle(&mut engine);
    assert_eq!(engine.nodes().collect::<Vec<_>>(), [high, over, low, under]);
    engine.detach_manager();
    assert_eq!(engine.nodes().collect::<Vec<_>>(), [high, low]);
}

#[test]
fn fullscreen_that_it_did_not_grant_is_asked_for_anew_and_ends_with_its_screen() {
    let (mut engine, first, _) = managing();
    engine.set_screens(vec![SCREEN; 2]);
    engine.obey(&[Command::Manage(first, Manage::Fullscreen(Some(1)))]);
    settle(&mut engine);
    engine.attach_manager(Dialect::River);
    assert!(engine.notices_at(NOW).contains(&Notice::Wish(first, Wish::Fullscreen { wanted: true, screen: Some(1) })));
    engine.obey(&[Command::Manage(first, Manage::Fill(Some(1)))]);
    settle(&mut engine);
    engine.set_screens(vec![SCREEN]);
    engine.advance(NOW);
    settle(&mut engine);
    assert_eq!(engine.look(first).unwrap().fullscreen, None);

    manage_again(&mut engine);
    let wish = Wish::Fullscreen { wanted: true, screen: None };
    engine.wish(first, wish);
    engine.advance(MANAGER_PATIENCE);
    settle(&mut engine);
    assert!(manage_again(&mut engine).contains(&Notice::Wish(first, wish)));
}

#[test]
fn a_stuck_manager_loses_the_pointer_when_the_buttons_are_up() {
    let (mut engine, ..) = managing_in(Dialect::River);
    engine.obey(&[Command::Operate(true)]);
    settle(&mut engine);
    assert!(engine.take_effects().contains(&Effect::StartOperation { follows_press: false }));
    manage_again(&mut engine);
    engine.advance(MANAGER_PATIENCE);
    assert!(!engine.take_effects().contains(&Effect::EndOperation));
    engine.seat_event(SeatEvent::DragEnd);
    assert_eq!(engine.take_effects(), [Effect::EndOperation]);
    settle(&mut engine);
    assert!(engine.notices_at(NOW).contains(&Notice::Seat(SeatEvent::DragEnd)));
}

#[test]
fn no_window_is_its_own_ancestor() {
    let (mut engine, first, second) = managing_in(Dialect::River);
    engine.describe(first, |facts| facts.parent = Some(second));
    engine.describe(second, |facts| facts.parent = Some(first));
    assert_eq!([first, second].map(|id| engine.facts(id).unwrap().parent), [Some(second), None]);
}
