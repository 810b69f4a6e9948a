//! The limits of `docs/window-management.md`: each is taken, and one more is refused.

use super::*;

const AT_AND_PAST: [Result<(), RequestError>; 2] = [Ok(()), Err(RequestError::OutOfRange)];

#[test]
fn sizes_positions_and_names() {
    let (mut engine, id, _) = managing();
    let name = |bytes: i32| "a".repeat(bytes as usize);
    let requests: [(i32, &dyn Fn(i32) -> WmRequest); 7] = [
        (32767, &|width| WmRequest::Manage(id, ManageChange::Propose(Size { width, height: 0 }))),
        (32767, &|width| WmRequest::Layout(id, LayoutChange::Border(Border { width, ..Border::default() }))),
        (16_777_216, &|x| WmRequest::Layout(id, LayoutChange::Position(Point { x, y: 0 }))),
        (16_777_216, &|y| WmRequest::Layout(id, LayoutChange::Position(Point { x: 0, y: -y }))),
        (256, &|bytes| WmRequest::Memo(id, name(bytes))),
        (256, &|bytes| WmRequest::Workspace(WorkspaceChange::Create(name(bytes), 0))),
        (256, &|bytes| WmRequest::Seat(SeatChange::CreateMode { name: name(bytes), exclusive: false })),
    ];
    for (limit, request) in requests {
        assert_eq!(
            [limit, limit + 1].map(|size| engine.handle_wm_request(&request(size), NOW)),
            AT_AND_PAST,
            "{limit}"
        );
    }
}

#[test]
fn counts() {
    type Add = fn(&mut Engine, u32) -> Result<(), RequestError>;
    let additions: [(u32, Add); 4] = [
        (1024, |engine, number| engine.handle_wm_request(&WmRequest::Seat(SeatChange::Bind(number, CHORD, None)), NOW)),
        // The default mode is one of the 64.
        (63, |engine, number| {
            engine.handle_wm_request(
                &WmRequest::Seat(SeatChange::CreateMode { name: number.to_string(), exclusive: false }),
                NOW,
            )
        }),
        (256, |engine, number| {
            engine.handle_wm_request(&WmRequest::Workspace(WorkspaceChange::Create(number.to_string(), 0)), NOW)
        }),
        (4096, |engine, _| engine.add_surface(None, SurfaceLayer::Above).map(drop)),
    ];
    for (limit, add) in additions {
        let (mut engine, ..) = managing();
        for number in 1..limit {
            add(&mut engine, number).unwrap();
        }
        assert_eq!([limit, limit + 1].map(|number| add(&mut engine, number)), AT_AND_PAST, "{limit}");
    }
}
