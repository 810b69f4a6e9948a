//! Globals whose binding needs nothing but a new object. Delegate their `GlobalDispatch` to one of these.

use smithay::reexports::wayland_server::{Client, DataInit, Dispatch, DisplayHandle, GlobalDispatch, New, Resource};

use super::clients::is_trusted;

/// A global that every client sees.
pub struct PublicGlobal;

impl<I: Resource + 'static, D: Dispatch<I, ()> + 'static> GlobalDispatch<I, (), D> for PublicGlobal {
    fn bind(_: &mut D, _: &DisplayHandle, _: &Client, new: New<I>, _: &(), init: &mut DataInit<'_, D>) {
        init.init(new, ());
    }
}

/// A global that a sandboxed client does not see.
pub struct PrivilegedGlobal;

impl<I: Resource + 'static, D: Dispatch<I, ()> + 'static> GlobalDispatch<I, (), D> for PrivilegedGlobal {
    fn can_view(client: Client, _: &()) -> bool {
        is_trusted(&client)
    }

    fn bind(_: &mut D, _: &DisplayHandle, _: &Client, new: New<I>, _: &(), init: &mut DataInit<'_, D>) {
        init.init(new, ());
    }
}
