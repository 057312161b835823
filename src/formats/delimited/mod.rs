//! Delimited text: matrices, lists of pairs, allele profiles and characters.

mod dialect;
mod matrix;
mod pairs;
mod profiles;
pub(super) mod rectangle;
mod sample;
mod survey;

pub(super) use self::dialect::Dialect;
pub(crate) use self::dialect::{looks_like_formula, write_field};
pub(super) use self::profiles::transposed;
pub(super) use self::survey::Survey;

use self::sample::Sample;
use self::survey::Layout;
use super::options::{Format, ReadOptions};
use super::taxon_list::TaxonList;
use super::text::Text;
use crate::base::Result;
use crate::data::Input;

/// Readings are tried on so many lines and bytes. Later lines must fit the one that was chosen.
const SAMPLE_LINES: usize = 48;
const SAMPLE_BYTES: usize = 1 << 15;
/// The time grows with the sample, so very short lines are cut off, and very long ones down to a few.
const MOST_LINES: usize = 1000;
const MOST_BYTES: usize = 1 << 18;
const LEAST_LINES: usize = 8;

/// Tries every reading on the lines ahead.
pub(super) fn survey(text: &mut Text<'_>, list: Option<&TaxonList>, options: &ReadOptions) -> Result<Survey> {
    let (mut lines, mut is_whole) = text.peek_numbered(SAMPLE_LINES, SAMPLE_BYTES)?;
    let mut bytes: usize = lines.iter().map(|line| line.1.len()).sum();
    while lines.len() > MOST_LINES || (lines.len() > LEAST_LINES && bytes > MOST_BYTES) {
        bytes -= lines.pop().map_or(0, |line| line.1.len());
        is_whole = false;
    }
    Ok(Survey::new(&lines, is_whole, options, list.map(|list| list.names.len())))
}

pub(super) struct Reader<'a> {
    pub text: Text<'a>,
    list: Option<TaxonList>,
    /// Of the first data set, until that is read.
    survey: Option<Survey>,
    /// Of the last matrix.
    dialect: Option<Dialect>,
}

impl<'a> Reader<'a> {
    pub fn new(text: Text<'a>, list: Option<TaxonList>, survey: Survey) -> Self {
        Self { text, list, survey: Some(survey), dialect: None }
    }

    pub fn next_input(&mut self, options: &ReadOptions) -> Result<Option<Input>> {
        let survey = match self.survey.take() {
            Some(survey) => survey,
            None if !self.has_more_rows()? => return Ok(None),
            None => survey(
                &mut self.text,
                self.list.as_ref(),
                &ReadOptions { format: Some(Format::Table), ..options.clone() },
            )?,
        };
        let text = &mut self.text;
        Ok(Some(match survey.choose(&text.origin)? {
            Layout::Matrix(layout) => {
                self.dialect = Some(layout.dialect());
                Input::Distances(matrix::read(text, &layout, self.list.as_ref(), options)?)
            }
            Layout::Pairs(layout) => Input::Distances(pairs::read(text, &layout, options)?),
            Layout::Profiles(layout) => Input::Alignment(profiles::read(text, &layout, options)?),
        }))
    }

    /// Passes over footnotes, and tells whether another matrix follows.
    fn has_more_rows(&mut self) -> Result<bool> {
        let Some(dialect) = self.dialect else { return Ok(false) };
        loop {
            let (lines, is_whole) = self.text.peek_numbered(SAMPLE_LINES, 0)?;
            let has_rows = Sample::new(dialect, &lines, is_whole)
                .lines
                .iter()
                .any(|line| line.is_data() || (line.used().len() == 1 && line.numbers() == 1));
            if has_rows || is_whole {
                return Ok(has_rows);
            }
            self.text.skip_line();
        }
    }
}
