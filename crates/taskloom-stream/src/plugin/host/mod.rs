//! The side of the program that loads a plugin.
//!
//! `search` finds libraries, `library` opens one, `import` reads its tables, `instance` calls its
//! tasks, and `services` answers their calls with the frames of `handle`.

mod handle;
mod import;
mod instance;
mod library;
mod search;
mod services;
