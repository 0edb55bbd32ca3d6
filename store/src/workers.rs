//! Blocking work: off the runtime's threads, and on several cores.

use std::sync::Mutex;
use std::sync::PoisonError;

use crate::Result;

/// Each worker holds about a file's rows, so this bounds memory on a machine with many cores.
const MOST_WORKERS: usize = 4;

pub(crate) async fn blocking<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    tokio::task::spawn_blocking(work).await?
}

/// Works on every item, and stops at the first error.
pub(crate) fn for_each<T: Send>(items: &mut [T], work: impl Fn(&mut T) -> Result<()> + Sync) -> Result<()> {
    if items.len() < 2 {
        return items.iter_mut().try_for_each(work);
    }
    let workers = std::thread::available_parallelism().map_or(1, usize::from).min(MOST_WORKERS).min(items.len());
    let queue = Mutex::new(items.iter_mut());
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    let drain = || std::iter::from_fn(next).try_for_each(&work).inspect_err(|_| while next().is_some() {});
    std::thread::scope(|scope| {
        let threads: Vec<_> = (0..workers).map(|_| scope.spawn(drain)).collect();
        threads
            .into_iter()
            .try_for_each(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}
