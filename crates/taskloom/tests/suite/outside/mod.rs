//! Meeting the outside world: futures, clocks and the calling thread.

mod awaiting;
mod futures;
mod local;
mod time;
