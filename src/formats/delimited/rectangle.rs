//! A table of new taxa against those of a tree, as APPLES reads it: a header of names, and a name before each row.

use super::sample::{Cell, Line, Sample, is_blank};
use super::{Dialect, SAMPLE_BYTES};
use crate::base::{Error, NameIndex, Result};
use crate::data::matrix::Rectangle;
use crate::formats::grid::check_names;
use crate::formats::number;
use crate::formats::options::{Format, ReadOptions, Values};
use crate::formats::origin::Origin;
use crate::formats::text::{Text, excerpt};

/// The header and enough rows to tell their kind.
const SAMPLE_LINES: usize = 8;
const MOST_TITLES: usize = 3;
/// APPLES's mark for a missing distance.
const MISSING: f64 = -1.0;

pub(in crate::formats) struct Layout {
    dialect: Dialect,
    header_line: usize,
    columns: Vec<String>,
}

/// Nothing unless the file is read for a tree, and is a table of its taxa against others.
pub(in crate::formats) fn layout(text: &mut Text<'_>, options: &ReadOptions) -> Result<Option<Layout>> {
    let (Some(tree_taxa), None | Some(Format::Table)) = (&options.tree_taxa, options.format) else { return Ok(None) };
    let (lines, _) = text.peek_numbered(SAMPLE_LINES, SAMPLE_BYTES)?;
    let lines: Vec<(usize, Vec<u8>)> = lines.into_iter().map(|(number, line)| (number, line.to_vec())).collect();
    let lines: Vec<(usize, &[u8])> =
        lines.iter().filter(|line| !line.1.starts_with(b"# ")).map(|line| (line.0, &line.1[..])).collect();
    let dialect = Dialect::detect(&lines.iter().map(|line| line.1).collect::<Vec<_>>());
    let sample = Sample::new(dialect, &lines, false);
    let (index, origin) = (NameIndex::new(tree_taxa), &text.origin);
    // Titles may stand above the header, but a row of values is none.
    let mut starts = (0..sample.lines.len().min(MOST_TITLES + 1))
        .take_while(|&start| start == 0 || sample.lines[start].numbers() == 0);
    Ok(starts.find_map(|start| {
        headed_by(&sample.lines[start], &sample.lines[start + 1..], dialect, &index, origin, options)
    }))
}

fn headed_by(
    header: &Line<'_>,
    rows: &[Line<'_>],
    dialect: Dialect,
    tree_taxa: &NameIndex<'_>,
    origin: &Origin,
    options: &ReadOptions,
) -> Option<Layout> {
    let name = |cell: &Cell<'_>| origin.decode(&cell.text);
    let old = |names: &[String]| names.iter().filter(|name| tree_taxa.find(name).is_some()).count();
    let corners = corners(header, rows, old(&[name(&header.cells[0])]) > 0)?;
    let headings = &header.used()[corners..];
    let columns: Vec<String> = headings.iter().map(name).collect();
    let row_names: Vec<String> = rows.iter().map(|row| name(&row.cells[0])).collect();

    let is_fraction = |cell: &Cell<'_>| cell.value.is_some_and(|value| value.fract() > 0.0);
    // A list of pairs has two names in a row of three.
    let is_full = 2 * rows[0].cells[1..].iter().filter(|cell| cell.value.is_some()).count() >= rows[0].cells.len();
    // Whole numbers beside the tree's taxa could be their alleles.
    let are_distances = options.format.is_some() || rows.iter().flat_map(|row| &row.cells[1..]).any(is_fraction);
    let has_old_columns = old(&columns) >= 2 && !headings.iter().any(is_fraction);
    let has_old_rows =
        old(&row_names) >= 2 && are_distances && !headings.is_empty() && headings.iter().all(Cell::is_word);
    let is_square = old(&row_names) > 0 && row_names.iter().all(|row| columns.contains(row));
    let is_rectangle = is_full && (has_old_columns || has_old_rows) && !is_square;
    is_rectangle.then_some(Layout { dialect, header_line: header.number, columns })
}

/// The cells of the header that stand above the names of the rows: one or none. Nothing if it does not span the rows.
fn corners(header: &Line<'_>, rows: &[Line<'_>], begins_with_taxon: bool) -> Option<usize> {
    let corners = usize::from(!begins_with_taxon);
    let widest = rows.iter().map(|row| row.used().len()).max()?;
    // A row may end in empty cells, and any line in a separator.
    let spans = |corners: usize| (widest..=rows[0].cells.len()).contains(&(header.used().len() + 1 - corners));
    let has_name = !header.cells[0].is_empty();
    [corners, 1 - corners].into_iter().find(|&corners| spans(corners) && (corners == 1 || has_name))
}

