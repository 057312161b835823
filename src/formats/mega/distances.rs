//! The names, each after '#', and then one triangle without its diagonal.

use super::without_group;
use crate::base::Result;
use crate::data::Distances;
use crate::formats::grid::{Grid, check_count};
use crate::formats::number;
use crate::formats::options::ReadOptions;
use crate::formats::scanner::{Scanner, Token, setting};
use crate::formats::shape::Shape;
use crate::formats::similarity::Meaning;
use crate::formats::text::excerpt;

pub(super) fn read(scanner: &mut Scanner<'_>, format: &[Token], options: &ReadOptions) -> Result<Distances> {
    let is_upper = setting(format, "dataformat").is_some_and(|layout| layout.is("upperright"));
    let declared = setting(format, "ntaxa").and_then(|count| number::count(&count.bytes));
    let missing = setting(format, "missing").map_or(&b"?"[..], |mark| &mark.bytes);
    let (mut names, mut lines) = (Vec::new(), Vec::new());
    while let Some(first @ (b'#' | b'!')) = scanner.peek_significant()? {
        if first == b'!' {
            super::skip_command(scanner)?;
            continue;
        }
        lines.push(scanner.line);
        names.push(read_name(scanner)?);
    }
    let taxa = names.len();
    if let Some(declared) = declared.filter(|&declared| declared != taxa) {
        return Err(scanner.error(format!("NTaxa is {declared}, but {taxa} names begin with '#'; correct the count")));
    }
    check_count(&scanner.text.origin, scanner.line, taxa)?;
    let (shape, mut grid) = (if is_upper { Shape::Upper } else { Shape::Lower }, Grid::new(options));
    grid.meaning = Meaning::Distances;
    scanner.text.origin.note_layout(shape.describe());
    for (row, name) in names.iter().enumerate() {
        let (columns, mut values) = (shape.columns(row, taxa), Vec::new());
        while values.len() < columns.len() {
            let Some(token) = scanner.token(b"")? else {
                return Err(
                    scanner.error(format!("the file is truncated: {}", shape.ragged(name, row, taxa, values.len())))
                );
            };
            let value = if token.bytes == missing { Some(f64::NAN) } else { number::cell(&token.bytes, b'.') };
            values.push(value.ok_or_else(|| {
                scanner.error(format!("in the row of '{name}', {}", number::complaint(&token.bytes)))
            })?);
        }
        // A row that ends in mid-line shows that the triangle is the other one, or is ragged.
        let line = scanner.line;
        if !values.is_empty() && scanner.peek_significant()?.is_some() && scanner.line == line {
            return Err(scanner.error(format!(
                "the row of '{name}' is too long for {}; check DataFormat and NTaxa",
                shape.describe()
            )));
        }
        grid.add(&scanner.text.origin, line, row, columns.start, values)?;
    }
    if let Some(extra) = scanner.token(b"")?.filter(|token| number::is_number(&token.bytes, b'.')) {
        return Err(scanner.error(format!(
            "'{}' comes after the last distance of {taxa} taxa; a name is missing",
            excerpt(&extra.bytes)
        )));
    }
    grid.finish(&scanner.text.origin, names, &lines, options)
}

/// From '#' to the end of the line or the next name.
fn read_name(scanner: &mut Scanner<'_>) -> Result<String> {
    scanner.advance();
    let mut bytes = Vec::new();
    while let Some(byte) = scanner.peek()?.filter(|&byte| byte != b'\n' && byte != b'[') {
        if byte == b'#' && bytes.last().is_some_and(u8::is_ascii_whitespace) {
            break;
        }
        bytes.push(byte);
        scanner.advance();
    }
    Ok(scanner.text.origin.decode(without_group(&bytes)))
}
