//! The input protocols that the test application binds only on request: touch, pointer constraints, and drag and drop.

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::AsFd;

use wayland_client::protocol::wl_data_device::{self, WlDataDevice};
use wayland_client::protocol::wl_data_device_manager::{DndAction, WlDataDeviceManager};
use wayland_client::protocol::wl_data_offer::WlDataOffer;
use wayland_client::protocol::wl_data_source::{self, WlDataSource};
use wayland_client::protocol::wl_region::WlRegion;
use wayland_client::protocol::wl_shm::Format;
use wayland_client::protocol::wl_touch::{self, WlTouch};
use wayland_client::{Connection, Dispatch, QueueHandle, delegate_noop, event_created_child};
use wayland_protocols::wp::pointer_constraints::zv1::client::zwp_confined_pointer_v1::{self, ZwpConfinedPointerV1};
use wayland_protocols::wp::pointer_constraints::zv1::client::zwp_locked_pointer_v1::{self, ZwpLockedPointerV1};
use wayland_protocols::wp::pointer_constraints::zv1::client::zwp_pointer_constraints_v1::{
    Lifetime, ZwpPointerConstraintsV1,
};
use wayland_protocols::wp::relative_pointer::zv1::client::zwp_relative_pointer_manager_v1::ZwpRelativePointerManagerV1;
use wayland_protocols::wp::relative_pointer::zv1::client::zwp_relative_pointer_v1::{self, ZwpRelativePointerV1};
use wayray_protocol::Rect;

use super::client::{AppClient, on_event};
use super::{App, AppEvent};
use crate::Image;

const TEXT_MIME_TYPE: &str = "text/plain";

impl App {
    /// Binds `wl_touch`. Until then the compositor reports a finger as the pointer.
    #[track_caller]
    pub fn bind_touch(&self) {
        self.update(|window| {
            window.seat.get_touch(&window.queue, ());
        });
    }

    /// Locks the pointer, as a game does, and from then on sums relative motion in [`Seen::travelled`](super::Seen).
    #[track_caller]
    pub fn lock_pointer(&self) -> ZwpLockedPointerV1 {
        let constraints = self.constraints();
        let window = self.window.lock();
        let relative_pointers: ZwpRelativePointerManagerV1 = self.globals.bind(&window.queue, 1..=1, ()).unwrap();
        relative_pointers.get_relative_pointer(&window.pointer, &window.queue, ());
        let lock =
            constraints.lock_pointer(&window.surface, &window.pointer, None, Lifetime::Persistent, &window.queue, ());
        drop(window);
        self.roundtrip();
        lock
    }

    /// Confines the pointer to `area` of the window.
    #[track_caller]
    pub fn confine_pointer(&self, area: Rect) {
        let constraints = self.constraints();
        self.update(|window| {
            let queue = &window.queue;
            let region = window.compositor.create_region(queue, ());
            region.add(area.x as i32, area.y as i32, area.width as i32, area.height as i32);
            constraints.confine_pointer(
                &window.surface,
                &window.pointer,
                Some(&region),
                Lifetime::Persistent,
                queue,
                (),
            );
        });
    }

    /// Makes the window a target for dragged text.
    #[track_caller]
    pub fn accept_drops(&self) {
        self.data_device();
        self.roundtrip();
    }

    /// Starts to drag `text` with the button that is down, and shows `icon` at the pointer.
    #[track_caller]
    pub fn start_drag(&self, text: &str, icon: &Image) {
        let (manager, device) = self.data_device();
        self.roundtrip();
        self.update(|window| {
            let source = manager.create_data_source(&window.queue, text.to_owned());
            source.offer(TEXT_MIME_TYPE.into());
            source.set_actions(DndAction::Copy);
            let surface = window.compositor.create_surface(&window.queue, ());
            device.start_drag(Some(&source), &window.surface, Some(&surface), window.button_serial);
            window.commit(&surface, icon, Format::Xrgb8888);
        });
    }

