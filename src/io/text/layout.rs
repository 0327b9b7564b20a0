//! Where the numbers of a table are: below which line, and in which fields.

use crate::api::spelling::{COLUMNS, DROP_COLUMNS, ROW_NAMES};
use crate::{Error, Result};

/// What a field of a row is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// An empty column on the left.
    Margin,
    Name,
    /// An entry of this column of the matrix.
    Number(usize),
    Dropped,
}

/// Lines by their numbers.
#[derive(Clone, Copy)]
pub struct Landmarks {
    pub header: Option<usize>,
    pub first_row: usize,
    /// A line that has as many fields as every row must.
    pub full_width: usize,
}

pub struct Layout {
    pub lines: Landmarks,
    /// One for each field of a row.
    pub roles: Vec<Role>,
    /// The numbers in a row.
    pub columns: usize,
    pub column_names: Option<Vec<String>>,
}

impl Layout {
    /// Gives the fields at the places `numbers` their roles. `names` has one for each field.
    pub fn new(
        lines: Landmarks,
        mut roles: Vec<Role>,
        numbers: &[usize],
        names: Option<&[String]>,
    ) -> Result<Self> {
        if numbers.is_empty() {
            let names = format!("; {} reads a first column of numbers as data", ROW_NAMES.set_to("no"));
            let names = if roles.first() == Some(&Role::Name) { &names } else { "" };
            return Err(Error::input("no column of numbers is left")
                .with_hint(format!("keep at least one with {COLUMNS} and {DROP_COLUMNS}{names}")));
        }
        numbers.iter().enumerate().for_each(|(column, &place)| roles[place] = Role::Number(column));
        let column_names = names.map(|names| numbers.iter().map(|&place| names[place].clone()).collect());
        Ok(Self { lines, roles, columns: numbers.len(), column_names })
    }

    pub fn width(&self) -> usize {
        self.roles.len()
    }

    pub fn margin(&self) -> usize {
        self.roles.iter().take_while(|&&role| role == Role::Margin).count()
    }

    pub fn has_row_names(&self) -> bool {
        self.roles.contains(&Role::Name)
    }
}
