//! Tables with a column for each taxon and a row for each gene, locus or marker.

mod cells;
mod layout;

pub(in crate::formats) use self::layout::{Layout, layout};

use self::cells::Cells;
use self::layout::is_among;
use super::calls::Calls;
use super::codes::{Call, is_total};
use super::{check_width, finish, no_call};
use crate::base::{Result, some_names};
use crate::data::{Alignment, Alphabet};
use crate::formats::delimited::sample::is_blank;
use crate::formats::grid::check_names;
use crate::formats::options::ReadOptions;
use crate::formats::origin::Origin;
use crate::formats::text::{Text, excerpt};

enum Row {
    Blank,
    /// It has totals or units.
    Other,
    Locus(Vec<u8>, Vec<Call>),
}

impl Layout {
    fn row(&self, line: &[u8]) -> Result<Row, String> {
        if is_blank(line, self.dialect) {
            return Ok(Row::Blank);
        }
        let fields: Vec<_> = self.dialect.fields(line).skip(usize::from(self.has_row_numbers)).collect();
        if fields.is_empty() || fields[0].is_empty() || is_total(&fields[0]) {
            return Ok(Row::Other);
        }
        check_width(&fields, self.taxa[self.taxa.len() - 1] + 1, self.headings.len())?;
        let cell = |&column: &usize| match self.reference_for_dots {
            Some(reference) if *fields[column] == *b"." => &fields[reference][..],
            _ => &fields[column][..],
        };
        let cells: Vec<&[u8]> = self.taxa.iter().map(cell).collect();
        let calls = self.cells.read(&cells);
        let calls = calls.map_err(|taxon| no_call(cells[taxon], &self.headings[self.taxa[taxon]], &fields[0]))?;
        // A chromosome names a locus only together with its position.
        let name_columns = if is_among(&self.headings[0], "chr,chrom,chromosome") { 2 } else { 1 };
        Ok(Row::Locus(fields[..name_columns].join(&b':'), calls))
    }
}

pub(in crate::formats) fn read(text: &mut Text<'_>, layout: &Layout, options: &ReadOptions) -> Result<Alignment> {
    if layout.cells == Cells::Genotypes && options.sites_to_match.is_some() {
        return Err(text.origin.error(None, "two tables of genotypes cannot be joined; put all the taxa in one"));
    }
    text.skip_to(layout.header_line + 1);
    let names: Vec<String> = layout.taxa.iter().map(|&column| text.origin.decode(&layout.headings[column])).collect();
    check_names(&text.origin, &names, &vec![layout.header_line; names.len()])?;
    let (mut calls, mut loci, mut other_lines) = (Calls::new(), Vec::new(), Vec::new());
    while let block = text.parse_block(|line| layout.row(line))?
        && !block.is_empty()
    {
        for (line, row) in block {
            match row.map_err(|message| text.origin.error(line, message))? {
                Row::Blank => {}
                Row::Other => other_lines.push(line.to_string()),
                Row::Locus(name, row) => {
                    loci.push(name);
                    calls.add_locus(row);
                }
            }
        }
    }
    let origin = &text.origin;
    if loci.is_empty() {
        return Err(origin.error(layout.header_line, "the table has a header but no named rows"));
    }
    if !other_lines.is_empty() {
        origin.warn(&format!("the lines {} name no locus, and were passed over", some_names(&other_lines)));
    }
    let others = (1..layout.headings.len()).filter(|column| layout.taxa.binary_search(column).is_err());
    let others: Vec<String> = others.map(|column| excerpt(&layout.headings[column])).collect();
    if !others.is_empty() && layout.cells != Cells::Genes {
        origin.warn(&format!("the columns {} are no taxa, and were passed over", some_names(&others)));
    }
    let shown = match layout.cells {
        Cells::Genotypes => Some(Alphabet::Genotypes),
        Cells::Markers if options.format.is_none() => as_doses(&mut calls, origin, options),
        _ if is_among(&layout.headings[0], "geneid") => Some(Alphabet::Alleles),
        _ => None,
    };
    calls.settle(origin, layout.cells == Cells::Markers || options.alphabet == Some(Alphabet::Genotypes));
    if layout.reference_for_dots.is_some() {
        origin.note_layout("dots repeat the reference");
    }
    let place = format!("with its taxa in columns: {}", some_names(&names));
    finish(origin, names, calls, &loci, shown, &place, options)
}

/// Returns the alphabet of genotypes if the calls of markers are doses.
fn as_doses(calls: &mut Calls, origin: &Origin, options: &ReadOptions) -> Option<Alphabet> {
    if options.alphabet.is_some_and(|alphabet| alphabet != Alphabet::Genotypes) {
        return None;
    }
    let has = |calls: &Calls, wanted: Call| calls.all().any(|call| *call == wanted);
    if calls.all().any(|call| matches!(call, Call::Number(3..=8 | 10..))) {
        origin.warn("numbers above 2 were read as unordered states; give the doses of polyploids as VCF");
        return None;
    }
    // This is EIGENSTRAT's code for no call.
    calls.make_missing(|call| *call == Call::Number(9));
    let has_bases = calls.all().any(|call| matches!(call, Call::Letter(letter) if *letter != b'N'));
    (has(calls, Call::Number(2)) && !has_bases).then_some(Alphabet::Genotypes)
}
