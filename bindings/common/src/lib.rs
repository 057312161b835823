//! What the packages for Python and R share. Each turns its arguments into [`Value`]s, makes a [`Call`], and turns the
//! [`Field`]s of the answer into its own objects. Keywords are the program's flags, and this crate reads them.

mod call;
mod data;
mod failure;
mod fields;
mod fitting;
mod inference;
mod keywords;
mod outcome;
mod replicates;
mod settings;
mod trees;
mod value;
mod wording;

pub use call::{Answer, Call, Step};
pub use failure::Failure;
pub use fields::Field;
pub use outcome::Outcome;
pub use value::{Table, Value};
pub use wording::Language;
