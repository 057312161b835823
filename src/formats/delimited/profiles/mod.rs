//! Tables with a row for each taxon and a column for each locus: allele profiles, characters or doses of alleles.

mod calls;
mod codes;
mod trial;

pub(super) use self::trial::trial;

use self::calls::Calls;
use self::codes::{Call, call};
use super::Dialect;
use super::sample::is_blank;
use crate::base::{Result, counted, some_names};
use crate::data::{Alignment, Alphabet};
use crate::formats::grid::check_names;
use crate::formats::options::ReadOptions;
use crate::formats::text::{Text, excerpt};

pub(super) struct Layout {
    dialect: Dialect,
    /// The number of the line of the first row.
    first_line: usize,
    /// For every column.
    headings: Vec<Vec<u8>>,
    /// The columns that are loci.
    loci: Vec<usize>,
    /// A column of better names than the first's, if they turn out to be distinct.
    alias: Option<usize>,
    /// What the header shows the columns to be.
    alphabet: Option<Alphabet>,
}

/// A line as names and a call for each locus.
struct Row {
    name: Vec<u8>,
    alias: Vec<u8>,
    calls: Vec<Call>,
}

impl Layout {
    fn row<F: AsRef<[u8]>>(&self, fields: &[F]) -> Result<Row, String> {
        let name = fields[0].as_ref();
        let used = fields.iter().rposition(|field| !field.as_ref().is_empty()).map_or(0, |last| last + 1);
        let needed = self.loci.last().map_or(0, |last| last + 1);
        if fields.len() < needed || used > self.headings.len() {
            return Err(format!(
                "'{}' has {} cells, but the header has {}; the file is truncated, or a cell is lost or extra",
                excerpt(name),
                fields.len(),
                self.headings.len()
            ));
        }
        let mut calls = Vec::with_capacity(self.loci.len());
        for &column in &self.loci {
            let field = fields[column].as_ref();
            calls.push(call(field).ok_or_else(|| {
                format!(
                    "'{}' of '{}' at '{}' is no allele, state or code for a missing one; correct it, or write -",
                    excerpt(field),
                    excerpt(name),
                    excerpt(&self.headings[column])
                )
            })?);
        }
        let alias = self.alias.and_then(|column| fields.get(column)).map(|field| field.as_ref().to_vec());
        Ok(Row { name: name.to_vec(), alias: alias.unwrap_or_default(), calls })
    }
}

pub(super) fn read(text: &mut Text<'_>, layout: &Layout, options: &ReadOptions) -> Result<Alignment> {
    text.skip_to(layout.first_line);
    let parse = |line: &[u8]| {
        (!is_blank(line, layout.dialect)).then(|| layout.row(&layout.dialect.fields(line).collect::<Vec<_>>()))
    };
    let mut calls = Calls::new(layout.loci.len());
    let (mut names, mut aliases, mut lines) = (Vec::new(), Vec::new(), Vec::new());
    while let block = text.parse_block(parse)?
        && !block.is_empty()
    {
        for (line, row) in block {
            let Some(row) = row else { continue };
            let row = row.map_err(|message| text.origin.error(line, message))?;
            names.push(text.origin.decode(&row.name));
            aliases.push(text.origin.decode(&row.alias));
            lines.push(line);
            calls.add(row.calls);
        }
    }
    let origin = &text.origin;
    let mut named_by = 0;
    if let Some(column) = layout.alias
        && check_names(origin, &aliases, &lines).is_ok()
    {
        names = aliases;
        named_by = column;
    }
    check_names(origin, &names, &lines)?;
    let is_left_out = |column: &usize| *column > 0 && *column != named_by && layout.loci.binary_search(column).is_err();
    let left_out: Vec<String> =
        (0..layout.headings.len()).filter(is_left_out).map(|column| excerpt(&layout.headings[column])).collect();
    if !left_out.is_empty() {
        origin.warn(&format!("the columns {} are no loci, and were passed over", some_names(&left_out)));
    }
    let alphabet = calls.alphabet(layout.alphabet, origin, options)?;
    let loci = match alphabet {
        Alphabet::Characters => counted(layout.loci.len(), "character", "characters"),
        _ => counted(layout.loci.len(), "locus", "loci"),
    };
    let [first, last] =
        [layout.loci[0], layout.loci[layout.loci.len() - 1]].map(|column| excerpt(&layout.headings[column]));
    origin.note_layout(format!("a table of {loci} from '{first}' to '{last}', names in column {}", named_by + 1));
    let mut headings = Vec::new();
    if options.tree_taxa.is_some() {
        // chewBBACA's loci are named after their files, with or without the ending.
        let whole = layout.loci.iter().map(|&column| &layout.headings[column][..]);
        headings.extend(whole.map(|heading| heading.strip_suffix(b".fasta").unwrap_or(heading)));
    }
    let loci = calls.pack(names.len(), alphabet, &headings);
    Ok(Alignment::of_loci(names, loci, alphabet))
}
