//! Lists the layouts that a sample might have.

use std::collections::HashSet;

use super::layout::{Header, Layout, Notes, Row, RowLabels};
use crate::formats::delimited::sample::{Cell, Line, Sample, heading_words, is_counting};
use crate::formats::delimited::survey::doubt;
use crate::formats::number;
use crate::formats::options::ReadOptions;
use crate::formats::shape::Shape;
use crate::formats::similarity::Meaning;
use crate::formats::text::excerpt;

/// Lines that may stand above the first row.
const MOST_TITLES: usize = 40;
/// Of those, rows of numbers or of many cells: GenAlEx has one of parameters.
const MOST_NUMERIC_TITLES: usize = 2;
const MOST_TITLE_CELLS: usize = 50;
/// Columns before the values: a row number, a name and a group.
const MOST_LABEL_COLUMNS: usize = 3;
/// Rows that tell what a column holds.
const PROBED_ROWS: usize = 8;
/// A longer line is a header of many names.
const TITLE_BYTES: usize = 200;

/// A layout, with what the lines above its rows say about it.
pub(super) struct Candidate {
    pub layout: Layout,
    pub doubt: i32,
    /// The number of taxa, if a line of its own gives that.
    pub declared: Option<usize>,
    /// The cells of the line above the rows, if that is passed over though it could be names.
    pub unused_names: Option<usize>,
}

/// Layouts that cut the same lines into the same rows.
pub(super) struct Family {
    pub rows: Vec<(usize, Row)>,
    pub candidates: Vec<Candidate>,
}

pub(super) fn families<'a>(sample: &'a Sample<'_>, options: &'a ReadOptions) -> impl Iterator<Item = Family> + 'a {
    let mut numeric_titles = 0;
    let starts = (0..sample.lines.len().min(MOST_TITLES)).take_while(move |&start| {
        let is_allowed = numeric_titles <= MOST_NUMERIC_TITLES;
        numeric_titles +=
            usize::from(sample.lines[start].is_data() || sample.lines[start].used().len() > MOST_TITLE_CELLS);
        is_allowed
    });
    // The first row has numbers, unless it is the bare name or the marks that a lower triangle begins with.
    let has_numbers = move |&start: &usize| sample.lines[start..].iter().take(2).any(|line| line.numbers() > 0);
    starts.filter(has_numbers).flat_map(move |start| {
        let (above, lines) = sample.lines.split_at(start);
        let first_note = first_note(lines);
        let headed = first_note.zip(above.last()).and_then(|(first, header)| headed_notes(first, header, lines));
        let mut cuts = Vec::new();
        for labels in row_labels(lines) {
            if labels == RowLabels::Right {
                cuts.push((labels, None));
                continue;
            }
            if let Some(first) = first_note {
                cuts.push((labels, Some(Notes { first, headings: Vec::new() })));
            }
            cuts.push((labels, headed.clone()));
        }
        cuts.into_iter().map(move |(labels, notes)| family(sample, start, labels, notes, options))
    })
}

