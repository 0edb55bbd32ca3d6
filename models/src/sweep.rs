//! Least squares by the sweep operator, which a general solver cannot replace here: it skips a term that the others
//! already explain, and adds a term to a finished fit at almost no cost.

/// Cross products of some terms and, last, of the values that they are to explain.
#[derive(Debug, Clone)]
pub(crate) struct Products {
    size: usize,
    cells: Vec<f64>,
    /// Each term's own square before any sweep, to tell a pivot from rounding error.
    squares: Vec<f64>,
    fitted: Vec<bool>,
    /// ln of the determinant of the fitted terms' products.
    pub(crate) ln_determinant: f64,
}

pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(left, right)| left * right).sum()
}

impl Products {
    pub(crate) fn new(columns: &[Vec<f64>]) -> Self {
        let size = columns.len();
        let mut cells = vec![0.0; size * size];
        for row in 0..size {
            for column in 0..=row {
                let product = dot(&columns[row], &columns[column]);
                cells[row * size + column] = product;
                cells[column * size + row] = product;
            }
        }
        let squares = (0..size).map(|term| cells[term * size + term]).collect();
        Self { size, cells, squares, fitted: vec![false; size], ln_determinant: 0.0 }
    }

    fn at(&self, row: usize, column: usize) -> f64 {
        self.cells[row * self.size + column]
    }

    /// Holds a term that is not yet fitted towards zero, as an observation of that weight would.
    pub(crate) fn restrain(&mut self, term: usize, weight: f64) {
        self.cells[term * self.size + term] += weight;
    }

    /// Adds a term to the fit, unless those in it explain the term.
    pub(crate) fn fit(&mut self, term: usize) {
        let (size, pivot) = (self.size, self.at(term, term));
        if pivot <= 1e-9 * self.squares[term] + 1e-12 {
            return;
        }
        let old = self.cells[term * size..][..size].to_vec();
        for (row, cells) in self.cells.chunks_exact_mut(size).enumerate() {
            let factor = old[row] / pivot;
            if row == term {
                cells.iter_mut().for_each(|cell| *cell /= pivot);
                cells[term] = -1.0 / pivot;
            } else {
                cells.iter_mut().zip(&old).for_each(|(cell, old)| *cell -= factor * old);
                cells[term] = factor;
            }
        }
        self.fitted[term] = true;
        self.ln_determinant += pivot.ln();
    }

    /// The same fit, seen through some of its terms and the values, which must come last.
    pub(crate) fn only(&self, kept: &[usize]) -> Self {
        Self {
            size: kept.len(),
            cells: kept.iter().flat_map(|row| kept.iter().map(|column| self.at(*row, *column))).collect(),
            squares: kept.iter().map(|term| self.squares[*term]).collect(),
            fitted: kept.iter().map(|term| self.fitted[*term]).collect(),
            ln_determinant: self.ln_determinant,
        }
    }

    /// Pools the products of another set of rows. Neither may have a fitted term.
    pub(crate) fn add(&mut self, other: &Self) {
        self.cells.iter_mut().zip(&other.cells).for_each(|(cell, other)| *cell += other);
        self.squares.iter_mut().zip(&other.squares).for_each(|(square, other)| *square += other);
    }

    pub(crate) fn rank(&self) -> usize {
        self.fitted.iter().filter(|fitted| **fitted).count()
    }

    pub(crate) fn coefficient(&self, term: usize) -> f64 {
        if self.fitted[term] { self.at(term, self.size - 1) } else { 0.0 }
    }

    /// A coefficient's variance for noise of variance 1.
    pub(crate) fn variance(&self, term: usize) -> f64 {
        if self.fitted[term] { -self.at(term, term) } else { f64::INFINITY }
    }

    pub(crate) fn residual_squares(&self) -> f64 {
        self.at(self.size - 1, self.size - 1).max(0.0)
    }

    /// What one more term would do to a fit of `columns`; `None` if the fit explains it.
    pub(crate) fn try_term(&self, columns: &[Vec<f64>], term: &[f64], watched: usize) -> Option<Trial> {
        let values = self.size - 1;
        let cross = |index: usize| if self.fitted[index] { dot(&columns[index], term) } else { 0.0 };
        let crosses: Vec<f64> = (0..values).map(cross).collect();
        let along = |row: usize| dot(&self.cells[row * self.size..][..values], &crosses);
        let square = dot(term, term);
        let pivot = square + (0..values).map(|row| crosses[row] * along(row)).sum::<f64>();
        (pivot > 1e-4 * square).then(|| {
            let coefficient = (dot(&columns[values], term) - along(values)) / pivot;
            Trial {
                coefficient,
                residual_squares: (self.residual_squares() - coefficient * coefficient * pivot).max(0.0),
                watched: self.coefficient(watched) + coefficient * along(watched),
            }
        })
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Trial {
    pub(crate) coefficient: f64,
    pub(crate) residual_squares: f64,
    /// The new coefficient of the watched term.
    pub(crate) watched: f64,
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 32, ..ProptestConfig::default() })]

        #[test]
        fn agrees_with_the_normal_equations(numbers in prop::collection::vec(-1.0..1.0_f64, 48)) {
            let terms = DMatrix::from_column_slice(12, 3, &numbers[..36]);
            let values = DVector::from_column_slice(&numbers[36..]);
            let expected = terms.tr_mul(&terms).cholesky().unwrap().solve(&terms.tr_mul(&values));
            let squares = (&values - &terms * &expected).norm_squared();

            // The second column repeats the first, and the third term is only tried.
            let columns = [0, 0, 12, 36].map(|start| numbers[start..start + 12].to_vec());
            let mut products = Products::new(&columns);
            (0..3).for_each(|term| products.fit(term));
            let trial = products.try_term(&columns, &numbers[24..36], 2).unwrap();
            prop_assert_eq!(products.rank(), 2);
            prop_assert!((trial.coefficient - expected[2]).abs() < 1e-9 && (trial.watched - expected[1]).abs() < 1e-9);
            prop_assert!((trial.residual_squares - squares).abs() < 1e-9);
        }
    }
}
