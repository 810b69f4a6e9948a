//! Seeded random operations, with the invariants checked after each.

use std::collections::HashSet;

use fastrand::Rng;

use super::*;

fn random_request(random: &mut Rng, id: WindowId, other: StackNode) -> WmRequest {
    let name = random.u8(..4).to_string();
    let output = random.usize(..4);
    match random.u8(..31) {
        0 | 1 => reshape(id, random.i32(..) % 1000)[random.usize(..2)].clone(),
        2 => WmRequest::Manage(id, ManageChange::Fullscreen(random.bool().then_some(output))),
        3 => {
            let (node, other) =
                if random.bool() { (StackNode::Window(id), other) } else { (other, StackNode::Window(id)) };
            WmRequest::Restack(
                node,
                [StackOrder::Above(other), StackOrder::Below(other), StackOrder::Bottom][random.usize(..3)],
            )
        }
        4 => WmRequest::Layout(id, LayoutChange::Hidden(random.bool())),
        5 => WmRequest::Layout(id, LayoutChange::Output(Some(output))),
        6 => WmRequest::Focus(Some(id)),
        7 => WmRequest::UseWorkspaces(random.u8(..4) > 0),
        8 => WmRequest::Workspace(WorkspaceChange::Create(name, output)),
        9 => WmRequest::Workspace(WorkspaceChange::Destroy(name)),
        10 => WmRequest::Workspace(WorkspaceChange::Activate(name, output)),
        11 => WmRequest::Workspace(WorkspaceChange::Assign(id, Some(name))),
        12 => WmRequest::Workspace(WorkspaceChange::Tag(id, random.u32(..4))),
        13 => WmRequest::Workspace(WorkspaceChange::ActiveTags(random.u32(..4))),
        14 => WmRequest::Manage(id, ManageChange::Fill(random.bool().then_some(output))),
        15 => WmRequest::Operate(random.bool()),
        16 => WmRequest::FocusSurface(SurfaceId { owner: None, serial: random.u64(..4) }),
        17..24 => WmRequest::ManageDone,
        _ => WmRequest::RenderDone,
    }
}

fn check_state(engine: &Engine, seed: u64) {
    for stack in [&engine.stack, &engine.requested_stack] {
        let mut sorted: Vec<_> = stack.windows().collect();
        sorted.sort();
        assert!(sorted.iter().eq(engine.windows.keys()), "seed {seed}");
    }
    assert!(engine.has_wm() || engine.nodes().all(|node| node.window().is_some()), "seed {seed}");
    assert!(engine.focus.is_none() || engine.focused_surface().is_none(), "seed {seed}");
    assert!(engine.focus.is_none_or(|id| engine.windows.contains_key(&id)), "seed {seed}");
    let outputs = engine.outputs.len();
    assert!(
        engine.shown_windows().all(|(_, placement)| placement.sole_output().is_none_or(|index| index < outputs)),
        "seed {seed}"
    );
    let mut names = HashSet::new();
    let mut shown = HashSet::new();
    for StoredWorkspace { name, output, active, .. } in engine.workspaces.list() {
        assert!(*output < outputs && names.insert(name) && (!active || shown.insert(output)), "seed {seed}");
    }
    assert!(
        engine.workspaces.in_use()
            || engine.stack().all(|id| !engine.placement(id).is_some_and(|placement| placement.off_workspace)),
        "seed {seed}"
    );
    assert!(!engine.is_half_applied() || engine.in_transaction(), "seed {seed}");
}

