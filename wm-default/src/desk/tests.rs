use super::*;
use crate::geometry::{LEFT, TOP};

const SCREEN: Area = Area::new(0, 0, 1920, 1080);

impl Desk {
    /// Runs transactions as the compositor would, with applications that take the size they are offered.
    fn transact(&mut self) -> Vec<(WindowId, Order)> {
        let mut orders = self.manage();
        for &(id, order) in &orders {
            let screens = self.screens.clone();
            let window = self.window(id).unwrap();
            match order {
                Order::Propose(..) if window.fullscreen => window.size = Some(screens[window.screen].size()),
                Order::Propose(0, 0) => window.size = Some((640, 480)),
                Order::Propose(width, height) => window.size = Some((width, height)),
                _ => {}
            }
        }
        orders.extend(self.render());
        if orders.iter().any(|&(_, order)| order == Order::Review) {
            orders.extend(self.transact());
        }
        orders
    }

    fn open(&mut self, id: WindowId, size: (i32, i32)) {
        self.add(id);
        self.transact();
        self.window(id).unwrap().size = Some(size);
        self.transact();
    }

    fn settled_area(&mut self, id: WindowId) -> Area {
        self.transact();
        self.area_of(id).unwrap()
    }

    fn stack(&self) -> Vec<WindowId> {
        self.windows.iter().map(|window| window.id).collect()
    }
}

/// Windows 1 and 2, at (26, 26) and (750, 26).
fn two_windows() -> Desk {
    let mut desk = Desk::default();
    desk.set_screen(0, SCREEN);
    desk.open(1, (700, 500));
    desk.open(2, (640, 360));
    desk
}

#[test]
fn focus_follows_opening_clicking_and_closing() {
    let mut desk = two_windows();
    assert_eq!((desk.focused(), desk.settled_area(2)), (Some(2), Area::new(750, 26, 640, 360)));
    desk.activate(1);
    let orders = desk.transact();
    for order in [(1, Order::Focus), (1, Order::Border(Border::Focused)), (2, Order::Border(Border::Unfocused))] {
        assert!(orders.contains(&order), "{order:?}");
    }
    assert_eq!(desk.stack(), [2, 1]);
    desk.remove(1);
    assert!(desk.transact().contains(&(2, Order::Focus)));
}

#[test]
fn a_dialog_opens_over_its_parent_and_stays_above_it() {
    let mut desk = two_windows();
    desk.add(3);
    let dialog = desk.window(3).unwrap();
    (dialog.parent, dialog.size) = (Some(1), Some((300, 100)));
    assert_eq!(desk.settled_area(3), Area::new(226, 226, 300, 100));
    desk.activate(1);
    assert_eq!(desk.stack(), [2, 1, 3]);
}

#[test]
fn a_window_cannot_be_dragged_out_of_reach() {
    let mut desk = two_windows();
    desk.start_drag(1, 0);
    desk.drag_by((100, 50));
    assert_eq!(desk.settled_area(1), Area::new(126, 76, 700, 500));
    desk.drag_by((-5000, -5000));
    assert_eq!(desk.settled_area(1), Area::new(-652, 0, 700, 500));
    desk.drag_by((5000, 5000));
    assert_eq!(desk.settled_area(1), Area::new(1872, 1032, 700, 500));
}

#[test]
fn a_resize_keeps_the_far_corner_whatever_size_the_application_takes() {
    let mut desk = two_windows();
    desk.window(1).unwrap().min_size = (0, 200);
    desk.set_pointer((30, 30));
    desk.start_corner_drag(1);
    desk.drag_by((100, 1000));
    assert!(desk.manage().ends_with(&[(1, Order::StartDrag(TOP | LEFT)), (1, Order::Propose(600, 200))]));
    desk.window(1).unwrap().size = Some((595, 210));
    assert!(desk.render().contains(&(1, Order::Position(131, 316))));
}

#[test]
fn maximize_and_fullscreen_give_the_old_place_back() {
    let mut desk = two_windows();
    let home = desk.settled_area(2);
    desk.set_maximized(2, true);
    assert_eq!(desk.settled_area(2), SCREEN);
    desk.set_fullscreen(2, true, Some(7));
    assert!(desk.transact().contains(&(2, Order::Fullscreen(Some(0)))));
    desk.set_fullscreen(2, false, None);
    assert_eq!(desk.settled_area(2), SCREEN);
    desk.set_maximized(2, false);
    assert_eq!(desk.settled_area(2), home);
}

#[test]
fn windows_fit_a_smaller_screen_and_go_back_on_a_larger_one() {
    let mut desk = two_windows();
    let homes = [1, 2].map(|id| desk.settled_area(id));
    desk.set_screen(0, Area::new(0, 0, 660, 400));
    assert_eq!([1, 2].map(|id| desk.settled_area(id)), [Area::new(2, 2, 656, 396), Area::new(18, 26, 640, 360)]);
    desk.set_screen(0, SCREEN);
    assert_eq!([1, 2].map(|id| desk.settled_area(id)), homes);
}

#[test]
fn a_window_comes_back_from_a_screen_that_is_unplugged() {
    let mut desk = two_windows();
    desk.set_screen(1, Area::new(1920, 0, 1920, 1080));
    desk.start_drag(1, 0);
    desk.drag_by((2500, 0));
    desk.end_drag();
    assert_eq!(desk.settled_area(1).x, 2526);
    desk.remove_screen(1);
    assert_eq!(desk.settled_area(1).right(), 1918);
}

#[test]
fn a_new_window_larger_than_the_screen_is_cut_down() {
    let mut desk = two_windows();
    desk.open(3, (3840, 2160));
    assert_eq!(desk.settled_area(3), SCREEN.inset(BORDER_WIDTH));
}

#[test]
fn adopted_windows_keep_their_places_and_the_focus() {
    let mut desk = Desk::default();
    desk.set_screen(0, SCREEN);
    for id in [1, 2] {
        desk.add(id);
        desk.window(id).unwrap().size = Some((300, 200));
        desk.adopt(id, (1800, 500), false, false);
    }
    desk.adopt_focus(Some(1));
    assert_eq!((desk.settled_area(2), desk.focused()), (Area::new(1800, 500, 300, 200), Some(1)));
}
