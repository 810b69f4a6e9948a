//! Seeded random operations, with the invariants checked after each.

use std::collections::HashSet;

use fastrand::Rng;

use super::*;

fn random_command(random: &mut Rng, id: WindowId, other: Node) -> Command {
    let (name, screen) = (random.u8(..4).to_string(), random.usize(..4));
    match random.u8(..31) {
        0 | 1 => reshape(id, random.i32(..) % 1000)[random.usize(..2)].clone(),
        2 => Command::Manage(id, Manage::Fullscreen(random.bool().then_some(screen))),
        3 => {
            let (node, other) = if random.bool() { (Node::Window(id), other) } else { (other, Node::Window(id)) };
            Command::Restack(node, [Order::Above(other), Order::Below(other), Order::Bottom][random.usize(..3)])
        }
        4 => Command::Layout(id, Layout::Hidden(random.bool())),
        5 => Command::Layout(id, Layout::Screen(Some(screen))),
        6 => Command::Focus(Some(id)),
        7 => Command::UseWorkspaces(random.u8(..4) > 0),
        8 => Command::Workspace(WorkspaceChange::Create(name, screen)),
        9 => Command::Workspace(WorkspaceChange::Destroy(name)),
        10 => Command::Workspace(WorkspaceChange::Activate(name, screen)),
        11 => Command::Workspace(WorkspaceChange::Assign(id, Some(name))),
        12 => Command::Workspace(WorkspaceChange::Tag(id, random.u32(..4))),
        13 => Command::Workspace(WorkspaceChange::ActiveTags(random.u32(..4))),
        14 => Command::Manage(id, Manage::Fill(random.bool().then_some(screen))),
        15 => Command::Operate(random.bool()),
        16 => Command::FocusSurface(SurfaceId { owner: None, serial: random.u64(..4) }),
        17..24 => Command::ManageDone,
        _ => Command::RenderDone,
    }
}

fn check_state(engine: &Engine, seed: u64) {
    for stack in [&engine.stack, &engine.requested_stack] {
        let mut sorted: Vec<_> = stack.windows().collect();
        sorted.sort();
        assert!(sorted.iter().eq(engine.windows.keys()), "seed {seed}");
    }
    assert!(engine.has_manager() || engine.nodes().all(|node| node.window().is_some()), "seed {seed}");
    assert!(engine.focus.is_none() || engine.focused_surface().is_none(), "seed {seed}");
    assert!(engine.focus.is_none_or(|id| engine.windows.contains_key(&id)), "seed {seed}");
    let screens = engine.screens.len();
    assert!(engine.scene().all(|(_, look)| look.sole_screen().is_none_or(|place| place < screens)), "seed {seed}");
    let (mut names, mut shown) = (HashSet::new(), HashSet::new());
    for Workspace { name, screen, active, .. } in &engine.workspaces.list {
        assert!(*screen < screens && names.insert(name) && (!active || shown.insert(screen)), "seed {seed}");
    }
    assert!(
        engine.workspaces.in_use || engine.stack().all(|id| !engine.look(id).is_some_and(|look| look.away)),
        "seed {seed}"
    );
    assert!(!engine.is_half_applied() || engine.in_transaction(), "seed {seed}");
}

#[test]
fn random_operations_keep_the_invariants() {
    for seed in 0..100 {
        let (mut random, mut engine, mut now) = (Rng::with_seed(seed), alone(), NOW);
        let (mut held, mut announced, mut errands) = (HashSet::new(), HashSet::new(), Vec::new());
        for _ in 0..500 {
            let [id, other] = [(); 2].map(|()| WindowId(engine.last_id.saturating_sub(random.u64(..5))));
            let surface = SurfaceId { owner: None, serial: engine.last_surface.saturating_sub(random.u64(..3)) };
            let other = if random.bool() { Node::Window(other) } else { Node::Surface(surface) };
            let scene = |engine: &Engine| engine.scene().filter(|&(shown, _)| shown != id).collect::<Vec<_>>();
            let (before, finished, was_answering) = (scene(&engine), engine.finished, engine.answering().is_some());
            let operation = random.u8(..55);
            match operation {
                0 | 1 => drop(engine.add_window()),
                2..5 => engine.introduce(id),
                5 => engine.remove_window(id),
                6..10 => engine.committed(id, [SMALL, LARGE][random.usize(..2)], random.bool()),
                10 => engine.wish(id, Wish::Fullscreen { wanted: random.bool(), screen: Some(random.usize(..4)) }),
                11 => engine.seat_event(SeatEvent::Clicked(Some(id))),
                12 => engine.set_screens(vec![SCREEN; random.usize(1..4)]),
                13 => {
                    announced.clear();
                    match random.u8(..3) {
                        0 => engine.detach_manager(),
                        1 => engine.attach_manager(Dialect::Own),
                        _ => engine.attach_manager(Dialect::River),
                    }
                }
                14 | 15 => now += Duration::from_millis(random.u64(..400)),
                16 => errands.push(engine.ask(Errand { name: "x".into(), argument: String::new(), window: Some(id) })),
                17 => drop(engine.add_surface(None, Layer::Stacked)),
                18 => engine.remove_surface(surface),
                19 => engine.seat_event(SeatEvent::DragEnd),
                _ => drop(engine.command(&random_command(&mut random, id, other), now)),
            }
            for notice in engine.notices_at(now) {
                match notice {
                    Notice::WindowNew(id) => assert!(announced.insert(id), "seed {seed}"),
                    Notice::WindowClosed(id) => assert!(announced.remove(&id), "seed {seed}"),
                    Notice::Dimensions(id, _)
                    | Notice::Wish(id, _)
                    | Notice::Errand(_, Errand { window: Some(id), .. }) => {
                        assert!(announced.contains(&id), "seed {seed}");
                    }
                    _ => {}
                }
            }
            let effects = engine.take_effects();
            if before != scene(&engine) && operation != 12 {
                assert!(effects.contains(&Effect::Present), "seed {seed}: the scene changed unannounced");
                let by_manager = was_answering && engine.answering().is_some();
                assert!(
                    !by_manager || engine.finished > finished,
                    "seed {seed}: the scene changed within a transaction"
                );
            }
            for effect in effects {
                match effect {
                    Effect::Hold(id) => drop(held.insert(id)),
                    Effect::Present => held.clear(),
                    _ => {}
                }
            }
            if !held.is_empty() || engine.holds_input() || !engine.is_settled() {
                let configuring = engine.manager.as_ref().is_some_and(|manager| manager.phase == Phase::Configuring);
                let patience = if configuring { APPLICATION_PATIENCE } else { MANAGER_PATIENCE };
                assert!(engine.deadline().is_some_and(|deadline| deadline <= now + patience), "seed {seed}");
            }
            check_state(&engine, seed);
        }
        // Whatever state it is in, a WM that only answers brings every script its reply.
        let milestone = engine.milestone();
        for command in [Command::ManageDone, Command::RenderDone].iter().cycle().take(6) {
            now += APPLICATION_PATIENCE;
            engine.advance(now);
            let _ = engine.command(command, now);
        }
        assert!(engine.has_reached(milestone), "seed {seed}");
        assert!(errands.into_iter().all(|serial| engine.take_answer(serial).is_some()), "seed {seed}");
    }
}
