//! The library that wlcs loads. For each test it starts the real `wayray-session`, and plays its gateway and its WM.
//!
//! The structures are those of wlcs's `display_server.h`, `pointer.h` and `touch.h`.

// A fixture fails by panicking.
#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used)]

mod desktop;
mod devices;
mod gateway;
mod relay;
mod wm;

use std::ffi::{CString, c_char, c_int, c_void};
use std::os::fd::IntoRawFd;

use desktop::Desktop;
use devices::{Pointer, Touch};

#[link(name = "wayland-client")]
unsafe extern "C" {
    fn wl_display_get_fd(display: *mut c_void) -> c_int;
    fn wl_proxy_get_id(proxy: *mut c_void) -> u32;
}

/// wlcs's `WlcsServerIntegration`, which is the library's entry point.
#[repr(C)]
pub struct Integration {
    version: u32,
    create_server: extern "C" fn(c_int, *const *const c_char) -> Box<DisplayServer>,
    destroy_server: extern "C" fn(Box<DisplayServer>),
}

/// wlcs's `WlcsExtensionDescriptor`.
#[repr(C)]
struct Extension {
    name: *const c_char,
    version: u32,
}

/// wlcs's `WlcsIntegrationDescriptor`.
#[repr(C)]
struct Descriptor {
    version: u32,
    count: usize,
    extensions: *const Extension,
}

/// wlcs's `WlcsDisplayServer`, followed by our own fields.
#[repr(C)]
struct DisplayServer {
    version: u32,
    start: extern "C" fn(&Self),
    stop: extern "C" fn(&Self),
    create_client_socket: extern "C" fn(&Self) -> c_int,
    position_window_absolute: unsafe extern "C" fn(&Self, *mut c_void, *mut c_void, c_int, c_int),
    create_pointer: extern "C" fn(&Self) -> Box<Pointer>,
    create_touch: extern "C" fn(&Self) -> Box<Touch>,
    get_descriptor: extern "C" fn(&Self) -> &Descriptor,
    // wlcs knows nothing of the rest.
    descriptor: Descriptor,
    /// The memory that `descriptor` points into.
    _described: (Vec<Extension>, Vec<CString>),
    desktop: Desktop,
}

#[unsafe(export_name = "wlcs_server_integration")]
pub static INTEGRATION: Integration = Integration { version: 1, create_server, destroy_server };

/// Starts a session. wlcs skips the tests of what is not described, so the description is the compositor's own list of
/// globals.
extern "C" fn create_server(_: c_int, _: *const *const c_char) -> Box<DisplayServer> {
    let (desktop, globals) = Desktop::start();
    let names: Vec<_> = globals.iter().map(|global| CString::new(global.interface.as_str()).unwrap()).collect();
    let pairs = names.iter().zip(&globals);
    let extensions: Vec<_> =
        pairs.map(|(name, global)| Extension { name: name.as_ptr(), version: global.version }).collect();
    Box::new(DisplayServer {
        version: 2,
        start: do_nothing,
        stop: do_nothing,
        create_client_socket,
        position_window_absolute,
        create_pointer,
        create_touch,
        get_descriptor,
        descriptor: Descriptor { version: 1, count: extensions.len(), extensions: extensions.as_ptr() },
        _described: (extensions, names),
        desktop,
    })
}

extern "C" fn destroy_server(_: Box<DisplayServer>) {}

extern "C" fn do_nothing(_: &DisplayServer) {}

extern "C" fn get_descriptor(server: &DisplayServer) -> &Descriptor {
    &server.descriptor
}

extern "C" fn create_client_socket(server: &DisplayServer) -> c_int {
    server.desktop.connect().into_raw_fd()
}

unsafe extern "C" fn position_window_absolute(
    server: &DisplayServer,
    display: *mut c_void,
    surface: *mut c_void,
    x: c_int,
    y: c_int,
) {
    // SAFETY: wlcs passes a live connection and a live surface of its own.
    let (socket, surface) = unsafe { (wl_display_get_fd(display), wl_proxy_get_id(surface)) };
    server.desktop.place_surface(socket, surface, (x, y));
}

extern "C" fn create_pointer(server: &DisplayServer) -> Box<Pointer> {
    Box::new(Pointer::new(server.desktop.controls.clone()))
}

extern "C" fn create_touch(server: &DisplayServer) -> Box<Touch> {
    Box::new(Touch::new(server.desktop.controls.clone()))
}
