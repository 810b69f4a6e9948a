mod any_order;
mod framing;
mod hostile;
mod rules;
mod world;
