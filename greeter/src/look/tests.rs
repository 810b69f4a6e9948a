use std::time::Instant;

use wayray_protocol::login::greetd::{AuthMessageType, Response};

use super::scene::Shape;
use super::*;

fn scene(greeter: &Greeter, (width, height, scale): (u32, u32, f32)) -> Scene {
    let clock = Clock { time: "09:41".into(), date: "Wednesday, 30 September".into() };
    compose(Sheet::new(width, height, scale, None), greeter, &clock, true)
}

fn say(greeter: &mut Greeter, auth_message_type: AuthMessageType, text: &str) {
    let message = Response::AuthMessage { auth_message_type, auth_message: text.into() };
    greeter.conversation.response(Instant::now(), message);
}

fn press(greeter: &mut Greeter, key: Key) {
    greeter.key(Instant::now(), key);
}

const STEPS: [fn(&mut Greeter); 9] = [
    |greeter| (0..60).for_each(|_| press(greeter, Key::Character('Ẅ'))),
    |greeter| press(greeter, Key::Enter),
    |greeter| say(greeter, AuthMessageType::Info, &"A long notice. ".repeat(99)),
    |greeter| say(greeter, AuthMessageType::Secret, &"Line\n".repeat(99)),
    |greeter| (0..99).for_each(|_| press(greeter, Key::Character('§'))),
    |greeter| (greeter.caps_lock, greeter.layout) = (true, "A layout with a long name ".repeat(9)),
    |greeter| press(greeter, Key::Layouts),
    |greeter| press(greeter, Key::PageDown),
    |greeter| (0..2).for_each(|_| press(greeter, Key::Escape)),
];

#[test]
fn all_text_is_on_the_screen_and_no_secret_is() {
    let mut greeter = Greeter::new();
    for step in STEPS {
        step(&mut greeter);
        for size in [(64, 64, 1.0), (640, 480, 1.0), (640, 480, 4.0), (1080, 1920, 1.5), (3840, 2160, 1.0)] {
            for shape in scene(&greeter, size).shapes {
                if let Shape::Text { area, text, .. } = shape {
                    let screen = Area::new(0.0, 0.0, size.0 as f32, size.1 as f32);
                    assert!(screen.contains((area.x, area.y)) && screen.contains((area.right(), area.bottom())));
                    assert!(!text.contains('§'));
                }
            }
        }
        assert!(!greeter.summary().contains('§'));
    }
}

#[test]
fn drawing_the_damage_equals_drawing_everything() {
    let (mut greeter, mut shown, mut pixels) = (Greeter::new(), Scene::default(), vec![0; 800 * 600]);
    for step in STEPS {
        step(&mut greeter);
        let (next, mut whole) = (scene(&greeter, (800, 600, 1.25)), vec![0; 800 * 600]);
        next.draw(&mut pixels, next.damage(&shown).unwrap());
        next.draw(&mut whole, next.damage(&Scene::default()).unwrap());
        assert!(pixels == whole);
        assert_eq!(next.damage(&next), None);
        shown = next;
    }
}
