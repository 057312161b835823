//! Sequences, each after '#' and its name, whole or interleaved.

use super::{skip_command, without_group};
use crate::base::Result;
use crate::data::Alignment;
use crate::formats::number;
use crate::formats::options::ReadOptions;
use crate::formats::scanner::{Scanner, Token, setting};
use crate::formats::sequences::Sequences;

pub(super) fn read(scanner: &mut Scanner<'_>, format: &[Token], options: &ReadOptions) -> Result<Alignment> {
    let header = scanner.line;
    let mark = |key: &str| setting(format, key).and_then(|mark| mark.bytes.first().copied());
    let same = mark("identical").or(mark("matchchar")).unwrap_or(b'.');
    let unknown = [mark("missing"), mark("indel")];
    let mut sequences = Sequences::default();
    let mut row = None;
    while let Some(first) = scanner.peek_significant()? {
        if first == b'!' {
            skip_command(scanner)?;
            continue;
        }
        let Some(mut token) = scanner.token(b"")?.filter(|token| !token.is_quoted) else { continue };
        if let Some(name) = token.bytes.strip_prefix(b"#") {
            row = Some(sequences.row_of(token.line, without_group(name)));
        } else if let Some(row) = row {
            for byte in &mut token.bytes {
                if unknown.contains(&Some(*byte)) {
                    *byte = b'?';
                } else if *byte == same {
                    *byte = b'.';
                }
            }
            sequences.extend(row, token.line, &token.bytes);
        }
    }
    let count = |key: &str| setting(format, key).and_then(|count| number::count(&count.bytes));
    sequences.check_dimensions(&scanner.text.origin, header, count("nseqs").or(count("ntaxa")), count("nsites"))?;
    sequences.copy_matches(b'.');
    let declared = setting(format, "datatype").and_then(Token::alphabet);
    sequences.finish(&scanner.text.origin, options.alphabet.or(declared))
}
