//! The groundwatch report, as HTML, CSV and Excel.
