//! The interactive prompt.

use std::io;
use std::path::PathBuf;

use rustyline::error::ReadlineError;
use rustyline::{Config, DefaultEditor};

use crate::console::{Console, print_piece};
use crate::error::{Error, Result};
use crate::output::Format;
use crate::script::{Piece, Script};

const HISTORY_ENTRIES: usize = 1000;

impl Console {
    /// Reads statements from the terminal until the user quits. Each one sees the newest data.
    pub async fn prompt(&self, format: Format) -> Result<()> {
        // A wrong store or run is told before anything is typed.
        self.session().await?;
        let config = Config::builder().max_history_size(HISTORY_ENTRIES).map_err(io::Error::other)?.build();
        let mut editor = DefaultEditor::with_config(config).map_err(io::Error::other)?;
        // The prompt is of use without a history on disk, so a failure to keep one is passed over.
        let history = history_file();
        if let Some(path) = &history {
            let _ = editor.load_history(path);
        }
        eprintln!(r"End a statement with a semicolon. \d lists the tables, \? gives help, \q quits.");

        let mut script = Script::default();
        loop {
            let typed = match editor.readline(if script.is_unfinished() { "        ...> " } else { "groundwatch> " }) {
                Ok(typed) => typed,
                Err(ReadlineError::Interrupted) => {
                    script.take();
                    continue;
                }
                Err(ReadlineError::Eof) => return Ok(()),
                Err(error) => return Err(io::Error::other(error).into()),
            };
            for mut piece in typed.split('\n').filter_map(|line| script.push(line)) {
                match &mut piece {
                    Piece::Quit => return Ok(()),
                    Piece::Sql { text, line } => {
                        *line = 1;
                        let _ = editor.add_history_entry(text.trim_end());
                        if let Some(path) = &history {
                            let _ = editor.append_history(path);
                        }
                    }
                    Piece::Help | Piece::UnknownCommand(_) => {}
                }
                self.answer(&piece, format).await?;
            }
        }
    }

    /// Fails only if the terminal does.
    async fn answer(&self, piece: &Piece, format: Format) -> Result<()> {
        let printing = Box::pin(async { print_piece(&self.session().await?, piece, format).await });
        tokio::select! {
            // A signal is heard only from the first poll on, which must come before the query's.
            biased;
            _ = tokio::signal::ctrl_c() => eprintln!("Stopped."),
            outcome = printing => match outcome {
                Ok(()) | Err(Error::Io(_)) => return outcome,
                Err(error) => eprintln!("error: {error}"),
            },
        }
        Ok(())
    }
}

fn history_file() -> Option<PathBuf> {
    let state = std::env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
    let folder = state.or_else(|| Some(std::env::home_dir()?.join(".local/state")))?.join("groundwatch");
    std::fs::create_dir_all(&folder).ok()?;
    Some(folder.join("sql_history"))
}
