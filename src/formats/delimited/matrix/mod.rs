//! Matrices in tables: square or one triangle, with or without the diagonal and the names.

mod candidates;
mod layout;
mod placer;
mod trial;

pub(super) use self::layout::Layout;
pub(super) use self::trial::trials;

use self::layout::Row;
use self::placer::{Placer, Step, Taxon};
use super::sample::{is_blank, is_counting};
use crate::base::{Choice, Result, some_names};
use crate::data::Distances;
use crate::formats::grid::{Grid, check_count};
use crate::formats::options::{Labels, ReadOptions};
use crate::formats::origin::Origin;
use crate::formats::shape::Shape;
use crate::formats::similarity::Meaning;
use crate::formats::taxon_list::TaxonList;
use crate::formats::text::Text;

/// Reads one matrix, and leaves the lines after it.
pub(super) fn read(
    text: &mut Text<'_>,
    layout: &Layout,
    list: Option<&TaxonList>,
    options: &ReadOptions,
) -> Result<Distances> {
    text.skip_to(layout.first_line);
    if let Some(header) = &layout.header {
        check_count(&text.origin, header.line, header.names.len())?;
    }
    text.origin.note_layout(layout.describe());
    if let Some(notes) = &layout.notes {
        let place = if notes.headings.is_empty() {
            format!("from column {} on", notes.first + 1)
        } else {
            format!("under {}", some_names(&notes.headings))
        };
        text.origin.warn(&format!("the notes {place} were passed over"));
    }
    let notes = layout.notes.as_ref().map(|notes| notes.first);
    let parse = |line: &[u8]| {
        (!is_blank(line, layout.dialect)).then(|| Row::new(layout.dialect.cells(line), layout.labels, notes))
    };
    // What follows the matrix is parsed again, so take little of it.
    let most_lines = layout.taxa.map_or(super::SAMPLE_LINES * 8, |taxa| taxa + 1);
    let mut placer = Placer::new(layout);
    let mut grid = Grid::new(options);
    let mut last_line = layout.first_line;
    'blocks: while let block = text.peek_block(most_lines, parse)?
        && !block.is_empty()
    {
        for (line, row) in block {
            match row.map_or(Step::Skipped, |row| placer.step(line, row)) {
                Step::Placed(strip) => grid.add(&text.origin, line, strip.row, strip.first_column, strip.values)?,
                Step::Skipped => {}
                Step::Misfit(message) => return Err(text.origin.error(line, message)),
                Step::Ended => {
                    if !placer.is_full() {
                        text.origin
                            .warn(&format!("line {line} was taken for the end of the matrix, not for one of its rows"));
                    }
                    break 'blocks;
                }
            }
            text.skip_line();
            last_line = line;
        }
    }
    placer.check_end().map_err(|message| text.origin.error(last_line, message))?;
    if layout.shape == Shape::Square
        && let Some(side) = placer.filled_side()
    {
        text.origin.note_layout(format!("values in its {} triangle", side.word()));
    }
    grid.meaning = meaning(&text.origin, layout, placer.mark.as_deref());
    let count = placer.count();
    let mut taxa = placer.taxa;
    taxa.resize_with(count, Taxon::default);
    let lines: Vec<usize> = taxa.iter().map(|taxon| taxon.line.max(1)).collect();
    let names = names(&text.origin, layout, &taxa, list)?;
    grid.finish(&text.origin, names, &lines, options)
}

/// What the mark on the diagonal, the file's name or its titles say that the values are.
fn meaning(origin: &Origin, layout: &Layout, mark: Option<&[u8]>) -> Meaning {
    let extension = [".mibs", ".king", ".rel"].into_iter().find(|extension| origin.path.ends_with(extension));
    match (mark, extension) {
        (Some(b"ID"), _) => Meaning::Similarities("the diagonal is marked ID, for identical".to_owned()),
        (_, Some(extension)) => Meaning::Similarities(format!("PLINK's {extension} files hold those")),
        _ => layout.meaning.clone(),
    }
}

/// The table's own names; or, where it has none or only numbers its taxa, those of the list.
fn names(origin: &Origin, layout: &Layout, taxa: &[Taxon], list: Option<&TaxonList>) -> Result<Vec<String>> {
    let is_unnamed = |(place, taxon): (usize, &Taxon)| taxon.name.as_ref().is_none_or(|name| is_counting(name, place));
    if let Some(list) = list
        && taxa.iter().enumerate().all(is_unnamed)
    {
        return list.names_for(origin, taxa.len());
    }
    if list.is_some_and(|list| list.found.is_none()) {
        return Err(origin.error(None, "the table has names of its own; drop --names"));
    }
    if layout.label_kind() == Labels::None {
        origin.warn("the table has no names, so its taxa are numbered from 1; --names FILE gives them names");
    }
    let mut names = Vec::with_capacity(taxa.len());
    for (place, taxon) in taxa.iter().enumerate() {
        names.push(taxon.name.as_ref().map_or((place + 1).to_string(), |name| origin.decode(name)));
    }
    // Some programs copy FASTA's mark along with the name.
    if names.iter().all(|name| name.starts_with('>')) {
        names = names.iter().map(|name| name[1..].to_owned()).collect();
    }
    Ok(names)
}
