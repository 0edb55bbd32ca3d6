//! How a command's outcome becomes a message and an exit code.

use std::fmt;
use std::io::ErrorKind;
use std::process::ExitCode;

/// A failure with an exit code of its own. Every other one exits with 1.
#[derive(Debug)]
pub(crate) enum Exit {
    /// The command was called wrongly: 2.
    Usage(String),
    /// `run --check` found a breached norm or stale data: 3.
    Breach(String),
}

impl fmt::Display for Exit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Usage(message) | Self::Breach(message)) = self;
        f.write_str(message)
    }
}

impl std::error::Error for Exit {}

pub(crate) fn report(outcome: anyhow::Result<()>) -> ExitCode {
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    // A bare broken pipe is standard output's: whoever read it has seen enough.
    if error
        .chain()
        .next()
        .and_then(|error| error.downcast_ref::<std::io::Error>())
        .is_some_and(|error| error.kind() == ErrorKind::BrokenPipe)
    {
        return ExitCode::SUCCESS;
    }
    let mut message = error.to_string();
    for cause in error.chain().skip(1).map(ToString::to_string) {
        // DataFusion puts this before an error of ours, which the message may hold already.
        let cause = cause.trim_start_matches("External error: ");
        if !message.contains(cause) {
            message = format!("{message}: {cause}");
        }
    }
    let (label, code) = match error.downcast_ref() {
        Some(Exit::Usage(_)) => ("error", 2),
        Some(Exit::Breach(_)) => ("check failed", 3),
        None => ("error", 1),
    };
    eprintln!("{label}: {message}");
    ExitCode::from(code)
}
