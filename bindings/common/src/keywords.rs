//! The keywords of a call, which a command takes one by one.

use std::path::{Path, PathBuf};

use lsqtree::Choice;

use crate::failure::{Failure, Result};
use crate::value::Value;

/// One that is absent, or the language's null, has its default.
pub(crate) struct Keywords<'a> {
    command: &'a str,
    given: Vec<(String, Value<'a>)>,
}

/// The error for a value of another type than the `expected` one.
pub(crate) fn mistyped(keyword: &str, expected: &str, value: &Value<'_>) -> Failure {
    Failure::argument(format!("`{keyword}` must be {expected}, not {}", value.description()))
}

impl<'a> Keywords<'a> {
    pub fn new(command: &'a str, given: Vec<(String, Value<'a>)>) -> Self {
        Self { command, given }
    }

    pub fn has(&self, keyword: &str) -> bool {
        self.given.iter().any(|entry| entry.0 == keyword)
    }

    pub fn take(&mut self, keyword: &str) -> Option<Value<'a>> {
        let place = self.given.iter().position(|entry| entry.0 == keyword)?;
        Some(self.given.remove(place).1)
    }

    pub fn required(&mut self, keyword: &str) -> Result<Value<'a>> {
        self.take(keyword).ok_or_else(|| Failure::argument(format!("{} needs `{keyword}`", self.command)))
    }

    /// Refuses what no part of the command has taken.
    pub fn finish(&self) -> Result<()> {
        match self.given.first() {
            Some((keyword, _)) => Err(Failure::argument(format!("{} has no argument `{keyword}`", self.command))),
            None => Ok(()),
        }
    }

    fn converted<T>(
        &mut self,
        keyword: &str,
        expected: &str,
        convert: impl FnOnce(&Value<'_>) -> Option<T>,
    ) -> Result<Option<T>> {
        let Some(value) = self.take(keyword) else { return Ok(None) };
        convert(&value).map(Some).ok_or_else(|| mistyped(keyword, expected, &value))
    }

    pub fn yes_or_no(&mut self, keyword: &str) -> Result<Option<bool>> {
        self.converted(keyword, "true or false", |value| if let Value::Flag(flag) = value { Some(*flag) } else { None })
    }

    pub fn flag(&mut self, keyword: &str) -> Result<bool> {
        Ok(self.yes_or_no(keyword)?.unwrap_or(false))
    }

    pub fn number(&mut self, keyword: &str) -> Result<Option<f64>> {
        self.converted(keyword, "a number", |value| match *value {
            Value::Number(number) => Some(number),
            Value::Integer(number) => Some(number as f64),
            _ => None,
        })
    }

    /// A whole number of at `least`.
    pub fn count<T: TryFrom<i128>>(&mut self, keyword: &str, least: i128) -> Result<Option<T>> {
        let Some(number) = self.converted(keyword, "a whole number", whole_number)? else { return Ok(None) };
        if number < least {
            return Err(Failure::options(format!("`{keyword}` must be at least {least}, not {number}")));
        }
        T::try_from(number).map(Some).map_err(|_| Failure::options(format!("`{keyword}` is too large")))
    }

    /// A word, or a number that stands for one, as a column's does.
    pub fn text(&mut self, keyword: &str) -> Result<Option<String>> {
        self.converted(keyword, "a text", text)
    }

    /// One name or several.
    pub fn texts(&mut self, keyword: &str) -> Result<Option<Vec<String>>> {
        let texts = self.converted(keyword, "names", |value| match value {
            Value::List(values) => values.iter().map(text).collect(),
            single => text(single).map(|name| vec![name]),
        })?;
        if texts.as_ref().is_some_and(Vec::is_empty) {
            return Err(Failure::options(format!("`{keyword}` is empty")));
        }
        Ok(texts)
    }

    /// Some names, or a file with one a line.
    pub fn names(&mut self, keyword: &str) -> Result<Option<Vec<String>>> {
        let path = match self.given.iter().find(|entry| entry.0 == keyword) {
            Some((_, Value::Path(path))) => path.clone(),
            Some((_, Value::Text(text))) if Path::new(text).is_file() => text.into(),
            _ => return self.texts(keyword),
        };
        self.take(keyword);
        Ok(Some(lsqtree::read_names(path).map_err(|error| Failure::from(error).of(keyword))?))
    }

    /// A file to write and to read back, which no standard stream is.
    pub fn path(&mut self, keyword: &str) -> Result<Option<PathBuf>> {
        self.converted(keyword, "the path of a file", |value| value.path().filter(|path| path != Path::new("-")))
    }

    pub fn word<C: Choice>(&mut self, keyword: &str) -> Result<Option<C>> {
        let Some(word) = self.text(keyword)? else { return Ok(None) };
        C::from_word(&word)
            .map(Some)
            .ok_or_else(|| Failure::options(format!("`{keyword}` must be one of {}, not '{word}'", words::<C>())))
    }
}

/// The words of a choice, for a message.
pub(crate) fn words<C: Choice>() -> String {
    C::WORDS.iter().map(|entry| entry.0).collect::<Vec<_>>().join(", ")
}

/// R's numbers have no other type when they are whole.
fn whole_number(value: &Value<'_>) -> Option<i128> {
    match *value {
        Value::Integer(number) => Some(number),
        Value::Number(number) if number.fract() == 0.0 => Some(number as i128),
        _ => None,
    }
}

fn text(value: &Value<'_>) -> Option<String> {
    match value {
        Value::Text(text) => Some(text.clone()),
        other => whole_number(other).map(|number| number.to_string()),
    }
}

/// Refuses two keywords that are both set.
pub(crate) fn exclude(keywords: [&str; 2], are_set: [bool; 2]) -> Result<()> {
    if are_set == [true; 2] {
        return Err(Failure::options(format!("`{}` cannot be used with `{}`; drop one", keywords[0], keywords[1])));
    }
    Ok(())
}

/// Refuses a keyword that is set without the second, which it belongs to.
pub(crate) fn require(keywords: [&str; 2], are_set: [bool; 2]) -> Result<()> {
    if are_set == [true, false] {
        return Err(Failure::options(format!("`{}` needs `{}`", keywords[0], keywords[1])));
    }
    Ok(())
}
