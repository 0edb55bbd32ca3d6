//! What every command starts from.

use crate::settings::Settings;

pub(crate) struct App {
    pub(crate) settings: Settings,
}
