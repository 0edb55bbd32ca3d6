//! What is true now: levels, open circuits, silence and earth tests. All data are synthetic.

mod cases;
mod fleet;
mod year;
