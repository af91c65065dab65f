//! What is made from a profile's spans in one pass and bounded memory.

mod chrome;
mod histogram;
mod summary;
mod text;

pub use chrome::{CHROME_VERSION, ChromeWriter};
pub use summary::Summary;
pub use text::{Table, Time, label, printable};
