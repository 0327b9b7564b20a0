//! From bytes to text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::api::spelling::ENCODING;
use crate::io::limits::not_read;
use crate::{Error, Result, memory};

/// The text, and a note if its encoding was a guess. A byte-order mark overrides `label`.
pub fn decode<'b>(bytes: &'b [u8], label: Option<&str>) -> Result<(Cow<'b, str>, Option<String>)> {
    if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
        return Err(not_read("UTF-32 text", "save it as UTF-8"));
    }
    // DOS programs end a file with Ctrl-Z.
    let bytes = bytes.strip_suffix(b"\n\x1a").unwrap_or(bytes);
    let named = label.map(encoding_by_label).transpose()?;
    let (marked, bytes) =
        Encoding::for_bom(bytes).map_or((None, bytes), |(it, len)| (Some(it), &bytes[len..]));
    let declared = marked.or(named);
    let encoding = declared.or_else(|| unmarked_utf16(bytes)).unwrap_or(UTF_8);
    if ![UTF_16LE, UTF_16BE].contains(&encoding) && has_control_codes(bytes) {
        let way_out = "save it as CSV, .npy, Parquet, HDF5 or another format that the manual lists";
        return Err(not_read("binary data in an unknown format", way_out));
    }
    let (encoding, text) = match (encoding == UTF_8).then(|| str::from_utf8(bytes)) {
        Some(Ok(text)) => return Ok((text.into(), None)),
        Some(Err(_)) if declared.is_none() => (WINDOWS_1252, convert(bytes, WINDOWS_1252)?),
        _ => (encoding, convert(bytes, encoding)?),
    };
    let note = || format!("not UTF-8, so read as {}; {ENCODING} overrides this", encoding.name());
    Ok((text, declared.is_none().then(note)))
}

pub fn encoding_by_label(label: &str) -> Result<&'static Encoding> {
    let spellings = [label.into(), label.replace(['-', '_'], ""), label.replace("cp932", "sjis")];
    let known = spellings.iter().find_map(|it: &String| Encoding::for_label_no_replacement(it.as_bytes()));
    let way_out = "use a name such as utf-8, utf-16le, windows-1250, shift_jis or gbk";
    known.ok_or_else(|| Error::usage(format!("the encoding {label:?} is not known")).with_hint(way_out))
}

/// Digits in UTF-16 leave every other byte zero.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let units = bytes[..bytes.len().min(4096)].as_chunks::<2>().0;
    let mostly_ascii = |low: usize| {
        let ascii = |unit: &&[u8; 2]| unit[1 - low] == 0 && (b'\t'..0x7f).contains(&unit[low]);
        2 * units.iter().filter(ascii).count() > units.len()
    };
    [UTF_16LE, UTF_16BE].into_iter().zip([0, 1]).find(|&(_, low)| mostly_ascii(low)).map(|(it, _)| it)
}

/// Whether [`decode`] refuses as binary any file that starts with `head`.
pub fn is_binary(head: &[u8], label: Option<&str>) -> bool {
    let is_utf16 = |label| encoding_by_label(label).is_ok_and(|named| [UTF_16LE, UTF_16BE].contains(&named));
    has_control_codes(head)
        && !label.is_some_and(is_utf16)
        && Encoding::for_bom(head).is_none()
        && unmarked_utf16(head).is_none()
}

fn has_control_codes(bytes: &[u8]) -> bool {
    bytes.iter().take(4096).any(|byte| matches!(byte, 0 | 2..=8))
}

fn convert<'b>(bytes: &'b [u8], encoding: &'static Encoding) -> Result<Cow<'b, str>> {
    memory::require(3.0 * bytes.len() as f64, "converting the text to UTF-8")?;
    let (text, malformed) = encoding.decode_without_bom_handling(bytes);
    if malformed {
        let line = text.split('\u{fffd}').next().unwrap_or_default().matches('\n').count() + 1;
        return Err(Error::input(format!("line {line}: the text is truncated, or not {}", encoding.name()))
            .with_hint("copy it again, or save it as UTF-8"));
    }
    Ok(text)
}
