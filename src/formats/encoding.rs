//! Undoes compression and UTF-16.

use std::cell::RefCell;
use std::io::{BufRead, BufReader, Cursor, ErrorKind, Read};
use std::rc::Rc;

use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::origin::Origin;
use crate::base::{Error, Result};

type Source<'a> = Box<dyn Read + 'a>;

const UNREADABLE: [(&[u8], &str); 7] = [
    (b"PK\x03\x04", "a zip archive or an Excel workbook; unpack it, or save the sheet as CSV"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook; save the sheet as CSV"),
    (b"BCF\x02", "in BCF; pipe it through bcftools view"),
    (b"\x6c\x1b\x01", "PLINK's binary genotypes; export them with plink --recode vcf"),
    (b"\x89HDF", "in HDF5; export the data as text"),
    (b"\xff\xfe\0\0", "in UTF-32; save it as UTF-8"),
    (b"\0\0\xfe\xff", "in UTF-32; save it as UTF-8"),
];

/// The empty block with which bgzip ends a file, so that a cut between two blocks can be seen.
const BGZIP_END: &[u8] = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0\x1b\0\x03\0\0\0\0\0\0\0\0\0";

/// The last bytes so far of a file from bgzip. Of any other file it has none.
#[derive(Clone, Default)]
pub(super) struct Ending(Rc<RefCell<Vec<u8>>>);

impl Ending {
    /// For a file that has been read to its end.
    pub fn is_cut(&self) -> bool {
        let last = self.0.borrow();
        !last.is_empty() && *last != BGZIP_END
    }
}

/// Notes the ending of a source.
struct Watched<'a>(Source<'a>, Ending);

impl Read for Watched<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let count = self.0.read(buffer)?;
        let mut last = self.1.0.borrow_mut();
        last.extend(&buffer[count.saturating_sub(BGZIP_END.len())..count]);
        let excess = last.len().saturating_sub(BGZIP_END.len());
        last.drain(..excess);
        Ok(count)
    }
}

/// The text as bytes in which ASCII stands for itself. Its size is forgotten if that changes it.
pub(super) fn to_bytes<'a>(source: Source<'a>, origin: &mut Origin, ending: &Ending) -> Result<Source<'a>> {
    let (mut start, mut source) = sniff(source, origin)?;
    if start.starts_with(&BGZIP_END[..4]) && start.get(12..14) == Some(b"BC") {
        source = Box::new(Watched(source, ending.clone()));
    }
    let is_compressed;
    (source, is_compressed) = decompress(&start, source);
    if is_compressed {
        origin.size = None;
        (start, source) = sniff(source, origin)?;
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

/// Each format may have several streams one after another, as parallel compressors write them.
fn decompress<'a>(start: &[u8], source: Source<'a>) -> (Source<'a>, bool) {
    let decoder: Source<'a> = match start {
        [0x1f, 0x8b, ..] => Box::new(flate2::read::MultiGzDecoder::new(source)),
        [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, 0x41 | 0x72, ..] => {
            Box::new(bzip2::read::MultiBzDecoder::new(source))
        }
        [0xfd, b'7', b'z', b'X', b'Z', ..] => Box::new(lzma_rust2::XzReader::new(BufReader::new(source), true)),
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            Box::new(Zstd { source: BufReader::new(source), frame: FrameDecoder::new(), is_in_frame: false })
        }
        _ => return (source, false),
    };
    (decoder, true)
}

/// The frames of a zstd file, each checked against its checksum.
struct Zstd<'a> {
    source: BufReader<Source<'a>>,
    frame: FrameDecoder,
    is_in_frame: bool,
}

fn damaged(error: impl ToString) -> std::io::Error {
    std::io::Error::new(ErrorKind::InvalidData, error.to_string())
}

impl Read for Zstd<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        loop {
            if !self.is_in_frame {
                if self.source.fill_buf()?.is_empty() {
                    return Ok(0);
                }
                match self.frame.reset(&mut self.source) {
                    Ok(()) => self.is_in_frame = true,
                    Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                        length, ..
                    })) => {
                        std::io::copy(&mut self.source.by_ref().take(length.into()), &mut std::io::sink())?;
                    }
                    Err(error) => return Err(damaged(error)),
                }
            } else if self.frame.can_collect() > 0 {
                return self.frame.read(buffer);
            } else if !self.frame.is_finished() {
                self.frame.decode_blocks(&mut self.source, BlockDecodingStrategy::UptoBlocks(1)).map_err(damaged)?;
            } else if self
                .frame
                .get_checksum_from_data()
                .is_some_and(|sum| Some(sum) != self.frame.get_calculated_checksum())
            {
                return Err(damaged("wrong checksum"));
            } else {
                self.is_in_frame = false;
            }
        }
    }
}

/// The first bytes, and a source that still has them.
fn sniff<'a>(mut source: Source<'a>, origin: &Origin) -> Result<(Vec<u8>, Source<'a>)> {
    let mut start = Vec::new();
    source.by_ref().take(16).read_to_end(&mut start).map_err(|error| read_error(origin, error))?;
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
