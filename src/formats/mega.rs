//! MEGA distance files: commands, the names each after '#', then one triangle without its diagonal.

use super::grid::{Grid, check_count};
use super::scanner::{Scanner, setting};
use super::shape::Shape;
use super::text::excerpt;
use super::{ReadOptions, number};
use crate::error::Result;
use crate::matrix::Distances;

pub(super) fn read(scanner: &mut Scanner<'_>, options: &ReadOptions) -> Result<Distances> {
    let (mut names, mut lines) = (Vec::new(), Vec::new());
    let (mut shape, mut declared, mut missing) = (None, None, b"?".to_vec());
    scanner.token(b"")?;
    while let Some(first) = scanner.peek_significant()? {
        let line = scanner.line;
        match first {
            b'!' => {
                let is_format = scanner.token(b";:")?.is_some_and(|command| command.is("!format"));
                if !is_format {
                    // Titles are free text, in which quotes and brackets mean nothing.
                    while scanner.peek()?.inspect(|_| scanner.advance()).is_some_and(|byte| byte != b';') {}
                    continue;
                }
                let format = scanner.command(b";=")?;
                if setting(&format, "datatype").is_some_and(|kind| !kind.is("distance")) {
                    return Err(scanner.error("this MEGA file holds sequences, not distances; export it as FASTA"));
                }
                shape = setting(&format, "dataformat")
                    .map(|layout| if layout.is("upperright") { Shape::Upper } else { Shape::Lower });
                declared = setting(&format, "ntaxa").and_then(|count| number::count(&count.bytes));
                missing = setting(&format, "missing").map_or(missing, |mark| mark.bytes.clone());
            }
            b'#' => {
                names.push(read_name(scanner)?);
                lines.push(line);
            }
            _ if names.is_empty() => scanner.skip_line(),
            _ => break,
        }
    }
    let taxa = names.len();
    if let Some(declared) = declared.filter(|&declared| declared != taxa) {
        return Err(scanner.error(format!("NTaxa is {declared}, but {taxa} names begin with '#'; correct the count")));
    }
    check_count(&scanner.text.origin, scanner.line, taxa)?;
    let (shape, mut grid) = (shape.unwrap_or(Shape::Lower), Grid::default());
    for (row, name) in names.iter().enumerate() {
        let (columns, mut values) = (shape.columns(row, taxa), Vec::new());
        while values.len() < columns.len() {
            let Some(token) = scanner.token(b"")? else {
                return Err(
                    scanner.error(format!("the file is truncated: {}", shape.ragged(name, row, taxa, values.len())))
                );
            };
            let value = if token.bytes == missing || token.is("n/c") {
                Some(f64::NAN)
            } else {
                number::parse(&token.bytes, b'.')
            };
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

/// From '#' to the end of the line or the next name, without a group in braces.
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
    let name = bytes.trim_ascii();
    let group = name.iter().position(|&byte| byte == b'{').filter(|_| name.ends_with(b"}"));
    let name = group.map_or(name, |at| name[..at].strip_suffix(b"_").unwrap_or(&name[..at]));
    Ok(scanner.text.origin.decode(name.trim_ascii()))
}
