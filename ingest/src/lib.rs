//! MQTT collection for groundwatch, with its journal and alarms.
