//! Writes distance matrices.

use std::io::Write;

use super::delimited::write_field;
use super::{newick, nexus, number};
use crate::base::choice::words;
use crate::base::parallel;
use crate::data::Distances;

/// Rows that one task formats.
const ROWS: usize = 16;

/// A layout that [`Distances::write`] can produce.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum MatrixFormat {
    /// A square PHYLIP matrix, with -1 for a missing distance.
    #[default]
    Phylip,
    /// PHYLIP's lower triangle.
    Lower,
    /// A tab-separated table with a header, and NA for a missing distance.
    Tsv,
    /// The same with commas.
    Csv,
    /// NEXUS TAXA and DISTANCES blocks.
    Nexus,
}

words!(MatrixFormat { "phylip" => Phylip, "lower" => Lower, "tsv" => Tsv, "csv" => Csv, "nexus" => Nexus });

impl Distances {
    /// Writes the matrix, with numbers that read back exactly.
    ///
    /// ```
    /// let distances = lsqtree::Distances::from_lower_triangle(vec!["a".into(), "b".into()], vec![0.5])?;
    /// let mut text = Vec::new();
    /// distances.write(&mut text, lsqtree::MatrixFormat::Csv)?;
    /// assert_eq!(text, b",a,b\na,0,0.5\nb,0.5,0\n");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// Those of `out`.
    pub fn write(&self, mut out: impl Write, format: MatrixFormat) -> std::io::Result<()> {
        let taxa = self.names.len();
        let mut header = String::new();
        match format {
            MatrixFormat::Phylip | MatrixFormat::Lower => header = format!("{taxa}\n"),
            MatrixFormat::Tsv | MatrixFormat::Csv => {
                for name in &self.names {
                    header.push(format.separator());
                    write_field(&mut header, name, format.separator());
                }
                header.push('\n');
            }
            MatrixFormat::Nexus => {
                header = nexus::write_taxa(&self.names)
                    + "BEGIN DISTANCES;\n  FORMAT TRIANGLE=BOTH DIAGONAL LABELS MISSING=?;\n  MATRIX\n";
            }
        }
        out.write_all(header.as_bytes())?;
        let starts: Vec<usize> = (0..taxa).step_by(ROWS).collect();
        for starts in starts.chunks(4 * rayon::current_num_threads()) {
            let format_rows = |&start: &usize| {
                let mut text = String::new();
                (start..taxa.min(start + ROWS)).for_each(|row| self.write_row(&mut text, row, format));
                text
            };
            for text in parallel::map(starts, 1, format_rows) {
                out.write_all(text.as_bytes())?;
            }
        }
        out.write_all(if format == MatrixFormat::Nexus { b"  ;\nEND;\n" } else { b"" })
    }

    fn write_row(&self, out: &mut String, row: usize, format: MatrixFormat) {
        let name = &self.names[row];
        let missing = match format {
            MatrixFormat::Phylip | MatrixFormat::Lower => {
                // PHYLIP counts bytes. A tab shows other readers where a name with spaces ends.
                out.extend([
                    name.as_str(),
                    &" ".repeat(10usize.saturating_sub(name.len())),
                    if name.contains(' ') { "\t" } else { "" },
                ]);
                "-1"
            }
            MatrixFormat::Tsv | MatrixFormat::Csv => {
                write_field(out, name, format.separator());
                "NA"
            }
            MatrixFormat::Nexus => {
                newick::write_name(out, name, nexus::PUNCTUATION);
                "?"
            }
        };
        for column in 0..if format == MatrixFormat::Lower { row } else { self.names.len() } {
            out.push(format.separator());
            match self.get(row, column) {
                Some(distance) => number::write(out, distance),
                None => out.push_str(missing),
            }
        }
        out.push('\n');
    }
}

impl MatrixFormat {
    fn separator(self) -> char {
        match self {
            Self::Tsv => '\t',
            Self::Csv => ',',
            _ => ' ',
        }
    }
}
