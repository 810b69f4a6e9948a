//! The terminal image on an emulated PC, on a network of its own. `make test-appliance` runs these.

// Helpers fail their test by panicking.
#![allow(clippy::panic, clippy::unwrap_used)]

mod card;
mod kit;
mod pc;

use rustix::process::Signal;
use serde_json::json;
use wayray_paint::palette::{AMBER, BACKGROUND};
use wayray_protocol::Rect;
use wayray_tests::site::{STATE_DIR, Site, shell};
use wayray_tests::sound::{Recording, write_tone};
use wayray_tests::{App, AppEvent, Image, scene};

use self::card::{READER, VirtualCard};
use self::kit::KIT;
use self::pc::{Pc, UEFI, plug_monitor};

const SIZE: &str = "xres=1024,yres=768";
/// The keys that type `alice` and `alice-secret` on the German layout that the image was given.
const LOGIN: &str = "a l i c e ret a l i c e slash s e c r e t ret";
const SPEAKER: &str = "-audiodev wav,id=air,path=/run/speaker.wav,out.frequency=48000 \
                       -device intel-hda -device hda-output,audiodev=air";
const BTN_LEFT: u32 = 0x110;

/// Waits until the PC logs the status `number`, and shows an error screen.
fn await_error_status(pc: &mut Pc, number: u8) {
    pc.await_line(&format!("status {number}:"));
    let is_status = |screen: &Image| screen.at(0, 0) == BACKGROUND.pixel() & 0xff_ffff;
    pc.await_screen(&format!("status-{number}"), |screen| {
        is_status(screen) && screen.find(AMBER.pixel() & 0xff_ffff).is_some()
    });
}

/// Waits until the PC shows the greeter. `allowed` judges the area in which its picture differs from a headless
/// terminal's.
fn await_greeter(pc: &mut Pc, site: &Site, size: &str, allowed: impl Fn(Option<Rect>) -> bool) {
    pc.await_line("status 40:");
    let mut headless = site.terminal_with(&["--size", size, "--layout", "de"]);
    pc.await_screen("greeter", |screen| {
        let expected = headless.sync().screenshot();
        screen.size() == expected.size() && allowed(screen.difference(&expected))
    });
}

fn await_desktop(pc: &mut Pc, site: &Site, app: &App) {
    let shown = pc.await_screen("desktop", |screen| *screen == app.picture());
    shown.assert_equals(&site.alice.screenshot());
}

#[test]
fn a_bios_pc_boots_from_the_network_logs_in_and_outlasts_its_server() {
    kit::enter(|site| {
        let mut pc = Pc::start(&format!(
            "-device virtio-vga,id=card,max_outputs=2,{SIZE} -vnc unix:/run/vnc,display=card,head=1 \
             -device e1000,netdev=cable,bootindex=1 -device virtio-keyboard-pci \
             -trace ps2_set_ledstate -trace virtio_gpu_update_cursor"
        ));
        await_error_status(&mut pc, 31);
        site.start_server();
        await_greeter(&mut pc, site, "1024x768", |difference| difference.is_none());
        pc.press(LOGIN);
        site.await_audit("login", 1);
        let app = site.alice.app("page");
        app.draw(|image| {
            scene::page(image, 0);
            scene::noise(image, Rect::new(300, 200, 333, 222), 1);
            scene::border(image, 0xff_0000);
        });
        await_desktop(&mut pc, site, &app);

        check_keys_and_leds(&mut pc, &app);
        check_new_mouse_and_cursor(&mut pc, &app);
        check_second_monitor(&mut pc, site);

        site.stop_server(Signal::TERM);
        await_error_status(&mut pc, 31);
        site.start_server();
        await_desktop(&mut pc, site, &app);

        pc.execute("set_link", json!({"name": "cable", "up": false}));
        await_error_status(&mut pc, 21);
        pc.execute("set_link", json!({"name": "cable", "up": true}));
        await_desktop(&mut pc, site, &app);

        pc.execute("system_powerdown", json!({}));
        pc.process.running.await_end();
    });
}

fn check_keys_and_leds(pc: &mut Pc, app: &App) {
    pc.press("y alt_r+q caps_lock");
    pc.await_line("ledstate 4");
    // The image has no console to switch to.
    pc.press("a caps_lock ctrl+alt+f2 a");
    pc.await_line("ledstate 0");
    app.wait("the keys", |seen| seen.text == "z@Aa");
    pc.press("ctrl+alt+shift+f12");
    pc.await_screen("overlay", |screen| screen.difference(&app.picture()).is_some_and(|area| area.x > 700));
    pc.press("ctrl+alt+shift+f12");
}

