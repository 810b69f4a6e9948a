mod any_order;
mod rules;
mod world;
