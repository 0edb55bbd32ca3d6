//! Embeds every file of queries/, so that a new result needs no list to be kept by hand.

use std::path::PathBuf;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let variable = |name| env::var_os(name).map(PathBuf::from).ok_or_else(|| io::Error::other(name));
    let folder = variable("CARGO_MANIFEST_DIR")?.join("../queries");
    println!("cargo::rerun-if-changed={}", folder.display());
    let mut paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "sql"));
    paths.sort();
    let entries: String = (paths.iter())
        .map(|path| format!("({:?}, include_str!({path:?})),\n", path.file_stem().unwrap_or_default()))
        .collect();
    fs::write(variable("OUT_DIR")?.join("queries.rs"), format!("&[{entries}]"))
}
