//! Random matrices in every combination of layout, labels, diagonal and separator.

use super::*;
use crate::base::Random;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Cells {
    Square,
    Lower,
    /// Its rows are padded to the full width.
    PaddedLower,
    Upper,
    /// Its rows are padded, so that the columns line up.
    PaddedUpper,
    Pairs,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Names {
    None,
    Rows,
    Header,
    Both,
    /// As R writes, with no cell above the row names.
    BothWithoutCorner,
    /// Row numbers come before the names.
    Numbered,
    /// PHYLIP's count of taxa stands above the named rows.
    Counted,
}

#[derive(Clone, Copy, Debug)]
struct Style {
    cells: Cells,
    names: Names,
    diagonal: Option<&'static str>,
    separator: &'static str,
}

impl Style {
    fn all() -> Vec<Self> {
        use Cells::*;
        let mut styles = Vec::new();
        for cells in [Square, Lower, PaddedLower, Upper, PaddedUpper, Pairs] {
            for names in [
                Names::None,
                Names::Rows,
                Names::Header,
                Names::Both,
                Names::BothWithoutCorner,
                Names::Numbered,
                Names::Counted,
            ] {
                for diagonal in [None, Some("0"), Some("NA"), Some("-")] {
                    for separator in [",", "\t", ";", " "] {
                        let style = Self { cells, names, diagonal, separator };
                        if style.exists() {
                            styles.push(style);
                        }
                    }
                }
            }
        }
        styles
    }

    fn exists(self) -> bool {
        let is_padded = matches!(self.cells, Cells::PaddedLower | Cells::PaddedUpper);
        let is_hollow = self.cells == Cells::Square && self.diagonal.is_none();
        let is_spaced = matches!(self.separator, " " | "\t");
        match self.names {
            _ if self.cells == Cells::Pairs => matches!(self.names, Names::Rows | Names::Both | Names::Numbered),
            Names::Counted => is_spaced && !is_padded && !is_hollow,
            _ => !is_padded || self.separator != " ",
        }
    }

    fn write(self, names: &[String], value: impl Fn(usize, usize) -> f64) -> String {
        let taxa = names.len();
        let cell =
            |i: usize, j: usize| if i == j { self.diagonal.map(str::to_owned) } else { Some(value(i, j).to_string()) };
        let mut lines: Vec<Vec<String>> = Vec::new();
        if self.cells == Cells::Pairs {
            for i in 0..taxa {
                for j in i..taxa {
                    let Some(cell) = cell(i, j) else { continue };
                    let mut line = vec![names[i].clone(), names[j].clone(), cell];
                    if self.names == Names::Numbered {
                        line.insert(0, (lines.len() + 1).to_string());
                    }
                    lines.push(line);
                }
            }
            let header = if self.names == Names::Numbered {
                &["row", "first", "second", "value"][..]
            } else {
                &["first", "second", "value"]
            };
            if self.names != Names::Rows {
                lines.insert(0, header.iter().map(|heading| heading.to_string()).collect());
            }
        } else {
            match self.names {
                Names::Header | Names::BothWithoutCorner => lines.push(names.to_vec()),
                Names::Both => lines.push([&[String::new()], names].concat()),
                Names::Numbered => lines.push([&[String::new(), "name".to_owned()], names].concat()),
                Names::Counted => lines.push(vec![taxa.to_string()]),
                Names::None | Names::Rows => {}
            }
            for i in 0..taxa {
                let mut line = match self.names {
                    Names::None | Names::Header => Vec::new(),
                    Names::Numbered => vec![i.to_string(), names[i].clone()],
                    _ => vec![names[i].clone()],
                };
                for j in 0..taxa {
                    line.extend(match self.cells {
                        Cells::Lower if j > i => None,
                        Cells::Upper if j < i => None,
                        Cells::PaddedLower if j > i => Some(String::new()),
                        Cells::PaddedUpper if j < i => Some(String::new()),
                        Cells::PaddedLower | Cells::PaddedUpper => Some(cell(i, j).unwrap_or_default()),
                        _ => cell(i, j),
                    });
                }
                lines.push(line);
            }
        }
        lines.iter().map(|line| line.join(self.separator) + "\n").collect()
    }
}

/// Words, numbers from 1, or the numbers of samples.
fn draw_names(kind: usize, taxa: usize, random: &mut Random) -> Vec<String> {
    let mut numbers: Vec<usize> = (100..999).collect();
    random.shuffle(&mut numbers);
    let name = |taxon: usize| match kind {
        0 => format!("s{}", numbers[taxon]),
        1 => (taxon + 1).to_string(),
        _ => numbers[taxon].to_string(),
    };
    (0..taxa).map(name).collect()
}

/// What is wrong with the reading of a text, if anything is. An ambiguous table may be refused.
fn fault(text: &str, names: &[String], value: impl Fn(usize, usize) -> f64, may_be_refused: bool) -> Option<String> {
    let inputs = match read_with(text.as_bytes(), &ReadOptions::default()) {
        Ok(inputs) => inputs,
        Err(error) if may_be_refused && error.to_string().contains("ambiguous") => return None,
        Err(error) => return Some(format!("refused: {error}")),
    };
    let [Input::Distances(found)] = &inputs[..] else { return Some("misread as no single matrix".to_owned()) };
    let is_right =
        found.names == names && (0..names.len()).all(|i| (0..i).all(|j| found.get(i, j) == Some(value(i, j))));
    (!is_right).then(|| format!("misread as {:?}", found.names))
}

#[test]
fn every_combination_reads_back_exactly_or_is_refused_as_ambiguous() {
    let mut random = random(11);
    let mut faults = Vec::new();
    for style in Style::all() {
        for (taxa, name_kind, are_whole) in (0..18).map(|at| ([3, 4 + at % 5, 60][at / 6], at % 3, at % 6 > 2)) {
            if taxa == 60 && random.below(12) > 0 {
                continue;
            }
            let names = draw_names(name_kind, taxa, &mut random);
            // Any values between one and two units are a metric.
            let units: Vec<f64> = (0..taxa * taxa).map(|_| (30 + random.below(30)) as f64).collect();
            let value = |i: usize, j: usize| units[i.max(j) * taxa + i.min(j)] / if are_whole { 1.0 } else { 64.0 };
            let text = style.write(&names, value);
            let expected = if style.names == Names::None { draw_names(1, taxa, &mut random) } else { names };
            let has_words = name_kind == 0 && style.names != Names::None;
            if let Some(fault) = fault(&text, &expected, value, !has_words) {
                faults.push(format!("{fault}: {style:?} {:?}", &text[..text.len().min(150)]));
            }
        }
    }
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults.join("\n"));
}

