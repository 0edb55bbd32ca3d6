//! Equipment under an external hazard, by a seeded Monte Carlo.

mod outcome;
mod site;
mod study;
#[cfg(test)]
mod tests;
mod trials;

pub use self::outcome::{Estimate, Figures, Outcome, RepairClass, sensitivity, spread};
pub use self::study::{InvalidStudy, Study};

impl Study {
    /// Runs on rayon's current pool. The result depends on the seed, and not on the number of threads.
    pub fn run(&self) -> Result<Outcome, InvalidStudy> {
        self.validate()?;
        let site = site::Site::build(self)?;
        let trials = self.trials()?;
        Ok(Outcome::new(self, &site, &trials::run(self, &site, trials), trials))
    }
}
