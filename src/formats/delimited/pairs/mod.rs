//! Lists of pairs: two names and a value a line, among any other columns.

mod columns;
mod trial;

use std::collections::HashMap;

pub(super) use self::trial::trial;

use self::columns::Values;
use super::Dialect;
use super::sample::{has_values_somehow, is_blank};
use crate::base::Result;
use crate::base::names::canonical;
use crate::base::names::first_spelt_alike;
use crate::data::Distances;
use crate::formats::grid::Grid;
use crate::formats::number;
use crate::formats::options::ReadOptions;
use crate::formats::origin::Origin;
use crate::formats::text::{Text, excerpt};

const STRAY: &str = "this line is not two names and a value, with the same separator as the lines above; correct it";

pub(super) struct Layout {
    dialect: Dialect,
    /// The number of the line of the first pair.
    first_line: usize,
    header: Option<Vec<Vec<u8>>>,
    names: [usize; 2],
    values: Values,
    /// The column of values, as messages name it.
    column: String,
}

/// What a line holds.
enum Entry {
    Pair([Vec<u8>; 2], f64),
    /// A comment, or the header again in files that were joined.
    Nothing,
    /// No value: a caption, or a line that is cut short. It comes with its first cell.
    Text(Vec<u8>),
    Bad(String),
    /// Values that are not where the list has them.
    Stray,
}

impl Layout {
    fn last_column(&self) -> usize {
        self.values.column.max(self.names[0]).max(self.names[1])
    }

    fn entry(&self, line: &[u8]) -> Entry {
        let mut wanted = [None, None, None];
        let mut is_header = self.header.is_some();
        for (column, field) in self.dialect.fields(line).take(self.last_column() + 1).enumerate() {
            is_header = is_header && self.header.iter().flatten().nth(column).is_none_or(|heading| *field == **heading);
            if let Some(slot) =
                [self.names[0], self.names[1], self.values.column].iter().position(|&wanted| wanted == column)
            {
                wanted[slot] = Some(field);
            }
        }
        let value = wanted[2].as_ref().and_then(|field| number::cell(field, self.dialect.point));
        if is_header || (value.is_none() && line.trim_ascii_start().starts_with(b"#")) {
            return Entry::Nothing;
        }
        match (wanted, value) {
            ([Some(a), Some(b), _], Some(value)) if !a.is_empty() && !b.is_empty() => {
                Entry::Pair([a.into_owned(), b.into_owned()], value)
            }
            ([Some(a), Some(b), Some(word)], None) if !a.is_empty() && !b.is_empty() => {
                Entry::Bad(format!("for '{}' and '{}', {}", excerpt(&a), excerpt(&b), number::complaint(&word)))
            }
            _ if has_values_somehow(line) => Entry::Stray,
            _ if is_blank(line, self.dialect) => Entry::Nothing,
            ([first, ..], _) => Entry::Text(first.unwrap_or_default().into_owned()),
        }
    }
}

/// The taxa in the order of their first lines.
#[derive(Default)]
struct Taxa {
    places: HashMap<Vec<u8>, usize>,
    spellings: HashMap<String, usize>,
    names: Vec<String>,
    lines: Vec<usize>,
    /// For each taxon, a bit for each other that has followed it on a line.
    partners: Vec<Vec<u64>>,
    /// The taxa of the last pair.
    last: [usize; 2],
}

impl Taxa {
    /// `side` is the column of names, 0 or 1. Lists are sorted, so a name is mostly the last one or the next.
    fn place(&mut self, origin: &Origin, line: usize, side: usize, name: &[u8]) -> usize {
        let last = self.last[side];
        let near = [last, last + 1]
            .into_iter()
            .find(|&place| self.names.get(place).is_some_and(|known| known.as_bytes() == name));
        self.last[side] = near.unwrap_or_else(|| self.look_up(origin, line, name));
        self.last[side]
    }

    fn look_up(&mut self, origin: &Origin, line: usize, name: &[u8]) -> usize {
        if let Some(&place) = self.places.get(name) {
            return place;
        }
        let decoded = origin.decode(name);
        let place = *self.spellings.entry(canonical(&decoded)).or_insert(self.names.len());
        if place == self.names.len() {
            self.names.push(decoded);
            self.lines.push(line);
            self.partners.push(Vec::new());
        }
        self.places.insert(name.to_vec(), place);
        place
    }

    /// Notes a pair, and tells whether it has stood in this order before.
    fn is_repeat(&mut self, first: usize, second: usize) -> bool {
        let words = &mut self.partners[first];
        words.resize(words.len().max(second / 64 + 1), 0);
        let bit = 1 << (second % 64);
        let is_repeat = words[second / 64] & bit != 0;
        words[second / 64] |= bit;
        is_repeat
    }
}

pub(super) fn read(text: &mut Text<'_>, layout: &Layout, options: &ReadOptions) -> Result<Distances> {
    text.skip_to(layout.first_line);
    let [first, second] = layout.names.map(|column| column + 1);
    text.origin.note_layout(format!("a list of pairs, names in columns {first} and {second}"));
    text.origin.note_column(&layout.column);
    let parse = |line: &[u8]| layout.entry(line);
    let mut grid = Grid::for_pairs(layout.values.meaning.clone(), layout.values.is_directed);
    let mut taxa = Taxa::default();
    // Text is a caption only if no pair follows it.
    let mut caption = None;
    let cut_short = "this line is not two names and a value; it is cut short";
    while let block = text.parse_block(parse)?
        && !block.is_empty()
    {
        let origin = &text.origin;
        for (line, entry) in block {
            match (entry, caption) {
                (Entry::Nothing, _) => {}
                (Entry::Stray, _) => return Err(origin.error(line, STRAY)),
                (Entry::Text(name), _) if taxa.places.contains_key(&name) => return Err(origin.error(line, cut_short)),
                (Entry::Text(_), _) => _ = caption.get_or_insert(line),
                (Entry::Bad(_), Some(_)) => {}
                (Entry::Bad(message), None) => return Err(origin.error(line, message)),
                (Entry::Pair(..), Some(caption)) => return Err(origin.error(caption, cut_short)),
                (Entry::Pair(names, value), None) => {
                    let [a, b] = [0, 1].map(|side| taxa.place(origin, line, side, &names[side]));
                    if a != b && taxa.is_repeat(a, b) {
                        grid.note_repeat(line, [a, b]);
                    }
                    grid.add(origin, line, a, b, vec![value])?;
                }
            }
        }
    }
    if let Some(line) = caption {
        text.origin.warn(&format!("the text from line {line} on, after the last pair, was passed over"));
    }
    let distances = grid.finish(&text.origin, taxa.names, &taxa.lines, options)?;
    if let Some((first, second)) = first_spelt_alike(distances.names())
        && distances.get(first, second).is_none()
    {
        let [first, second] = [first, second].map(|taxon| &distances.names()[taxon]);
        text.origin.warn(&format!("'{first}' and '{second}' were read as two taxa; if they are one, spell them alike"));
    }
    Ok(distances)
}