    fn constraints(&self) -> ZwpPointerConstraintsV1 {
        self.globals.bind(&self.window.lock().queue, 1..=1, ()).unwrap()
    }

    fn data_device(&self) -> (WlDataDeviceManager, WlDataDevice) {
        let window = self.window.lock();
        let manager: WlDataDeviceManager = self.globals.bind(&window.queue, 3..=3, ()).unwrap();
        let device = manager.get_data_device(&window.seat, &window.queue, ());
        (manager, device)
    }
}

on_event!(WlTouch, |client, _, event| {
    let mut window = client.window.lock();
    let event = match event {
        wl_touch::Event::Down { serial, id, x, y, .. } => {
            window.button_serial = serial;
            AppEvent::TouchDown { id, x, y }
        }
        wl_touch::Event::Motion { id, x, y, .. } => AppEvent::TouchMotion { id, x, y },
        wl_touch::Event::Up { id, .. } => AppEvent::TouchUp { id },
        wl_touch::Event::Cancel => AppEvent::TouchCancel,
        _ => return,
    };
    window.seen.events.push(event);
});

on_event!(ZwpLockedPointerV1, |client, _, event| {
    client.window.lock().seen.holds_pointer = matches!(event, zwp_locked_pointer_v1::Event::Locked);
});

on_event!(ZwpConfinedPointerV1, |client, _, event| {
    client.window.lock().seen.holds_pointer = matches!(event, zwp_confined_pointer_v1::Event::Confined);
});

on_event!(ZwpRelativePointerV1, |client, _, event| {
    if let zwp_relative_pointer_v1::Event::RelativeMotion { dx, dy, .. } = event {
        let (x, y) = &mut client.window.lock().seen.travelled;
        *x += dx;
        *y += dy;
    }
});

impl Dispatch<WlDataDevice, ()> for AppClient {
    fn event(
        client: &mut Self,
        _: &WlDataDevice,
        event: wl_data_device::Event,
        _: &(),
        connection: &Connection,
        _: &QueueHandle<Self>,
    ) {
        match event {
            wl_data_device::Event::Enter { serial, id: Some(offer), .. } => {
                offer.accept(serial, Some(TEXT_MIME_TYPE.into()));
                offer.set_actions(DndAction::Copy, DndAction::Copy);
                client.drag_offer = Some(offer);
                client.window.lock().seen.events.push(AppEvent::DragEnter);
            }
            wl_data_device::Event::Drop => {
                let offer = client.drag_offer.take().unwrap();
                let (mut reader, writer) = std::io::pipe().unwrap();
                offer.receive(TEXT_MIME_TYPE.into(), writer.as_fd());
                let window = client.window.clone();
                let connection = connection.clone();
                std::thread::spawn(move || {
                    let mut text = String::new();
                    reader.read_to_string(&mut text).unwrap();
                    offer.finish();
                    let _ = connection.flush();
                    window.lock().seen.events.push(AppEvent::Dropped(text));
                });
            }
            _ => {}
        }
    }

    event_created_child!(AppClient, WlDataDevice, [wl_data_device::EVT_DATA_OFFER_OPCODE => (WlDataOffer, ())]);
}

impl Dispatch<WlDataSource, String> for AppClient {
    fn event(
        client: &mut Self,
        _: &WlDataSource,
        event: wl_data_source::Event,
        text: &String,
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        match event {
            wl_data_source::Event::Send { fd, .. } => File::from(fd).write_all(text.as_bytes()).unwrap(),
            wl_data_source::Event::DndFinished => client.window.lock().seen.events.push(AppEvent::DragFinished),
            _ => {}
        }
    }
}

delegate_noop!(AppClient: WlDataDeviceManager);
delegate_noop!(AppClient: WlRegion);
delegate_noop!(AppClient: ZwpPointerConstraintsV1);
delegate_noop!(AppClient: ZwpRelativePointerManagerV1);
delegate_noop!(AppClient: ignore WlDataOffer);
