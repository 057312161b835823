//! Finds the two columns of names and the column of values in a list of pairs.

use std::collections::HashSet;

use crate::formats::delimited::sample::{Cell, Line, heading_words, is_counting};
use crate::formats::number;
use crate::formats::similarity::Meaning;
use crate::formats::text::excerpt;

/// Names are looked for only among the first columns.
const MOST_COLUMNS: usize = 24;

/// Whole headings that can only be the distance.
const PLAIN_DISTANCES: [&str; 5] = ["distance", "dist", "mash distance", "dissimilarity", "nei d"];
/// Words of a heading.
const DISTANCES: [&str; 12] = [
    "distance",
    "distances",
    "dist",
    "dissimilarity",
    "divergence",
    "fst",
    "gst",
    "phist",
    "dxy",
    "da",
    "snpdist",
    "patristic",
];
const SIMILARITIES: [&str; 16] = [
    "kinship",
    "relatedness",
    "correlation",
    "hat",
    "ani",
    "aai",
    "identity",
    "pident",
    "fident",
    "similarity",
    "containment",
    "dst",
    "ibs",
    "anib",
    "anim",
    "orthoani",
];
/// These stand for the value only where nothing else does.
const VALUES: [&str; 5] = ["value", "snps", "snp", "differences", "d"];
/// A heading with one of these is about a value, and is not that value.
const QUALIFIERS: [&str; 18] = [
    "n", "no", "num", "count", "se", "sd", "std", "err", "error", "var", "p", "pval", "pvalue", "ci", "lower", "upper",
    "low", "high",
];

/// The rows of a list, and their header if they have one.
pub(super) struct Table<'a> {
    pub header: Option<&'a Line<'a>>,
    pub rows: Vec<&'a Line<'a>>,
}

/// The column of values, and what the file says that they are.
pub(super) struct Values {
    pub column: usize,
    pub meaning: Meaning,
    /// The format gives each pair twice by design, with different values.
    pub is_directed: bool,
}

/// How well two columns serve as the names. Greater is better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Pairing {
    /// PLINK's individuals, not their families.
    are_individuals: bool,
    /// Some taxon stands in both columns.
    pub do_overlap: bool,
    pub distinct: usize,
}

