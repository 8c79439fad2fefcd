//! Sparse matrices that are built row by row.

use super::dense::denoised;

/// Compressed rows. The columns of a row are distinct, and in no order.
#[derive(Clone, Debug)]
pub(crate) struct Sparse {
    width: usize,
    /// Where each row starts, and where the last one ends.
    starts: Vec<usize>,
    columns: Vec<u32>,
    entries: Vec<f64>,
}

impl Sparse {
    /// A matrix with `width` columns, and no rows yet.
    pub(crate) fn new(width: usize) -> Self {
        Self { width, starts: vec![0], columns: Vec::new(), entries: Vec::new() }
    }

    pub(crate) fn from_rows(width: usize, rows: Vec<Vec<(u32, f64)>>) -> Self {
        let mut matrix = Self::new(width);
        rows.into_iter().for_each(|row| matrix.push_row(row));
        matrix
    }

    /// Appends a row of `(column, entry)`, without its zeros.
    pub(crate) fn push_row(&mut self, row: impl IntoIterator<Item = (u32, f64)>) {
        for (column, entry) in row {
            if entry != 0.0 {
                self.columns.push(column);
                self.entries.push(entry);
            }
        }
        self.starts.push(self.columns.len());
    }

    pub(crate) fn height(&self) -> usize {
        self.starts.len() - 1
    }

    pub(crate) fn width(&self) -> usize {
        self.width
    }

    /// All entries that are not zero.
    pub(crate) fn entries(&self) -> &[f64] {
        &self.entries
    }

    #[inline]
    pub(crate) fn row(&self, i: usize) -> impl Iterator<Item = (u32, f64)> + Clone + '_ {
        let range = self.starts[i]..self.starts[i + 1];
        self.columns[range.clone()].iter().copied().zip(self.entries[range].iter().copied())
    }

    pub(crate) fn transposed(&self) -> Self {
        let mut starts = vec![0; self.width + 2];
        self.columns.iter().for_each(|&column| starts[column as usize + 2] += 1);
        (2..starts.len()).for_each(|i| starts[i] += starts[i - 1]);
        let mut columns = vec![0; self.columns.len()];
        let mut entries = vec![0.0; self.entries.len()];
        for i in 0..self.height() {
            for (column, entry) in self.row(i) {
                let next = &mut starts[column as usize + 1];
                (columns[*next], entries[*next]) = (i as u32, entry);
                *next += 1;
            }
        }
        starts.pop();
        Self { width: self.height(), starts, columns, entries }
    }

    /// `self · other`, without the entries that cancel.
    pub(crate) fn times(&self, other: &Self) -> Self {
        let mut product = Self::new(other.width);
        // For each column, the sum and the sum of the terms' sizes.
        let mut sums = vec![(0.0, 0.0); other.width];
        let mut touched = Vec::new();
        for i in 0..self.height() {
            for (inner, left) in self.row(i) {
                for (column, right) in other.row(inner as usize) {
                    let (sum, size) = &mut sums[column as usize];
                    if *size == 0.0 {
                        touched.push(column);
                    }
                    *sum += left * right;
                    *size += (left * right).abs();
                }
            }
            product.push_row(touched.drain(..).map(|column| {
                let (sum, size) = std::mem::take(&mut sums[column as usize]);
                (column, denoised(sum, size))
            }));
        }
        product
    }
}

/// A row of `(column, entry)` with distinct columns, in their order.
pub(super) fn sorted(mut row: Vec<(u32, f64)>) -> Vec<(u32, f64)> {
    row.sort_unstable_by_key(|&(column, _)| column);
    row
}

/// One row, summed entry by entry.
pub(crate) struct RowSum {
    sums: Vec<f64>,
    /// A column may repeat.
    touched: Vec<u32>,
}

impl RowSum {
    pub(crate) fn new(width: usize) -> Self {
        Self { sums: vec![0.0; width], touched: Vec::new() }
    }

    #[inline]
    pub(crate) fn add(&mut self, column: u32, entry: f64) {
        let sum = &mut self.sums[column as usize];
        if *sum == 0.0 {
            self.touched.push(column);
        }
        *sum += entry;
    }

    /// Appends the row to `matrix`, and starts the next.
    pub(crate) fn move_to(&mut self, matrix: &mut Sparse) {
        let Self { sums, touched } = self;
        matrix.push_row(touched.drain(..).map(|column| (column, std::mem::take(&mut sums[column as usize]))));
    }
}