#[test]
fn random_operations_keep_the_invariants() {
    for seed in 0..100 {
        let mut random = Rng::with_seed(seed);
        let mut engine = without_wm();
        let mut now = NOW;
        let mut frozen = HashSet::new();
        let mut announced = HashSet::new();
        let mut commands = Vec::new();
        for _ in 0..500 {
            let id = WindowId(engine.last_id.saturating_sub(random.u64(..5)));
            let other = WindowId(engine.last_id.saturating_sub(random.u64(..5)));
            let surface = SurfaceId { owner: None, serial: engine.last_surface.saturating_sub(random.u64(..3)) };
            let other = if random.bool() { StackNode::Window(other) } else { StackNode::Surface(surface) };
            let scene = |engine: &Engine| engine.shown_windows().filter(|&(shown, _)| shown != id).collect::<Vec<_>>();
            let before = scene(&engine);
            let finished = engine.finished;
            let was_responsive = engine.responsive_wm().is_some();
            let operation = random.u8(..55);
            match operation {
                0 | 1 => drop(engine.add_window()),
                2..5 => engine.mark_ready(id),
                5 => engine.remove_window(id),
                6..10 => engine.handle_commit(id, [SMALL, LARGE][random.usize(..2)], random.bool()),
                10 => engine.handle_client_request(
                    id,
                    ClientRequest::Fullscreen { wanted: random.bool(), output: Some(random.usize(..4)) },
                ),
                11 => engine.handle_seat_event(SeatEvent::Clicked(Some(id))),
                12 => engine.set_outputs(vec![OUTPUT; random.usize(1..4)]),
                13 => {
                    announced.clear();
                    match random.u8(..3) {
                        0 => engine.detach_wm(),
                        1 => engine.attach_wm(Dialect::WAYRAY),
                        _ => engine.attach_wm(Dialect::RIVER),
                    }
                }
                14 | 15 => now += Duration::from_millis(random.u64(..400)),
                16 => commands.push(engine.send_command(IpcCommand {
                    name: "x".into(),
                    argument: String::new(),
                    window: Some(id),
                })),
                17 => drop(engine.add_surface(None, SurfaceLayer::Stacked)),
                18 => engine.remove_surface(surface),
                19 => engine.handle_seat_event(SeatEvent::DragEnd),
                _ => drop(engine.handle_wm_request(&random_request(&mut random, id, other), now)),
            }
            for event in engine.events_at(now) {
                match event {
                    WmEvent::WindowNew(id) => assert!(announced.insert(id), "seed {seed}"),
                    WmEvent::WindowClosed(id) => assert!(announced.remove(&id), "seed {seed}"),
                    WmEvent::Dimensions(id, _)
                    | WmEvent::ClientRequest(id, _)
                    | WmEvent::Command(_, IpcCommand { window: Some(id), .. }) => {
                        assert!(announced.contains(&id), "seed {seed}");
                    }
                    _ => {}
                }
            }
            let effects = engine.take_effects();
            if before != scene(&engine) && operation != 12 {
                assert!(effects.contains(&Effect::Present), "seed {seed}: the scene changed unannounced");
                let by_wm = was_responsive && engine.responsive_wm().is_some();
                assert!(!by_wm || engine.finished > finished, "seed {seed}: the scene changed within a transaction");
            }
            for effect in effects {
                match effect {
                    Effect::Freeze(id) => drop(frozen.insert(id)),
                    Effect::Present => frozen.clear(),
                    _ => {}
                }
            }
            if !frozen.is_empty() || engine.holds_input() || !engine.is_settled() {
                let configuring = engine.wm.as_ref().is_some_and(|wm| wm.phase == TransactionPhase::Configuring);
                let timeout = if configuring { CONFIGURE_TIMEOUT } else { PHASE_TIMEOUT };
                assert!(engine.deadline().is_some_and(|deadline| deadline <= now + timeout), "seed {seed}");
            }
            check_state(&engine, seed);
        }
        // Whatever state it is in, a WM that only answers brings every script its reply.
        let milestone = engine.milestone();
        for request in [WmRequest::ManageDone, WmRequest::RenderDone].iter().cycle().take(6) {
            now += CONFIGURE_TIMEOUT;
            engine.advance(now);
            let _ = engine.handle_wm_request(request, now);
        }
        assert!(engine.has_reached(milestone), "seed {seed}");
        assert!(commands.into_iter().all(|serial| engine.take_reply(serial).is_some()), "seed {seed}");
    }
}
