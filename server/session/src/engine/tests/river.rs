//! Tests of the engine under river's rules.

use super::*;

fn settle(engine: &mut Engine) -> Vec<WmEvent> {
    engine.apply(&[WmRequest::ManageDone]);
    let events = engine.events_at(CONFIGURE_TIMEOUT);
    engine.apply(&[WmRequest::RenderDone]);
    events
}

fn manage_again(engine: &mut Engine) -> Vec<WmEvent> {
    engine.apply(&[WmRequest::RequestManage]);
    engine.events_at(NOW)
}

#[test]
fn a_new_window_waits_for_a_size_and_every_proposal_is_answered() {
    let (mut engine, first, second) = managing_in(Dialect::RIVER);
    let sizes = [WmEvent::Dimensions(first, SMALL), WmEvent::Dimensions(second, SMALL), WmEvent::RenderStart];
    assert_eq!(settle(&mut engine), sizes);
    let third = engine.add_window();
    engine.mark_ready(third);
    engine.events_at(NOW);
    engine.apply(&[WmRequest::Manage(first, ManageChange::Propose(SMALL))]);
    assert_eq!(settle(&mut engine), [WmEvent::Dimensions(first, SMALL), WmEvent::RenderStart]);
    assert_eq!((engine.windows[&third].sent, engine.events_at(NOW)), (None, vec![]));
    manage_again(&mut engine);
    engine.apply(&[first, third].map(|id| WmRequest::Manage(id, ManageChange::Propose(LARGE))));
    assert_eq!(settle(&mut engine), [WmEvent::RenderStart]);
    assert_eq!(engine.windows[&third].sent.map(|sent| sent.size), Some(LARGE));
    engine.handle_commit(first, SMALL, true);
    assert_eq!(engine.events_at(NOW), [WmEvent::Dimensions(first, SMALL), WmEvent::RenderStart]);
}

#[test]
fn a_fullscreen_window_covers_all_but_the_shell_surfaces_above_it() {
    let (mut engine, first, second) = managing_in(Dialect::RIVER);
    let under = StackNode::Surface(engine.add_surface(None, SurfaceLayer::Stacked).unwrap());
    let over = StackNode::Surface(engine.add_surface(None, SurfaceLayer::Stacked).unwrap());
    let low = StackNode::Window(first);
    let high = StackNode::Window(second);
    engine.apply(&[WmRequest::Restack(under, StackOrder::Bottom), WmRequest::Restack(over, StackOrder::Above(low))]);
    engine.apply(&[WmRequest::Manage(first, ManageChange::Fill(Some(0)))]);
    settle(&mut engine);
    assert_eq!(engine.nodes().collect::<Vec<_>>(), [over, low, high, under]);
    assert_eq!(engine.windows[&first].sent.map(|sent| (sent.size, sent.fullscreen)), Some((OUTPUT.size, false)));
    manage_again(&mut engine);
    engine.apply(&[WmRequest::Manage(first, ManageChange::Fill(None))]);
    settle(&mut engine);
    assert_eq!(engine.nodes().collect::<Vec<_>>(), [high, over, low, under]);
    engine.detach_wm();
    assert_eq!(engine.nodes().collect::<Vec<_>>(), [high, low]);
}

#[test]
fn fullscreen_that_it_did_not_grant_is_asked_for_anew_and_ends_with_its_output() {
    let (mut engine, first, _) = managing();
    engine.set_outputs(vec![OUTPUT; 2]);
    engine.apply(&[WmRequest::Manage(first, ManageChange::Fullscreen(Some(1)))]);
    settle(&mut engine);
    engine.attach_wm(Dialect::RIVER);
    assert!(
        engine
            .events_at(NOW)
            .contains(&WmEvent::ClientRequest(first, ClientRequest::Fullscreen { wanted: true, output: Some(1) }))
    );
    engine.apply(&[WmRequest::Manage(first, ManageChange::Fill(Some(1)))]);
    settle(&mut engine);
    engine.set_outputs(vec![OUTPUT]);
    engine.advance(NOW);
    settle(&mut engine);
    assert_eq!(engine.placement(first).unwrap().fullscreen, None);

    manage_again(&mut engine);
    let request = ClientRequest::Fullscreen { wanted: true, output: None };
    engine.handle_client_request(first, request);
    engine.advance(PHASE_TIMEOUT);
    settle(&mut engine);
    assert!(manage_again(&mut engine).contains(&WmEvent::ClientRequest(first, request)));
}

#[test]
fn a_stalled_manager_loses_the_pointer_when_the_buttons_are_up() {
    let (mut engine, ..) = managing_in(Dialect::RIVER);
    engine.apply(&[WmRequest::Operate(true)]);
    settle(&mut engine);
    assert!(engine.take_effects().contains(&Effect::StartOperation { follows_press: false }));
    manage_again(&mut engine);
    engine.advance(PHASE_TIMEOUT);
    assert!(!engine.take_effects().contains(&Effect::EndOperation));
    engine.handle_seat_event(SeatEvent::DragEnd);
    assert_eq!(engine.take_effects(), [Effect::EndOperation]);
    settle(&mut engine);
    assert!(engine.events_at(NOW).contains(&WmEvent::Seat(SeatEvent::DragEnd)));
}

#[test]
fn no_window_is_its_own_ancestor() {
    let (mut engine, first, second) = managing_in(Dialect::RIVER);
    engine.update_properties(first, |facts| facts.parent = Some(second));
    engine.update_properties(second, |facts| facts.parent = Some(first));
    assert_eq!([first, second].map(|id| engine.properties(id).unwrap().parent), [Some(second), None]);
}
