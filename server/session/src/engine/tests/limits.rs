//! The limits of `docs/window-management.md`: each is taken, and one more is refused.

use super::*;

const AT_AND_PAST: [Result<(), Refusal>; 2] = [Ok(()), Err(Refusal::OutOfRange)];

#[test]
fn sizes_places_and_names() {
    let (mut engine, id, _) = managing();
    let name = |bytes: i32| "a".repeat(bytes as usize);
    let commands: [(i32, &dyn Fn(i32) -> Command); 7] = [
        (32767, &|width| Command::Manage(id, Manage::Propose(Size { width, height: 0 }))),
        (32767, &|width| Command::Layout(id, Layout::Border(Border { width, ..Border::default() }))),
        (16_777_216, &|x| Command::Layout(id, Layout::Position(Point { x, y: 0 }))),
        (16_777_216, &|y| Command::Layout(id, Layout::Position(Point { x: 0, y: -y }))),
        (256, &|bytes| Command::Memo(id, name(bytes))),
        (256, &|bytes| Command::Workspace(WorkspaceChange::Create(name(bytes), 0))),
        (256, &|bytes| Command::Seat(SeatChange::CreateMode { name: name(bytes), exclusive: false })),
    ];
    for (limit, command) in commands {
        assert_eq!([limit, limit + 1].map(|size| engine.command(&command(size), NOW)), AT_AND_PAST, "{limit}");
    }
}

#[test]
fn counts() {
    type Add = fn(&mut Engine, u32) -> Result<(), Refusal>;
    let additions: [(u32, Add); 4] = [
        (1024, |engine, number| engine.command(&Command::Seat(SeatChange::Bind(number, CHORD, None)), NOW)),
        // The default mode is one of the 64.
        (63, |engine, number| {
            engine.command(&Command::Seat(SeatChange::CreateMode { name: number.to_string(), exclusive: false }), NOW)
        }),
        (256, |engine, number| {
            engine.command(&Command::Workspace(WorkspaceChange::Create(number.to_string(), 0)), NOW)
        }),
        (4096, |engine, _| engine.add_surface(None, Layer::Above).map(drop)),
    ];
    for (limit, add) in additions {
        let (mut engine, ..) = managing();
        (1..limit).for_each(|number| add(&mut engine, number).unwrap());
        assert_eq!([limit, limit + 1].map(|number| add(&mut engine, number)), AT_AND_PAST, "{limit}");
    }
}
