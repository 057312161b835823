//! Collects the calls of a table, tells what kind they are, and packs them.

use std::collections::HashMap;

use super::codes::Call;
use crate::base::Result;
use crate::data::Alphabet;
use crate::data::alignment::joining::Label;
use crate::data::alignment::loci::{Loci, Locus};
use crate::formats::options::{Format, ReadOptions};
use crate::formats::origin::Origin;

/// A zero is a state, and no code for a missing allele, if it fills this share of a table of digits.
const STATE_SHARE: f64 = 0.15;

/// The calls so far, as each locus's number for each of its alleles.
pub(super) struct Calls {
    numbers: Vec<HashMap<Call, u32>>,
    /// By locus; nothing where the call is missing.
    columns: Vec<Vec<Option<u32>>>,
}

impl Calls {
    pub fn new(loci: usize) -> Self {
        Self { numbers: vec![HashMap::new(); loci], columns: vec![Vec::new(); loci] }
    }

    pub fn add(&mut self, calls: Vec<Call>) {
        for ((call, numbers), column) in calls.into_iter().zip(&mut self.numbers).zip(&mut self.columns) {
            let next = numbers.len() as u32;
            column.push((call != Call::Missing).then(|| *numbers.entry(call).or_insert(next)));
        }
    }

    fn count(&self, wanted: &Call) -> usize {
        let each = self.numbers.iter().zip(&self.columns);
        each.filter_map(|(numbers, column)| Some((numbers.get(wanted)?, column)))
            .map(|(number, column)| column.iter().filter(|state| state.as_ref() == Some(number)).count())
            .sum()
    }

    fn all(&self) -> impl Iterator<Item = &Call> {
        self.numbers.iter().flat_map(HashMap::keys)
    }

    /// Whether every call is a number up to `highest`, or an N for an unknown.
    fn are_at_most(&self, highest: u64) -> bool {
        self.all().all(|call| matches!(call, Call::Number(number) if *number <= highest) || *call == Call::Letter(b'N'))
    }

    /// Zero is a code for a missing allele, but a state of a character. `shown` is what the header suggests.
    pub fn alphabet(&self, shown: Option<Alphabet>, origin: &Origin, options: &ReadOptions) -> Result<Alphabet> {
        let zeros = self.count(&Call::Number(0));
        let cells: usize = self.columns.iter().map(Vec::len).sum();
        let are_symbols = self.all().all(|call| matches!(call, Call::Number(0..10) | Call::Letter(_)));
        let has_letter_states = self.all().any(|call| matches!(call, Call::Letter(_)) && !call.is_missing_allele());
        if options.alphabet.or(shown) == Some(Alphabet::Genotypes) {
            if !self.are_at_most(2) {
                return Err(origin.error(None, "a table of genotypes must hold only the doses 0, 1 and 2"));
            }
            return Ok(Alphabet::Genotypes);
        }
        let is_characters = match (options.format, options.alphabet) {
            (Some(format), _) => format == Format::Characters,
            (_, Some(alphabet)) => alphabet == Alphabet::Characters,
            _ if (zeros > 0 && self.are_at_most(1)) || (are_symbols && has_letter_states) => true,
            _ if !self.are_at_most(9) || zeros == 0 || shown == Some(Alphabet::Alleles) => false,
            _ if zeros as f64 >= STATE_SHARE * cells as f64 => {
                if self.are_at_most(2) {
                    origin.warn(
                        "0, 1 and 2 were read as unordered states; say which they are with --alphabet characters, \
                         or with --alphabet genotypes if they are doses of an allele",
                    );
                }
                true
            }
            _ => {
                let message = "the table is ambiguous: 0 may be a missing allele (pass --format profiles), \
                               or a state like any other (pass --format characters)";
                return Err(origin.error(None, message));
            }
        };
        Ok(if is_characters { Alphabet::Characters } else { Alphabet::Alleles })
    }

    /// If there are `headings`, the loci get labels.
    pub fn pack(self, taxa: usize, alphabet: Alphabet, headings: &[&[u8]]) -> Loci {
        let are_bases = self.all().all(|call| matches!(call, Call::Letter(b'A' | b'C' | b'G' | b'T' | b'N')));
        let is_n_unknown = are_bases || self.are_at_most(9);
        let is_missing = |call: &Call| match alphabet {
            Alphabet::Alleles => call.is_missing_allele(),
            _ => is_n_unknown && *call == Call::Letter(b'N'),
        };
        // Absence, presence and doses keep their values; other states only need to differ.
        let keeps_values = self.are_at_most(2);
        let mut loci = Loci::new(taxa, self.are_at_most(1));
        for (numbers, mut column) in self.numbers.into_iter().zip(self.columns) {
            let mut states = vec![None; numbers.len()];
            for (call, &number) in numbers.iter().filter(|entry| !is_missing(entry.0)) {
                states[number as usize] = match call {
                    Call::Number(value) if keeps_values => Some(*value as u32),
                    _ => Some(number),
                };
            }
            if let Some(heading) = headings.get(loci.loci.len()) {
                let mut alleles: Vec<u64> = (0..=2).map(|value| Label::hash(Call::Number(value))).collect();
                if alphabet == Alphabet::Genotypes {
                    alleles.truncate(2);
                } else if !keeps_values {
                    alleles.resize(numbers.len(), 0);
                    for (call, &number) in &numbers {
                        alleles[number as usize] = Label::hash(call);
                    }
                }
                loci.labels.push(Label { name: Label::hash(heading), variant: 0, alleles });
            }
            for state in &mut column {
                *state = state.and_then(|number| states[number as usize]);
            }
            loci.loci.push(if alphabet == Alphabet::Genotypes {
                Locus::of_doses(
                    &[column.iter().map(|dose| dose.map_or(Locus::UNCALLED, |dose| dose as u8)).collect()],
                    2,
                )
            } else {
                Locus::of_states(&column)
            });
        }
        loci
    }
}
