//! fits.
