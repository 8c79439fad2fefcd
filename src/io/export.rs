//! Slices and matrices in the formats of other programs.

use super::{Slice, npy, npz, output, text};
use crate::{Result, error::FileError};
use std::{
    io::{self, Write},
    path::Path,
};

/// Writes a matrix in Matrix Market's coordinate format, `.mtx`, with every digit.
pub fn save_matrix(matrix: &sprs::CsMat<f64>, path: impl AsRef<Path>) -> Result<()> {
    output::write(path.as_ref(), |out| {
        writeln!(out, "%%MatrixMarket matrix coordinate real general")?;
        writeln!(out, "{} {} {}", matrix.rows(), matrix.cols(), matrix.nnz())?;
        matrix
            .iter()
            .try_for_each(|(value, (row, column))| writeln!(out, "{} {} {value:?}", row + 1, column + 1))
    })
}

impl Slice {
    /// Writes the slice, with every digit, in the format that the extension names.
    ///
    /// | extension | content |
    /// | --- | --- |
    /// | `.vti` | VTK image data, for ParaView. The axes of the slice are its x, y and z. |
    /// | `.npy` | The values, as a NumPy array with one index for each axis of the slice. |
    /// | `.npz` | That array as `values`, with the coordinates as `x`, `y` and `z`. |
    /// | `.csv` | A line of names, then the coordinates and value of each point. |
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.save_with(None, path.as_ref())
    }

    /// Writes the slice, with an `imaginary` part on the same points if there is one.
    pub(super) fn save_with(&self, imaginary: Option<&Self>, path: &Path) -> Result<()> {
        let parts: Vec<&Self> = [self].into_iter().chain(imaginary).collect();
        let dtype = if imaginary.is_some() { "<c16" } else { npy::FLOAT };
        let interleaved = |out: &mut dyn Write| {
            let values =
                (0..self.values().len()).flat_map(|n| parts.iter().map(move |part| part.values()[n]));
            npy::write_floats(out, &values.collect::<Vec<_>>())
        };
        match output::extension(path).as_str() {
            "vti" => output::write(path, |out| self.write_vtk(&parts, out)),
            "csv" => output::write(path, |out| self.write_csv(&parts, out)),
            "npy" => output::write(path, |out| {
                npy::write_header(out, dtype, &self.shape())?;
                interleaved(out)
            }),
            "npz" => npz::write(path, &Default::default(), &|writer| {
                for (name, coordinates) in ["x", "y", "z"].into_iter().zip(self.coordinates()) {
                    writer.floats(name, &[coordinates.len()], coordinates)?;
                }
                writer.array("values", (dtype, &self.shape()), &interleaved)
            }),
            _ => {
                let known = ".vti (VTK), .npy, .npz or .csv, or `Plot::slice` for a picture";
                Err(FileError::UnknownFormat { path: path.into(), known }.into())
            }
        }
    }

    fn write_csv(&self, parts: &[&Self], out: &mut dyn Write) -> io::Result<()> {
        let names: Vec<_> = self
            .labels
            .iter()
            .chain(parts.iter().map(|part| &part.name))
            .map(|name| text::csv(name))
            .collect();
        writeln!(out, "{}", names.join(","))?;
        for n in 0..self.values().len() {
            self.point(n)[..self.axes.len()].iter().try_for_each(|x| write!(out, "{x:?},"))?;
            let values: Vec<_> = parts.iter().map(|part| format!("{:?}", part.values()[n])).collect();
            writeln!(out, "{}", values.join(","))?;
        }
        Ok(())
    }

    fn write_vtk(&self, parts: &[&Self], out: &mut dyn Write) -> io::Result<()> {
        let (mut sizes, mut spacing) = ([1; 3], [1.0; 3]);
        for (k, x) in self.coordinates().iter().enumerate() {
            (sizes[k], spacing[k]) = (x.len(), (x[x.len() - 1] - x[0]) / (x.len() - 1) as f64);
        }
        let list = |numbers: &[f64]| numbers.iter().map(|x| format!("{x:?}")).collect::<Vec<_>>().join(" ");
        let (origin, spacing) = (list(&self.point(0)), list(&spacing));
        let extent = sizes.map(|size| format!("0 {}", size - 1)).join(" ");
        // VTK drops an array that has no name.
        let name_of = |part: &Self| text::xml(if part.name.trim().is_empty() { "u" } else { &part.name });
        let bytes = 8 * self.values().len() as u64;
        let array = |(part, place): (&&Self, u64)| {
            let (name, offset) = (name_of(part), place * (8 + bytes));
            format!(r#"<DataArray type="Float64" Name="{name}" format="appended" offset="{offset}"/>"#)
        };
        let arrays = parts.iter().zip(0..).map(array).collect::<Vec<_>>().join("\n");
        let name = name_of(self);
        write!(
            out,
            r#"<?xml version="1.0" encoding="UTF-8"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
<ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}">
<Piece Extent="{extent}">
<PointData Scalars="{name}">
{arrays}
</PointData>
</Piece>
</ImageData>
<AppendedData encoding="raw">
_"#
        )?;
        // In VTK the first axis runs fastest.
        let [nx, ny, nz] = sizes;
        for part in parts {
            out.write_all(&bytes.to_le_bytes())?;
            for (k, j) in (0..nz).flat_map(|k| (0..ny).map(move |j| (k, j))) {
                let row: Vec<_> = (0..nx).map(|i| part.values()[(i * ny + j) * nz + k]).collect();
                npy::write_floats(out, &row)?;
            }
        }
        writeln!(out, "\n</AppendedData>\n</VTKFile>")
    }
}
