//! LZF, the quick compression that h5py offers. Its one crate is no longer kept.

/// HDF5's number for the filter.
pub const FILTER: u16 = 32000;

/// `None` if the data is damaged, or gives more than `most` bytes.
pub fn decompress(mut data: &[u8], most: usize) -> Option<Vec<u8>> {
    const LONG_MATCH: usize = 7;
    let mut out = Vec::new();
    while let Some(&control) = data.split_off_first() {
        let (len, low) = (usize::from(control >> 5), usize::from(control & 31));
        if len == 0 {
            out.extend_from_slice(data.split_off(..low + 1)?);
        } else {
            let len = 2 + len + if len == LONG_MATCH { usize::from(*data.split_off_first()?) } else { 0 };
            let start = out.len().checked_sub((low << 8) + usize::from(*data.split_off_first()?) + 1)?;
            // A match may overlap what it writes.
            (start..start + len).for_each(|at| out.push(out[at]));
        }
        if out.len() > most {
            return None;
        }
    }
    Some(out)
}

#[cfg(test)]
mod tests {
    use super::decompress;

    #[test]
    fn matches_overlap_and_damage_is_seen() {
        let data = [1, b'a', b'b', 0b0110_0000, 1, 0b1110_0000, 1, 0];
        assert_eq!(decompress(&data, 17).unwrap(), b"abababaaaaaaaaaaa");
        assert_eq!(decompress(&data, 16), None);
        assert_eq!(decompress(&data[..7], 17), None);
        assert_eq!(decompress(&[0b0110_0000, 1], 17), None);
    }
}
