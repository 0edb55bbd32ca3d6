//! How `memory_limit` is shared out, so that whether a sort can spill does not depend on what runs beside it.
//!
//! In DataFusion's own pools a sort fills its share and then needs more to merge what it spills, which fails if another
//! operator has taken that meanwhile. Here each sort and each merge has an allowance that no other can use up.

use std::fmt;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use datafusion::common::resources_err;
use datafusion::error::Result;
use datafusion::execution::memory_pool::{MemoryConsumer, MemoryLimit, MemoryPool, MemoryReservation};
use datafusion::prelude::SessionConfig;

#[derive(Debug, Default)]
pub(crate) struct Allowances {
    limit: usize,
    spillers: AtomicUsize,
    reserved: AtomicUsize,
    /// What is held by operators that can neither spill nor work in less, such as a join's table.
    fixed: AtomicUsize,
}

impl Allowances {
    /// Also sizes the work to the limit: one partition, and batches of which several fit an allowance.
    pub(crate) fn new(limit: usize, config: &mut SessionConfig) -> Self {
        *config = config.clone().with_target_partitions(1).with_batch_size((limit / 16_384).clamp(128, 8192));
        let execution = &mut config.options_mut().execution;
        execution.sort_spill_reservation_bytes = execution.sort_spill_reservation_bytes.min(limit / 64);
        execution.sort_in_place_threshold_bytes = execution.sort_in_place_threshold_bytes.min(limit / 64);
        Self { limit, ..Self::default() }
    }
}

fn is_merge(consumer: &MemoryConsumer) -> bool {
    ["ExternalSorterMerge", "SortPreservingMerge"].iter().any(|name| consumer.name().starts_with(name))
}

fn is_fixed(consumer: &MemoryConsumer) -> bool {
    !consumer.can_spill() && !is_merge(consumer)
}

impl MemoryPool for Allowances {
    fn name(&self) -> &str {
        "allowances"
    }

    fn register(&self, consumer: &MemoryConsumer) {
        self.spillers.fetch_add(consumer.can_spill().into(), Relaxed);
    }

    fn unregister(&self, consumer: &MemoryConsumer) {
        self.spillers.fetch_sub(consumer.can_spill().into(), Relaxed);
    }

    fn grow(&self, reservation: &MemoryReservation, additional: usize) {
        self.reserved.fetch_add(additional, Relaxed);
        if is_fixed(reservation.consumer()) {
            self.fixed.fetch_add(additional, Relaxed);
        }
    }

    fn shrink(&self, reservation: &MemoryReservation, shrink: usize) {
        self.reserved.fetch_sub(shrink, Relaxed);
        if is_fixed(reservation.consumer()) {
            self.fixed.fetch_sub(shrink, Relaxed);
        }
    }

    fn try_grow(&self, reservation: &MemoryReservation, additional: usize) -> Result<()> {
        let consumer = reservation.consumer();
        let (held, allowed) = if is_fixed(consumer) {
            (self.fixed.load(Relaxed), self.limit)
        } else if is_merge(consumer) {
            // Merging a sort's batches takes up to twice what they hold.
            (reservation.size(), self.limit / 3 * 2)
        } else if reservation.size() == 0 {
            // With nothing to spill, an operator could only fail.
            (0, usize::MAX)
        } else {
            (reservation.size(), (self.limit / 3 / self.spillers.load(Relaxed).max(1)).max(self.limit / 8))
        };
        if held.saturating_add(additional) > allowed {
            return resources_err!("{} holds {held} bytes and needs {additional} more.", consumer.name());
        }
        self.grow(reservation, additional);
        Ok(())
    }

    fn reserved(&self) -> usize {
        self.reserved.load(Relaxed)
    }

    fn memory_limit(&self) -> MemoryLimit {
        MemoryLimit::Finite(self.limit)
    }
}

impl fmt::Display for Allowances {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "allowances within {} bytes", self.limit)
    }
}
