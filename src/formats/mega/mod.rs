//! MEGA files: commands that begin with '!', and then distances or sequences.

mod alignment;
mod distances;

use super::number;
use super::options::ReadOptions;
use super::scanner::{Scanner, setting};
use super::text::{trim, words};
use crate::base::Result;
use crate::data::Input;

/// So many lines after the first name show whether numbers follow.
const PROBED_LINES: usize = 2000;

pub(super) fn read(scanner: &mut Scanner<'_>, options: &ReadOptions) -> Result<Input> {
    let mut format = Vec::new();
    scanner.token(b"")?;
    while let Some(first) = scanner.peek_significant()?.filter(|&first| first != b'#') {
        if first != b'!' {
            scanner.skip_line();
        } else if scanner.token(b";:")?.is_some_and(|command| command.is("!format")) {
            format = scanner.command(b";=")?;
        } else {
            skip_command(scanner)?;
        }
    }
    let has_sequences = match setting(&format, "datatype") {
        Some(kind) => !kind.is("distance"),
        None => {
            let is_name = |line: &&[u8]| trim(line).starts_with(b"#") && words(line).count() == 1;
            let lines = scanner.text.peek(PROBED_LINES)?;
            let has_numbers = |line: &&[u8]| words(line).next_back().is_some_and(|word| number::is_number(word, b'.'));
            !lines.iter().any(has_numbers) && !lines.iter().all(is_name)
        }
    };
    if has_sequences {
        alignment::read(scanner, &format, options).map(Input::Alignment)
    } else {
        distances::read(scanner, &format, options).map(Input::Distances)
    }
}

/// Titles are free text, in which quotes and brackets mean nothing.
fn skip_command(scanner: &mut Scanner<'_>) -> Result<()> {
    while let Some(byte) = scanner.peek()? {
        scanner.advance();
        if byte == b';' {
            break;
        }
    }
    Ok(())
}

/// A name without the group that may follow it in braces.
fn without_group(name: &[u8]) -> &[u8] {
    let name = name.trim_ascii();
    match name.iter().position(|&byte| byte == b'{') {
        Some(at) if name.ends_with(b"}") => name[..at].strip_suffix(b"_").unwrap_or(&name[..at]).trim_ascii(),
        _ => name,
    }
}
