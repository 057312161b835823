//! Delimited text: matrices, lists of pairs, allele profiles and characters.

mod dialect;
mod matrix;
mod pairs;
mod profiles;
mod sample;
mod survey;

pub(super) use self::dialect::Dialect;
pub(crate) use self::dialect::write_field;
pub(super) use self::survey::Survey;

use self::sample::Sample;
use self::survey::Layout;
use super::taxon_list::TaxonList;
use super::text::Text;
use super::{Format, Input, ReadOptions};
use crate::error::Result;

/// Readings are tried on at least so many lines and bytes. Later lines must fit the one that was chosen.
const SAMPLE_LINES: usize = 48;
const SAMPLE_BYTES: usize = 1 << 15;

/// Tries every reading on the lines ahead.
pub(super) fn survey(text: &mut Text<'_>, list: Option<&TaxonList>, options: &ReadOptions) -> Result<Survey> {
    let (lines, is_whole) = text.peek_numbered(SAMPLE_LINES, SAMPLE_BYTES)?;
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
            let has_rows = Sample::new(dialect, &lines, is_whole).lines.iter().any(|line| line.is_data());
            if has_rows || is_whole {
                return Ok(has_rows);
            }
            self.text.skip_line();
        }
    }
}
