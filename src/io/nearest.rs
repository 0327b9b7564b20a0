//! The name that a mistyped one most likely means.

/// Longer names are compared by their ends, which is where those of tensors differ.
const MOST_COMPARED_BYTES: usize = 128;

/// Case is ignored, and a name that holds all of `wanted` beats one that does not.
pub fn nearest<'n>(wanted: &str, names: &'n [String]) -> Option<&'n str> {
    let wanted = wanted.to_lowercase();
    let remoteness = |name: &&String| {
        let name = name.to_lowercase();
        let edits = edit_distance(&wanted, &name);
        (edits > 1 && !name.contains(&wanted), edits)
    };
    names.iter().filter(|name| !name.is_empty()).min_by_key(remoteness).map(String::as_str)
}

/// The fewest bytes to insert, delete or replace that turn one text into the other.
pub fn edit_distance(from: &str, to: &str) -> usize {
    let [from, to] =
        [from, to].map(|text| &text.as_bytes()[text.len().saturating_sub(MOST_COMPARED_BYTES)..]);
    let mut row = Vec::from_iter(0..=to.len());
    for (i, old) in from.iter().enumerate() {
        let mut diagonal = std::mem::replace(&mut row[0], i + 1);
        for (j, new) in to.iter().enumerate() {
            let best = (diagonal + usize::from(old != new)).min(row[j] + 1).min(row[j + 1] + 1);
            diagonal = std::mem::replace(&mut row[j + 1], best);
        }
    }
    row[to.len()]
}
