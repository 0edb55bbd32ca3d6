//! DataFusion and Ballista sessions over a groundwatch store.
