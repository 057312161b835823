//! The colours that a column of metadata gives to the tips: one for each group, or shades for a quantity.

use std::collections::HashMap;
use std::ops::Range;

use crate::base::NameIndex;
use crate::base::decimal_years::day_of;
use crate::base::warning::digits;
use crate::data::Tree;
use crate::formats::metadata::{Metadata, Quantity, without_zero_decimal};

/// The colours of Okabe and Ito, which most people can tell apart, and then some of Paul Tol's and others.
const PALETTE: [&str; 20] = [
    "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#f0e442", "#000000", "#882255", "#999933",
    "#332288", "#aa4499", "#44bb99", "#663311", "#ffaabb", "#bbcc33", "#225522", "#ee3377", "#99ddff", "#9966ff",
];
const GREY: &str = "#b9c1c7";
const BLANKS: [&str; 5] = ["", "NA", "N/A", "#N/A", "?"];
/// Up to this many values are told apart at a glance, so they are groups even if they are numbers.
const FEW: usize = 10;
/// The shades of the least and the greatest value, and how many the legend shows.
const SHADE_ENDS: [[f64; 3]; 2] = [[253.0, 219.0, 110.0], [59.0, 15.0, 112.0]];
const SHADES: usize = 5;

pub struct Colouring {
    pub heading: String,
    /// For each tip from the left, its cell and its colour.
    pub cells: Vec<String>,
    pub fills: Vec<Option<String>>,
    /// Colours with their texts.
    pub legend: Vec<(String, String)>,
    /// How many values share the grey.
    pub grey_values: usize,
    /// Among shades, the cells that are no number or date. They are grey too.
    pub unread: Vec<String>,
    distinct: usize,
}

impl Colouring {
    pub fn of_each_column(metadata: &Metadata, tree: &Tree) -> Vec<Self> {
        Self::of_columns(metadata, 0..metadata.columns().len(), tree)
    }

    pub fn of_columns(metadata: &Metadata, columns: Range<usize>, tree: &Tree) -> Vec<Self> {
        let rows = NameIndex::new(&metadata.taxa).find_all(&tree.taxa());
        let mut all = Vec::new();
        for column in columns {
            let cell = |row: &Option<usize>| row.map_or("", |row| metadata.cell(row, column).trim());
            let cells: Vec<&str> = rows.iter().map(cell).collect();
            all.push(Self::new(&metadata.columns()[column], &cells));
        }
        all
    }

    /// Returns the column that is likeliest to be wanted: the first that makes a few groups, or else the first that tells
    /// any taxa apart without running out of colours. R and pandas write the numbers of the rows under no heading.
    pub fn likeliest(all: &[Self]) -> usize {
        let first = |suits: fn(&Self) -> bool| all.iter().position(|one| !one.heading.is_empty() && suits(one));
        let makes_groups = first(|one| (2..=FEW).contains(&one.distinct));
        let is_whole = first(|one| one.distinct > 1 && one.grey_values == 0);
        makes_groups.or(is_whole).or(first(|_| true)).unwrap_or(0)
    }

    fn new(heading: &str, cells: &[&str]) -> Self {
        let mut counts: HashMap<&str, usize> = HashMap::new();
        for cell in cells.iter().filter(|cell| !BLANKS.contains(cell)) {
            *counts.entry(cell).or_default() += 1;
        }
        let mut colouring = Self {
            heading: heading.to_owned(),
            cells: cells.iter().map(|&cell| cell.to_owned()).collect(),
            fills: Vec::new(),
            legend: Vec::new(),
            grey_values: 0,
            unread: Vec::new(),
            distinct: counts.len(),
        };
        if counts.len() > FEW
            && let Some(quantity) = Quantity::of_column(heading, cells)
        {
            colouring.shade(&quantity);
        } else {
            colouring.group(counts.into_iter().collect());
        }
        colouring
    }

    /// Gives the commonest values a colour each. That goes by their natural order, so two figures with the same values agree.
    fn group(&mut self, mut counts: Vec<(&str, usize)>) {
        counts.sort_by(|a, b| b.1.cmp(&a.1).then(a.0.cmp(b.0)));
        let rare = counts.split_off(counts.len().min(PALETTE.len()));
        let mut fills: HashMap<&str, &str> = rare.iter().map(|&(value, _)| (value, GREY)).collect();
        counts.sort_by(|a, b| leading_number(a.0).total_cmp(&leading_number(b.0)).then(a.0.cmp(b.0)));
        fills.extend(counts.iter().map(|&(value, _)| value).zip(PALETTE));
        self.fills = self.cells.iter().map(|cell| fills.get(cell.as_str()).map(|&fill| fill.to_owned())).collect();
        let are_whole = counts.iter().all(|&(value, _)| without_zero_decimal(value) != value);
        for (value, count) in counts {
            let shown = if are_whole { without_zero_decimal(value) } else { value };
            self.legend.push((fills[value].to_owned(), format!("{shown} ({count})")));
        }
        self.grey_values = rare.len();
        if !rare.is_empty() {
            let taxa: usize = rare.iter().map(|(_, count)| count).sum();
            let text =
                if let [(only, _)] = rare[..] { only.to_owned() } else { format!("{} other values", rare.len()) };
            self.legend.push((GREY.to_owned(), format!("{text} ({taxa})")));
        }
    }

    /// Shades each tip in proportion to its value.
    fn shade(&mut self, quantity: &Quantity) {
        let known = || quantity.values.iter().flatten().copied();
        let least = known().fold(f64::INFINITY, f64::min);
        let span = (known().fold(least, f64::max) - least).max(f64::MIN_POSITIVE);
        self.fills = quantity.values.iter().map(|value| value.map(|value| shade((value - least) / span))).collect();
        // The legend's numbers are rounded to between a hundredth and a thousandth of the span, and whole ones stay whole.
        let mut unit = libm::exp10(libm::log10(span).floor() - 2.0).min(1.0);
        if known().all(|value| value.fract() == 0.0) {
            unit = 1.0;
        }
        for step in 0..SHADES {
            let share = step as f64 / (SHADES - 1) as f64;
            let value = least + share * span;
            if quantity.is_date {
                self.legend.push((shade(share), day_of(value).to_string()));
            } else {
                let rounded = (value / unit).round() * unit;
                self.legend.push((shade(((rounded - least) / span).clamp(0.0, 1.0)), digits(rounded, 12)));
            }
        }
        for (cell, fill) in self.cells.iter().zip(&mut self.fills) {
            if fill.is_none() && !BLANKS.contains(&cell.as_str()) {
                *fill = Some(GREY.to_owned());
                self.unread.push(cell.clone());
            }
        }
        if !self.unread.is_empty() {
            self.legend.push((GREY.to_owned(), format!("other ({})", self.unread.len())));
        }
        self.unread.sort();
        self.unread.dedup();
    }
}

/// Returns the number that a value is or begins with, so that the ages 5-9 come before 10-14. Words come last.
fn leading_number(value: &str) -> f64 {
    let start = value.split(|letter: char| !letter.is_ascii_digit()).next().unwrap_or(value);
    value.parse().or(start.parse()).unwrap_or(f64::INFINITY)
}

fn shade(share: f64) -> String {
    let [low, high] = SHADE_ENDS;
    let [red, green, blue] = [0, 1, 2].map(|part| (low[part] + share * (high[part] - low[part])).round() as u8);
    format!("#{red:02x}{green:02x}{blue:02x}")
}