fn check_new_mouse_and_cursor(pc: &mut Pc, app: &App) {
    pc.execute("device_add", json!({"driver": "usb-mouse"}));
    // No event says when the PC has opened the mouse, so this moves it until the pointer arrives.
    for _ in 0..300 {
        if app.seen().pointer != Some((0.0, 0.0)) {
            pc.move_mouse(-120, -120);
            pc.press("shift");
        }
    }
    // With its hotspot in the corner, the hardware cursor starts beyond the edge.
    pc.await_line("scanout 0, x -");
    pc.click("left");
    pc.click("wheel-down");
    let awaited =
        [AppEvent::Button { code: BTN_LEFT, pressed: false }, AppEvent::Wheel { vertical: true, value120: 120 }];
    app.wait("the button and the wheel", |seen| awaited.iter().all(|event| seen.events.contains(event)));
    // This cursor is too large for the card's plane, so the terminal draws it.
    app.set_cursor(&Image::filled(256, 256, 0xff12_3456), (6, 56));
    pc.await_screen("large-cursor", |screen| screen.find(0x12_3456) == Some(Rect::sized(250, 200)));
    app.hide_cursor();
}

fn check_second_monitor(pc: &mut Pc, site: &Site) {
    let _viewer = plug_monitor(800, 600);
    pc.await_line("monitors lit: 2");
    pc.await_head(1, "second-monitor", |screen| {
        let both = site.alice.screenshot();
        let is_equal = |y| (0..800).all(|x| screen.at(x, y) == both.at(1024 + x, y));
        (screen.size(), both.width) == ((800, 600), 1824) && (0..600).all(is_equal)
    });
    let _viewer = plug_monitor(0, 0);
    pc.await_line("monitors lit: 1");
}

#[test]
fn a_uefi_pc_boots_from_the_network_to_a_named_server_blanks_and_switches_consoles() {
    kit::enter(|site| {
        site.configure("listen = '[::]:5000'\nannounce = false");
        site.start_server();
        site.address.set_port(5000);
        kit::add_kernel_arguments("wayray.server=192.0.2.10:5000 wayray.blank_seconds=20 wayray.consoles");
        // With no ROM on the adapter, the firmware's own PXE fetches iPXE. This card has no cursor plane.
        let mut pc = Pc::start(&format!(
            "{UEFI} -device bochs-display,id=card,{SIZE} -device virtio-net-pci,netdev=cable,romfile=,bootindex=1"
        ));
        let is_cursor = |difference: Option<Rect>| difference.is_some_and(|area| area.width.max(area.height) <= 32);
        await_greeter(&mut pc, site, "1024x768", is_cursor);
        let is_lit = |screen: &Image| screen.find(BACKGROUND.pixel() & 0xff_ffff).is_some();
        // First nobody types. At the other console, the kernel has the keyboard.
        for (away, back) in [("shift", "shift"), ("ctrl+alt+f3", "alt+f1")] {
            pc.press(away);
            pc.await_line("monitors lit: 0");
            pc.await_screen("dark", |screen| !is_lit(screen));
            pc.press(back);
            pc.await_line("monitors lit: 1");
            pc.await_screen("woken", is_lit);
        }
        // The keyboard is the terminal's again.
        pc.press("ctrl+alt+f3");
        pc.await_line("another console");
    });
}

fn boot_from_stick(hardware: &str) -> Pc {
    Pc::start(&format!(
        "{hardware} -device virtio-vga,id=card,xres=1920,yres=1080 -device rtl8139,netdev=cable,romfile= \
         -drive if=none,id=stick,format=raw,readonly=on,file={KIT}/image/usb.img -device usb-storage,drive=stick,bootindex=1"
    ))
}

#[test]
fn a_uefi_pc_boots_from_the_stick_reads_a_card_and_plays_sound() {
    kit::enter(|site| {
        site.start_server();
        let mut pc = boot_from_stick(&format!("{UEFI} {READER} {SPEAKER} -device virtio-keyboard-pci"));
        await_greeter(&mut pc, site, "1920x1080", |difference| difference.is_none());
        let plain = pc.screen("card", 0);
        let card = VirtualCard::insert();
        // The clock, which may also have changed, is higher up.
        pc.await_screen("card", |screen| screen.difference(&plain).is_some_and(|area| area.bottom() > 450));
        pc.press(LOGIN);
        site.await_audit("enrol", 1);
        site.await_audit("login", 1);
        write_tone(site.alice.home(), 440);
        site.alice.spawn("pw-play 440.wav");
        Recording::at("/run/speaker.wav".into()).await_tone(440);
        card.remove();
        site.await_audit("detach", 1);
    });
}

#[test]
fn a_bios_pc_boots_from_the_stick_and_refuses_another_server() {
    kit::enter(|site| {
        shell(&format!("rm {STATE_DIR}/gateway/*.pem"));
        site.start_server();
        await_error_status(&mut boot_from_stick(""), 51);
        assert!(site.rows("terminals").is_empty());
    });
}