#[test]
fn titles_footnotes_and_notes_change_nothing() {
    let value = |i: usize, j: usize| (30 + (7 * i.max(j) + 3 * i.min(j)) % 29) as f64;
    let mut faults = Vec::new();
    for names in
        [["Pop 1", "Pop 2", "Pop 3", "Pop 4", "Pop 5"], ["0", "1", "2", "3", "4"]].map(|names| names.map(String::from))
    {
        for style in Style::all().into_iter().filter(|style| style.separator != " " && style.diagonal == Some("0")) {
            if !matches!(style.names, Names::Rows | Names::Both) {
                continue;
            }
            let plain = style.write(&names, value);
            let mut texts = ["Table 2. Pairwise distances", "Distances among 5 populations", "SNP distances 2023"]
                .map(|title| format!("{title}\n{plain}* p < 0.05\n"))
                .to_vec();
            if style.cells == Cells::Square {
                let header = usize::from(style.names == Names::Both);
                let noted = |(at, line): (usize, &str)| {
                    if at < header { format!("{line}\n") } else { format!("{line}{}north\n", style.separator) }
                };
                texts.push(plain.lines().enumerate().map(noted).collect());
            }
            faults.extend(
                texts.iter().filter_map(|text| Some(format!("{}: {text:?}", fault(text, &names, value, false)?))),
            );
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn a_column_of_numbers_is_no_matrix() {
    assert_refused("0.1\n0.2\n0.3\n0.4\n0.5\n0.6\n", None, &["one column of numbers"]);
    assert!(read_with(b"0.1\n0.2\n0.3\n", &ReadOptions::default()).is_err());
}
