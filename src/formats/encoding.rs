//! Undoes gzip and UTF-16.

use std::io::{Cursor, ErrorKind, Read};

use super::origin::Origin;
use crate::error::{Error, Result};

type Source<'a> = Box<dyn Read + 'a>;

const UNREADABLE: [(&[u8], &str); 7] = [
    (b"PK\x03\x04", "a zip archive or an Excel workbook; unpack it, or save the sheet as CSV"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook; save the sheet as CSV"),
    (b"BZh91AY&", "compressed with bzip2; pipe it through bzcat, or use gzip"),
    (b"\xfd7zXZ", "compressed with xz; pipe it through xzcat, or use gzip"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd; pipe it through zstdcat, or use gzip"),
    (b"\xff\xfe\0\0", "in UTF-32; save it as UTF-8"),
    (b"\0\0\xfe\xff", "in UTF-32; save it as UTF-8"),
];

/// The text as bytes in which ASCII stands for itself. Its size is forgotten if that changes it.
pub(super) fn to_bytes<'a>(source: Source<'a>, origin: &mut Origin) -> Result<Source<'a>> {
    let (mut start, mut source) = sniff(source, origin)?;
    if start.starts_with(b"\x1f\x8b") {
        origin.size = None;
        (start, source) = sniff(Box::new(flate2::read::MultiGzDecoder::new(source)), origin)?;
    }
    if let Some((_, what)) = UNREADABLE.iter().find(|(magic, _)| start.starts_with(magic)) {
        return Err(origin.error(None, format!("the file is {what}")));
    }
    let encoding = match start[..] {
        [0xff, 0xfe, ..] | [1..=127, 0, 1..=255, 0, ..] => encoding_rs::UTF_16LE,
        [0xfe, 0xff, ..] | [0, 1..=127, 0, 1..=255, ..] => encoding_rs::UTF_16BE,
        _ => return Ok(source),
    };
    origin.size = None;
    Ok(Box::new(encoding_rs_io::DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(source)))
}

/// The first bytes, and a source that still has them.
fn sniff<'a>(mut source: Source<'a>, origin: &Origin) -> Result<(Vec<u8>, Source<'a>)> {
    let mut start = Vec::new();
    source.by_ref().take(8).read_to_end(&mut start).map_err(|error| read_error(origin, error))?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(source))))
}

pub(super) fn read_error(origin: &Origin, error: std::io::Error) -> Error {
    match error.kind() {
        ErrorKind::UnexpectedEof | ErrorKind::InvalidInput | ErrorKind::InvalidData => {
            origin.error(None, format!("the compressed data are truncated or damaged ({error}); copy the file again"))
        }
        _ => Error::io(&origin.path, error),
    }
}