impl Table<'_> {
    pub fn width(&self) -> usize {
        self.rows.iter().map(|row| row.used().len()).max().unwrap_or(0)
    }

    fn cells(&self, column: usize) -> impl Iterator<Item = &Cell<'_>> {
        self.rows.iter().filter_map(move |row| row.cells.get(column))
    }

    fn mostly(&self, column: usize, test: impl Fn(&Cell<'_>) -> bool) -> bool {
        2 * self.cells(column).filter(|cell| test(cell)).count() > self.rows.len()
    }

    pub fn is_worded(&self, column: usize) -> bool {
        self.mostly(column, |cell| cell.is_word())
    }

    /// R's header has no cell above the row numbers.
    pub fn heading(&self, column: usize) -> Option<&[u8]> {
        let header = self.header?;
        let shift = usize::from(header.used().len() + 1 == self.width() && self.has_row_numbers());
        Some(&header.cells.get(column.checked_sub(shift)?)?.text)
    }

    fn words(&self, column: usize) -> Vec<String> {
        self.heading(column).map(heading_words).unwrap_or_default()
    }

    /// R and pandas put a row's number first; after a filter these have gaps.
    fn has_row_numbers(&self) -> bool {
        let numbers: Vec<Option<usize>> = self.cells(0).map(|cell| number::count(&cell.text)).collect();
        let is_unheaded =
            self.header.is_some_and(|header| header.cells[0].is_empty() || header.used().len() < self.width());
        let counts =
            self.rows.len() > 2 && self.cells(0).enumerate().all(|(place, cell)| is_counting(&cell.text, place));
        self.width() > 3 && numbers[0].is_some() && numbers.is_sorted_by(|a, b| a < b) && (is_unheaded || counts)
    }

    /// A column by its heading, or by its number from 1.
    pub fn find(&self, wanted: &str) -> Result<usize, String> {
        let is_headed = |&column: &usize| {
            self.heading(column).is_some_and(|heading| heading.eq_ignore_ascii_case(wanted.as_bytes()))
        };
        let by_number = wanted.parse::<usize>().ok().filter(|number| (1..=self.width()).contains(number));
        (0..self.width()).find(is_headed).or(by_number.map(|number| number - 1)).ok_or_else(|| {
            let all: Vec<usize> = (0..self.width()).collect();
            format!("the list has no column '{wanted}'; it has {}", self.list(&all))
        })
    }

    /// A column as messages name it.
    pub fn name(&self, column: usize) -> String {
        match self.heading(column) {
            Some(heading) if !heading.is_empty() => format!("{} '{}'", column + 1, excerpt(heading)),
            _ => (column + 1).to_string(),
        }
    }

    fn list(&self, columns: &[usize]) -> String {
        let names: Vec<String> = columns.iter().take(MOST_COLUMNS).map(|&column| self.name(column)).collect();
        names.join(", ")
    }

    pub fn pairing(&self, [a, b]: [usize; 2]) -> Pairing {
        let pairs = self.rows.iter().filter_map(|row| Some((&row.cells.get(a)?.text[..], &row.cells.get(b)?.text[..])));
        let distinct: HashSet<(&[u8], &[u8])> = pairs.filter(|pair| pair.0 != pair.1).collect();
        let firsts: HashSet<&[u8]> = distinct.iter().map(|pair| pair.0).collect();
        Pairing {
            are_individuals: self.words(a) == ["iid1"] && self.words(b) == ["iid2"],
            do_overlap: distinct.iter().any(|pair| firsts.contains(pair.1)),
            distinct: distinct.len(),
        }
    }

    /// Columns of words can be names, and so can the first two columns, or two whose headings differ only at the end.
    pub fn names(&self) -> Option<[usize; 2]> {
        let first = usize::from(self.has_row_numbers());
        let width = self.width().min(MOST_COLUMNS);
        let is_worded: Vec<bool> = (0..width).map(|column| self.is_worded(column)).collect();
        let is_name_like = |column: usize| self.mostly(column, |cell| cell.is_word() || cell.is_count());
        let stem = |column: usize| {
            self.heading(column).and_then(<[u8]>::split_last).map(|parts| parts.1).filter(|stem| !stem.is_empty())
        };
        let mut best: Option<(Pairing, [usize; 2])> = None;
        for (a, b) in (first..width).flat_map(|a| (a + 1..width).map(move |b| (a, b))) {
            let are_words = is_worded[a] && is_worded[b];
            let are_first = (a, b) == (first, first + 1);
            let are_twins = stem(a).is_some() && (0..width).filter(|&column| stem(column) == stem(a)).eq([a, b]);
            if !are_words && !((are_first || are_twins) && is_name_like(a) && is_name_like(b)) {
                continue;
            }
            let pairing = self.pairing([a, b]);
            let is_plausible = are_words || are_first || pairing.do_overlap || pairing.are_individuals;
            if is_plausible && best.is_none_or(|(most, _)| pairing > most) {
                best = Some((pairing, [a, b]));
            }
        }
        best.map(|best| best.1)
    }

    /// The columns that could hold the values.
    pub fn numeric(&self, names: [usize; 2]) -> Vec<usize> {
        let first = usize::from(self.has_row_numbers());
        let is_numeric = |&column: &usize| self.cells(column).any(Cell::looks_numeric) && !self.is_worded(column);
        (first..self.width()).filter(|column| !names.contains(column)).filter(is_numeric).collect()
    }

    /// The column that the user, the header or a well-known layout names.
    pub fn values(&self, names: [usize; 2], chosen: Option<&str>) -> Result<Values, String> {
        let known = self.known_layout(names);
        if let Some(chosen) = chosen {
            let column = self.find(chosen)?;
            if names.contains(&column) {
                return Err(format!("column {} holds names, not values; see --name-columns", self.name(column)));
            }
            return Ok(known.filter(|known| known.column == column).unwrap_or_else(|| self.headed(column)));
        }
        if let Some(known) = known {
            return Ok(known);
        }
        let numeric = self.numeric(names);
        let plain = |column: usize| PLAIN_DISTANCES.contains(&self.words(column).join(" ").as_str());
        let tests: [&dyn Fn(usize) -> bool; 6] = [
            &plain,
            &|column| self.mentions(column, &DISTANCES),
            &|column| self.words(column).len() == 1 && self.mentions(column, &SIMILARITIES),
            &|column| self.mentions(column, &SIMILARITIES),
            &|column| self.words(column).len() == 1 && self.mentions(column, &VALUES),
            &|column| !self.words(column).iter().any(|word| QUALIFIERS.contains(&word.as_str())) || self.width() == 3,
        ];
        for test in tests {
            let found: Vec<usize> = numeric.iter().copied().filter(|&column| test(column)).collect();
            match found[..] {
                [] => {}
                [only] => return Ok(self.headed(only)),
                _ => {
                    return Err(format!(
                        "several columns could hold the distances: {}; choose one with --column NAME or --column N",
                        self.list(&found)
                    ));
                }
            }
        }
        Err("no column of the list of pairs is headed as a distance; choose one with --column NAME or --column N"
            .to_owned())
    }

    fn mentions(&self, column: usize, vocabulary: &[&str]) -> bool {
        let words = self.words(column);
        let has = |vocabulary: &[&str]| words.iter().any(|word| vocabulary.contains(&word.as_str()));
        // A p-distance is no p-value.
        let is_p_distance = words.len() == 2 && words[0] == "p" && words[1].starts_with("dist");
        has(vocabulary) && (is_p_distance || !has(&QUALIFIERS))
    }

    fn headed(&self, column: usize) -> Values {
        let heading = self.heading(column).map(excerpt).unwrap_or_default();
        let is_complement = heading.starts_with("1-") || heading.starts_with("1 -");
        let meaning = if self.mentions(column, &DISTANCES) || is_complement {
            Meaning::Distances
        } else if self.mentions(column, &SIMILARITIES) || self.words(column).join(" ") == "jaccard index" {
            Meaning::Similarities(format!("their column is headed '{heading}'"))
        } else {
            Meaning::Unknown
        };
        Values { column, meaning, is_directed: false }
    }

    /// The programs that write several columns of numbers and no header.
    fn known_layout(&self, names: [usize; 2]) -> Option<Values> {
        if self.header.is_some() || names != [0, 1] {
            return None;
        }
        let are_counts =
            |mut columns: std::ops::Range<usize>| columns.all(|column| self.mostly(column, |cell| cell.is_count()));
        let is_percentage = |cell: &Cell<'_>| cell.value.is_some_and(|value| (50.0..=100.0).contains(&value));
        let has_e_values = || !self.cells(10).all(Cell::is_count) || self.cells(10).all(|cell| cell.value == Some(0.0));
        let program = match self.width() {
            5 if self.mostly(4, |cell| cell.text.contains(&b'/')) => {
                return Some(Values { column: 2, meaning: Meaning::Distances, is_directed: false });
            }
            5 if are_counts(3..5) && self.cells(2).all(is_percentage) => "FastANI",
            12.. if are_counts(3..10) && has_e_values() => "BLAST",
            _ => return None,
        };
        let meaning = Meaning::Similarities(format!("the columns are those of {program}"));
        Some(Values { column: 2, meaning, is_directed: true })
    }
}