pub(in crate::formats) fn read(text: &mut Text<'_>, layout: &Layout, options: &ReadOptions) -> Result<Rectangle> {
    let is_shaped = options.triangle.is_some() || options.labels.is_some() || options.diagonal.is_some();
    if is_shaped || options.names.is_some() || options.symmetrise || options.values == Values::Similarities {
        return Err(Error::Options(format!(
            "{} is a table of new against old taxa, which must hold distances and its own names; drop --similarity, \
             --symmetrise, --triangle, --labels, --diagonal and --names",
            text.origin.path
        )));
    }
    let columns = &layout.columns;
    check_names(&text.origin, columns, &vec![layout.header_line; columns.len()])?;
    text.skip_to(layout.header_line + 1);
    let parse = |line: &[u8]| (!is_blank(line, layout.dialect) && !line.starts_with(b"# ")).then(|| layout.row(line));
    let (mut rows, mut lines, mut values) = (Vec::new(), Vec::new(), Vec::new());
    while let block = text.parse_block(parse)?
        && !block.is_empty()
    {
        for (line, row) in block {
            let Some(row) = row else { continue };
            let (name, cells) = row.map_err(|message| text.origin.error(line, message))?;
            let name = text.origin.decode(&name);
            let own = columns.iter().position(|column| *column == name).map(|column| cells[column]);
            if let Some(own) = own.filter(|&own| own > 0.0 && options.values == Values::Detect) {
                let message = format!(
                    "'{name}' is {own} from itself, so these may be similarities; convert them, or pass --distances"
                );
                return Err(text.origin.error(line, message));
            }
            rows.push(name);
            lines.push(line);
            values.extend(cells);
        }
    }
    let origin = &text.origin;
    check_names(origin, &rows, &lines)?;
    if values.contains(&MISSING) {
        origin.warn("-1 was read as a missing distance");
        for value in values.iter_mut().filter(|value| **value == MISSING) {
            *value = f64::NAN;
        }
    }
    origin.note_layout(format!("a rectangle of {} by {} taxa", rows.len(), columns.len()));
    Rectangle::new(rows, columns.clone(), values).map_err(|error| origin.error(None, error.to_string()))
}

impl Layout {
    fn row(&self, line: &[u8]) -> Result<(Vec<u8>, Vec<f64>), String> {
        let mut fields: Vec<_> = self.dialect.fields(line).collect();
        let name = fields.remove(0).into_owned();
        while fields.len() > self.columns.len() && fields.last().is_some_and(|field| field.is_empty()) {
            fields.pop();
        }
        if fields.len() != self.columns.len() {
            return Err(format!(
                "'{}' has {} distances, but the header has {} taxa; the file is truncated, or a cell is lost or extra",
                excerpt(&name),
                fields.len(),
                self.columns.len()
            ));
        }
        let mut values = Vec::with_capacity(fields.len());
        for (field, column) in fields.iter().zip(&self.columns) {
            let fault = match number::cell(field, self.dialect.point) {
                Some(value) if value < 0.0 && value != MISSING => format!("{value} is negative; write NA for none"),
                Some(value) => {
                    values.push(value);
                    continue;
                }
                None => number::complaint(field),
            };
            return Err(format!("the distance between '{}' and '{column}': {fault}", excerpt(&name)));
        }
        Ok((name, values))
    }
}