/// Several label columns must show themselves: by words, or by row numbers in the first.
fn row_labels(lines: &[Line<'_>]) -> Vec<RowLabels> {
    let probed = || lines.iter().take(PROBED_ROWS).enumerate().take_while(|(at, line)| *at == 0 || line.numbers() > 0);
    let is_worded = |column: usize| probed().all(|(_, line)| line.cells.get(column).is_some_and(Cell::is_word));
    let is_counter = probed().all(|(place, line)| is_counting(&line.cells[0].text, place));
    let mut found = vec![RowLabels::Left { count: 1, name: 0 }];
    if !lines[0].cells[0].is_word() || lines[0].cells[0].text.len() <= 4 {
        found.push(RowLabels::None);
    }
    for count in 2..=MOST_LABEL_COLUMNS {
        if is_worded(count - 1) || (count == 2 && is_counter) {
            found.extend((usize::from(is_counter)..count).map(|name| RowLabels::Left { count, name }));
        }
    }
    if !is_worded(1) && is_numbered_after_names(lines) {
        found.push(RowLabels::Left { count: 2, name: 0 });
    }
    if probed().all(|(_, line)| line.used().last().is_some_and(|cell| cell.is_word() || cell.is_count())) {
        found.push(RowLabels::Right);
    }
    found
}

/// Whether the rows are a name, then a number from 1, as in papers that number their columns.
fn is_numbered_after_names(lines: &[Line<'_>]) -> bool {
    let is_numbered = |(place, line): (usize, &Line<'_>)| {
        line.cells[0].is_word() && line.cells.get(1).and_then(|cell| number::count(&cell.text)) == Some(place + 1)
    };
    lines.len() > 2 && lines.iter().take(3).enumerate().all(is_numbered)
}

/// The lines that begin with the first and go on having numbers.
fn leading_rows<'a>(lines: &'a [Line<'a>]) -> impl Iterator<Item = &'a Line<'a>> {
    lines.iter().take_while(|line| line.numbers() > 0 || line.number == lines[0].number)
}

/// The first of the last columns that have words, but never a number.
fn first_note(lines: &[Line<'_>]) -> Option<usize> {
    let width = leading_rows(lines).map(|line| line.used().len()).max()?;
    let is_note = |column: usize| {
        let cells = || leading_rows(lines).filter_map(move |line| line.cells.get(column));
        cells().any(Cell::is_word) && !cells().any(Cell::looks_numeric)
    };
    (2..width).rev().take_while(|&column| is_note(column)).last()
}

/// Those of the columns from `first` on that have headings of their own, which no row repeats.
fn headed_notes(first: usize, header: &Line<'_>, lines: &[Line<'_>]) -> Option<Notes> {
    let width = leading_rows(lines).map(|line| line.used().len()).max()?;
    let words: HashSet<&[u8]> = leading_rows(lines)
        .flat_map(|line| &line.cells)
        .filter(|cell| cell.is_word())
        .map(|cell| &cell.text[..])
        .collect();
    // R leaves out the cell above the row names.
    let shift = width.checked_sub(header.used().len()).filter(|&shift| shift <= 1)?;
    let is_heading = |cell: &Cell<'_>| cell.is_word() && !words.contains(&cell.text[..]);
    let first = (first..width).rev().take_while(|&column| is_heading(&header.cells[column - shift])).last()?;
    Some(Notes { first, headings: header.used()[first - shift..].iter().map(|cell| excerpt(&cell.text)).collect() })
}

fn family(sample: &Sample<'_>, start: usize, labels: RowLabels, notes: Option<Notes>, options: &ReadOptions) -> Family {
    let (above, lines) = sample.lines.split_at(start);
    let cut = |line: &Line<'_>| {
        let mut row = Row::new(line.cells.iter(), labels, notes.as_ref().map(|notes| notes.first));
        row.is_data |= line.is_data_somehow();
        (line.number, row)
    };
    let rows: Vec<(usize, Row)> = lines.iter().map(cut).collect();
    let plain = Layout {
        dialect: sample.dialect,
        first_line: lines[0].number,
        header: None,
        labels,
        notes,
        shape: Shape::Square,
        is_hollow: false,
        taxa: None,
        side: options.triangle,
        meaning: meaning_of_titles(above),
    };
    let mut candidates = Vec::new();
    if let Some((top, titles)) = above.split_last()
        && !is_hopeless(top, &rows)
    {
        for (header, mut header_doubt) in headers(top, &plain) {
            // The line above may be the real header, and this one a row.
            if titles.last().and_then(name_count).is_some_and(|count| count.abs_diff(top.used().len()) <= 1) {
                header_doubt += doubt::ODD;
            }
            let is_counted = header.is_counted();
            if is_counted && labels == (RowLabels::Left { count: 2, name: 0 }) && is_numbered_after_names(lines) {
                header_doubt -= doubt::ODD;
            }
            // A lower triangle may have no column for its last taxon.
            if is_counted && header.is_positional && labels != RowLabels::None {
                let layout = Layout {
                    header: Some(header.clone()),
                    taxa: Some(header.names.len() + 1),
                    shape: Shape::Lower,
                    ..plain.clone()
                };
                candidates.push(Candidate {
                    layout,
                    doubt: header_doubt + doubt::SLIGHT,
                    declared: None,
                    unused_names: None,
                });
            }
            let taxa = header.names.len() + usize::from(header.lacks_first);
            let layout = Layout { header: Some(header), taxa: Some(taxa), ..plain.clone() };
            let doubt =
                header_doubt + doubt::ODD * titles.iter().filter(|title| is_lost_row(title, top)).count() as i32;
            candidates.extend(shapes(&layout).map(|layout| Candidate {
                layout,
                doubt,
                declared: None,
                unused_names: None,
            }));
        }
    }
    let is_headed = plain.notes.as_ref().is_some_and(|notes| !notes.headings.is_empty());
    if !is_headed && !above.iter().any(Line::is_data) {
        for mut layout in shapes(&plain) {
            layout.taxa = width(&layout, &rows);
            let (doubt, declared) = above.last().map_or((0, None), |title| judge_title(title, &lines[0]));
            let doubt = doubt + doubt::ODD * above.iter().filter(|title| is_lost_row(title, &lines[0])).count() as i32;
            candidates.push(Candidate { layout, doubt, declared, unused_names: above.last().and_then(name_count) });
        }
    }
    // Words without a heading may as well be the names, or slips.
    if plain.notes.is_some() && !is_headed {
        for candidate in &mut candidates {
            candidate.doubt += if labels == RowLabels::None { doubt::FAULT } else { doubt::ODD };
        }
    }
    if labels == (RowLabels::Left { count: 2, name: 0 }) && !lines[0].cells.get(1).is_some_and(Cell::is_word) {
        // Without a header to repeat them, the row numbers may be distances.
        for candidate in candidates.iter_mut().filter(|candidate| candidate.layout.header.is_none()) {
            candidate.doubt += doubt::SLIGHT;
        }
    }
    candidates.retain(|Candidate { layout, .. }| {
        options.labels.is_none_or(|labels| labels == layout.label_kind())
            && options.diagonal.is_none_or(|is_there| is_there == layout.has_diagonal())
    });
    Family { rows, candidates }
}

/// Whether a line cannot be the header of these rows. Trying a header costs much if it is wide, as in a table of loci.
/// A narrow one is always tried, for the sake of the message.
fn is_hopeless(line: &Line<'_>, rows: &[(usize, Row)]) -> bool {
    const WIDE: usize = 1000;
    let cells = line.used();
    if cells.len() < WIDE {
        return false;
    }
    let distinct: HashSet<&[u8]> = cells.iter().take(WIDE).map(|cell| &cell.text[..]).collect();
    let is_counted = cells
        .iter()
        .skip(MOST_LABEL_COLUMNS)
        .take(PROBED_ROWS)
        .all(|cell| cell.is_count() || cell.text.starts_with(b"V"));
    // R changes the punctuation of a header, and may put a letter before it.
    fn letters(name: &[u8]) -> impl Iterator<Item = u8> {
        name.iter().rev().filter(|byte| byte.is_ascii_alphanumeric()).map(u8::to_ascii_lowercase)
    }
    let is_headed =
        |label: &[u8]| cells.iter().any(|cell| letters(&cell.text).take(letters(label).count()).eq(letters(label)));
    let fits = |(place, (_, row)): (usize, &(usize, Row))| {
        row.label.as_ref().is_none_or(|label| is_counting(label, place) || is_headed(label))
    };
    let has_repeats = 2 * distinct.len() < WIDE;
    has_repeats || !(is_counted || rows.iter().enumerate().take(3).any(fits))
}

/// What the titles, and the first cell of a header, say that the values are.
fn meaning_of_titles(above: &[Line<'_>]) -> Meaning {
    let words: Vec<String> =
        above.iter().flat_map(|line| heading_words(&line.text[..line.text.len().min(TITLE_BYTES)])).collect();
    let find = |stems: &[&str]| words.iter().find(|word| stems.iter().any(|stem| word.starts_with(stem)));
    match find(&["identit", "similarit"]) {
        Some(word) if find(&["distance", "dissimilarit", "divergence"]).is_none() => {
            Meaning::Similarities(format!("the title has the word '{word}'"))
        }
        _ => Meaning::Unknown,
    }
}

/// Whether a line that would be passed over has numbers, and as many cells as the line below the titles.
fn is_lost_row(title: &Line<'_>, below: &Line<'_>) -> bool {
    let is_as_wide = name_count(title).is_some() && title.used().len() == below.used().len();
    title.is_data_somehow() || (is_as_wide && title.numbers() > 0 && below.numbers() > 0)
}

/// The line above the first row is a title only if it is no header, no spoilt row and no count of taxa.
fn judge_title(title: &Line<'_>, first: &Line<'_>) -> (i32, Option<usize>) {
    let filled: Vec<&Cell<'_>> = title.cells.iter().filter(|cell| !cell.is_empty()).collect();
    if let [only] = filled[..]
        && only.looks_numeric()
    {
        let count = number::count(&only.text);
        return (if count.is_some() { 0 } else { doubt::ABSURD }, count);
    }
    let is_as_wide = name_count(title).is_some() && title.used().len().abs_diff(first.used().len()) <= 1;
    let is_like_a_row = filled.len() == 2 && filled[1].looks_numeric();
    if is_as_wide || is_like_a_row { (doubt::FAULT + doubt::ODD, None) } else { (0, None) }
}

/// The cells of a line, if they could be names. A sentence has as many words as a small matrix has taxa only by chance.
fn name_count(line: &Line<'_>) -> Option<usize> {
    let filled: Vec<&Cell<'_>> = line.cells.iter().filter(|cell| !cell.is_empty()).collect();
    let plain_words = filled.iter().filter(|cell| cell.text.iter().all(u8::is_ascii_lowercase)).count();
    let opens_a_sentence = filled.first()?.text.first().is_some_and(|byte| byte.is_ascii_uppercase() || *byte == b'#');
    let is_prose = line.is_caption() || (opens_a_sentence && 2 * plain_words >= filled.len());
    (filled.len() > 1 && !is_prose).then_some(filled.len())
}

/// The ways to take a line as the names of the columns. Some of its first cells may stand above the row labels.
fn headers(line: &Line<'_>, layout: &Layout) -> Vec<(Header, i32)> {
    let noted = layout.notes.as_ref().map_or(0, |notes| notes.headings.len());
    let cells = &line.used()[..line.used().len() - noted];
    let most_corners = match layout.labels {
        RowLabels::Left { count, .. } => count,
        _ => usize::from(cells.first().is_some_and(|cell| *cell.text == *b"#")),
    };
    let mut found = Vec::new();
    for corners in (0..=most_corners.min(cells.len())).rev() {
        let (corner, named) = cells.split_at(corners);
        if named.first().is_none_or(|first| *first.text == *b"#") || named.iter().any(Cell::is_empty) {
            continue;
        }
        let mut names: Vec<Vec<u8>> = named.iter().map(|cell| cell.text.to_vec()).collect();
        // NumPy opens its header with a comment sign.
        if let Some(name) = names[0].strip_prefix(b"# ") {
            names[0] = name.to_vec();
        }
        // One number in the corner may count the taxa; two are the start of a row.
        let mut doubt = match corner.iter().filter(|cell| cell.is_number()).count() {
            0 => 0,
            1 if corners == 1 => doubt::SLIGHT,
            _ => doubt::FAULT + doubt::ODD,
        };
        // A word followed by fractions is a row.
        if cells[0].is_word()
            && named.iter().skip(usize::from(corners == 0)).all(|cell| cell.value.is_some())
            && named.iter().any(|cell| cell.is_number() && !cell.is_count())
        {
            doubt += doubt::ODD;
        }
        // One word before numbers is the heading of the names.
        if corner.iter().all(Cell::is_empty)
            && named.len() > 2
            && named[0].is_word()
            && named[1..].iter().all(Cell::is_count)
        {
            doubt += doubt::FAULT;
        }
        let has_corner = corners > 0 && !corner.iter().any(Cell::is_number);
        let header = Header { line: line.number, names, is_positional: true, lacks_first: false, has_corner };
        if layout.labels == RowLabels::None {
            found.push((header, doubt));
            continue;
        }
        found.push((Header { is_positional: false, ..header.clone() }, doubt));
        found.push((Header { is_positional: false, lacks_first: true, ..header.clone() }, doubt + doubt::SLIGHT));
        found.push((header, doubt + doubt::SLIGHT));
    }
    found
}

fn shapes(layout: &Layout) -> impl Iterator<Item = Layout> {
    let lacks_first = layout.header.as_ref().is_some_and(|header| header.lacks_first);
    let all = Shape::ALL.map(|shape| (shape, false)).into_iter().chain([(Shape::Square, true)]);
    all.filter(move |&(shape, is_hollow)| !lacks_first || (matches!(shape, Shape::Square | Shape::Upper) && !is_hollow))
        .map(|(shape, is_hollow)| Layout { shape, is_hollow, ..layout.clone() })
}

/// The taxa of a table with no header, where the width of its rows tells them.
fn width(layout: &Layout, rows: &[(usize, Row)]) -> Option<usize> {
    let mut taxa = 0;
    for (place, (_, row)) in rows.iter().enumerate() {
        let before = match layout.shape {
            Shape::Lower | Shape::LowerWithDiagonal => return None,
            Shape::Square => usize::from(layout.is_hollow),
            Shape::UpperWithDiagonal => place,
            Shape::Upper => place + 1,
        };
        // A later row is wider only where the first ends in empty cells.
        if place == 0 || (place < taxa && before + row.used <= before.min(1) + rows[0].1.values.len()) {
            taxa = taxa.max(before + row.used);
        }
    }
    Some(taxa)
}
