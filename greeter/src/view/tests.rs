//! Tests of the view, over a series of screens with the longest texts that they can hold.

use std::time::Instant;

use wayray_protocol::login::greetd::{AuthMessageType, Response};

use super::scene::SceneShape;
use super::*;

fn scene(greeter: &GreeterModel, (width, height, scale): (u32, u32, f32)) -> GreeterScene {
    let clock = ClockText { time: "09:41".into(), date: "Wednesday, 30 September".into() };
    compose(SceneBuilder::new(width, height, scale, None), greeter, &clock, true)
}

fn send_message(greeter: &mut GreeterModel, auth_message_type: AuthMessageType, text: &str) {
    let message = Response::AuthMessage { auth_message_type, auth_message: text.into() };
    greeter.conversation.handle_response(Instant::now(), message);
}

fn press(greeter: &mut GreeterModel, key: GreeterKey, times: usize) {
    for _ in 0..times {
        greeter.handle_key(Instant::now(), key);
    }
}

/// The steps that lead from each screen to the next. The password is made of `§`.
const STEPS: [fn(&mut GreeterModel); 9] = [
    |greeter| press(greeter, GreeterKey::Character('Ẅ'), 60),
    |greeter| press(greeter, GreeterKey::Enter, 1),
    |greeter| send_message(greeter, AuthMessageType::Info, &"A long notice. ".repeat(99)),
    |greeter| send_message(greeter, AuthMessageType::Secret, &"Line\n".repeat(99)),
    |greeter| press(greeter, GreeterKey::Character('§'), 99),
    |greeter| {
        greeter.caps_lock = true;
        greeter.layout = "A layout with a long name ".repeat(9);
    },
    |greeter| press(greeter, GreeterKey::TogglePicker, 1),
    |greeter| press(greeter, GreeterKey::PageDown, 1),
    |greeter| press(greeter, GreeterKey::Escape, 2),
];

#[test]
fn all_text_is_on_the_screen_and_no_secret_is() {
    let mut greeter = GreeterModel::new();
    for step in STEPS {
        step(&mut greeter);
        for size in [(64, 64, 1.0), (640, 480, 1.0), (640, 480, 4.0), (1080, 1920, 1.5), (3840, 2160, 1.0)] {
            for shape in scene(&greeter, size).shapes {
                if let SceneShape::Text { area, text, .. } = shape {
                    let screen = Area::new(0.0, 0.0, size.0 as f32, size.1 as f32);
                    assert!(screen.contains((area.x, area.y)) && screen.contains((area.right(), area.bottom())));
                    assert!(!text.contains('§'));
                }
            }
        }
        assert!(!greeter.title().contains('§'));
    }
}

#[test]
fn drawing_the_damage_equals_drawing_everything() {
    let mut greeter = GreeterModel::new();
    let mut shown = GreeterScene::default();
    let mut pixels = vec![0; 800 * 600];
    for step in STEPS {
        step(&mut greeter);
        let next = scene(&greeter, (800, 600, 1.25));
        let mut whole = vec![0; 800 * 600];
        next.draw(&mut pixels, next.damage(&shown).unwrap());
        next.draw(&mut whole, next.damage(&GreeterScene::default()).unwrap());
        assert!(pixels == whole);
        assert_eq!(next.damage(&next), None);
        shown = next;
    }
}
