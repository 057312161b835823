//! A covariance matrix of distances: a square of numbers, with optional titles and row labels.

use super::delimited::Dialect;
use super::number;
use super::text::Text;
use crate::base::Result;
use crate::data::pairs;

/// The rows, one after another.
pub(super) fn read(text: &mut Text<'_>, taxa: usize) -> Result<Vec<f64>> {
    let (size, dialect) = (pairs(taxa), Dialect::detect(&text.peek(4)?));
    let parse = |line: &[u8]| -> Result<Vec<f64>, Vec<u8>> {
        let mut fields: Vec<_> = dialect.fields(line).collect();
        let is_header = fields[0].is_empty() && fields.len() > 1;
        fields.retain(|field| !field.is_empty() && !is_header);
        let has_label = fields.len() == size + 1 || fields.first().is_some_and(|field| !dialect.is_value(field));
        let value = |field: &[u8]| {
            number::parse(field, dialect.point).filter(|value| !value.is_nan()).ok_or_else(|| field.to_vec())
        };
        fields.iter().skip(usize::from(has_label)).map(|field| value(field)).collect()
    };
    let expected = format!("{taxa} taxa have {size} pairs, so the covariance matrix is {size} by {size}");
    let mut values = Vec::new();
    loop {
        let block = text.parse_block(parse)?;
        if block.is_empty() {
            break;
        }
        for (line, row) in block {
            match row {
                Ok(row) if row.len() == size && values.len() < size * size => values.extend(row),
                Ok(row) if row.is_empty() || (values.is_empty() && row.len() == 1) => {}
                Err(_) if values.is_empty() => {}
                Ok(row) => {
                    return Err(text.origin.error(
                        line,
                        format!("row {} has {} values, but {expected}", values.len() / size.max(1) + 1, row.len()),
                    ));
                }
                Err(word) => {
                    return Err(text.origin.error(line, format!("'{}' is not a number", super::text::excerpt(&word))));
                }
            }
        }
    }
    if values.len() < size * size {
        return Err(text
            .origin
            .error(text.last_line(), format!("there are {} rows of numbers, but {expected}", values.len() / size)));
    }
    Ok(values)
}
