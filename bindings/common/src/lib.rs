//! What the packages for Python and R share. Each turns its arguments into [`Value`]s, makes a [`Call`], and turns the
//! [`Field`]s of the answer into its own objects. This crate fills in the request of one of `lsqtree::commands`.

mod call;
mod dispatch;
mod failure;
mod fields;
mod inputs;
mod outcome;
mod request;
mod value;

pub use call::{Call, Step};
pub use failure::Failure;
pub use fields::Field;
pub use lsqtree::commands::spelling::Language;
pub use outcome::{Answer, Outcome};
pub use value::{Table, Value};
