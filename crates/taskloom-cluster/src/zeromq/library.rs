//! The functions of `libzmq`, loaded at run time.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int, c_long, c_short, c_void};
use std::io;
use std::sync::OnceLock;

use libloading::Library;

const NAMES: &[&str] = if cfg!(target_os = "macos") {
    &["libzmq.5.dylib", "/opt/homebrew/lib/libzmq.5.dylib"]
} else if cfg!(windows) {
    &["libzmq.dll"]
} else {
    &["libzmq.so.5"]
};

/// `zmq_msg_t`.
#[repr(C)]
pub(super) struct Message(pub(super) [u64; 8]);

/// `zmq_pollitem_t`.
#[repr(C)]
pub(super) struct PollItem {
    pub(super) socket: *mut c_void,
    #[cfg(windows)]
    pub(super) fd: usize,
    #[cfg(not(windows))]
    pub(super) fd: c_int,
    pub(super) events: c_short,
    pub(super) revents: c_short,
}

macro_rules! functions {
    ($($name:ident($($parameter:ty),*) $(-> $result:ty)?;)*) => {
        pub(super) struct Api {
            $(pub(super) $name: unsafe extern "C" fn($($parameter),*) $(-> $result)?,)*
            _library: Library,
        }

        impl Api {
            /// # Safety
            /// `library` is `libzmq`.
            unsafe fn find(library: Library) -> Result<Self, libloading::Error> {
                // SAFETY: the types are those of `zmq.h`, and the library is kept with its functions.
                unsafe {
                    Ok(Self {
                        $($name: *library.get(concat!("zmq_", stringify!($name)).as_bytes())?,)*
                        _library: library,
                    })
                }
            }
        }
    };
}

functions! {
    version(*mut c_int, *mut c_int, *mut c_int);
    has(*const c_char) -> c_int;
    errno() -> c_int;
    strerror(c_int) -> *const c_char;
    ctx_new() -> *mut c_void;
    ctx_term(*mut c_void) -> c_int;
    socket(*mut c_void, c_int) -> *mut c_void;
    close(*mut c_void) -> c_int;
    setsockopt(*mut c_void, c_int, *const c_void, usize) -> c_int;
    getsockopt(*mut c_void, c_int, *mut c_void, *mut usize) -> c_int;
    bind(*mut c_void, *const c_char) -> c_int;
    connect(*mut c_void, *const c_char) -> c_int;
    socket_monitor(*mut c_void, *const c_char, c_int) -> c_int;
    send(*mut c_void, *const c_void, usize, c_int) -> c_int;
    msg_init(*mut Message) -> c_int;
    msg_recv(*mut Message, *mut c_void, c_int) -> c_int;
    msg_data(*mut Message) -> *mut c_void;
    msg_size(*const Message) -> usize;
    msg_more(*const Message) -> c_int;
    msg_close(*mut Message) -> c_int;
    poll(*mut PollItem, c_int, c_long) -> c_int;
    curve_keypair(*mut u8, *mut u8) -> c_int;
    curve_public(*mut u8, *const u8) -> c_int;
    z85_encode(*mut u8, *const u8, usize) -> *mut u8;
    z85_decode(*mut u8, *const u8) -> *mut u8;
}

impl Api {
    pub(super) fn get() -> io::Result<&'static Self> {
        static API: OnceLock<Result<Api, String>> = OnceLock::new();
        API.get_or_init(Self::load).as_ref().map_err(|cause| {
            let message = format!("{cause}; install ZeroMQ 4.3 or later (on Debian, `libzmq5`)");
            io::Error::new(io::ErrorKind::Unsupported, message)
        })
    }

    fn load() -> Result<Self, String> {
        // SAFETY: a library of this name is `libzmq`, whose initialisers need nothing of the caller.
        let load = |name: &&str| unsafe { Self::find(Library::new(*name).ok()?).ok() };
        let api =
            (NAMES.iter().find_map(load)).ok_or_else(|| format!("cannot load {}", NAMES[0]))?;
        let (mut major, mut minor, mut patch) = (0, 0, 0);
        // SAFETY: it writes one integer to each place.
        unsafe { (api.version)(&mut major, &mut minor, &mut patch) };
        if (major, minor) < (4, 3) {
            return Err(format!("{} has version {major}.{minor}.{patch}", NAMES[0]));
        }
        Ok(api)
    }

    pub(super) fn require_curve(&self) -> io::Result<&Self> {
        // SAFETY: the name ends with a zero.
        if unsafe { (self.has)(c"curve".as_ptr()) } == 0 {
            let message = "this system's ZeroMQ was built without CURVE, so it cannot use keys";
            return Err(io::Error::new(io::ErrorKind::Unsupported, message));
        }
        Ok(self)
    }

    /// The error of this thread's latest call.
    pub(super) fn error(&self) -> io::Error {
        // SAFETY: any number has a text, which ends with a zero and is copied at once.
        let (number, text) = unsafe {
            let number = (self.errno)();
            (
                number,
                CStr::from_ptr((self.strerror)(number))
                    .to_string_lossy()
                    .into_owned(),
            )
        };
        // On Windows these are the C library's numbers, and not the system's.
        let kind = match number {
            4 if cfg!(windows) => io::ErrorKind::Interrupted,
            11 if cfg!(windows) => io::ErrorKind::WouldBlock,
            _ if cfg!(windows) => io::ErrorKind::Other,
            _ => io::Error::from_raw_os_error(number).kind(),
        };
        io::Error::new(kind, text)
    }

    pub(super) fn check(&self, status: c_int) -> io::Result<()> {
        if status < 0 {
            Err(self.error())
        } else {
            Ok(())
        }
    }

    fn decode(&self, text: &KeyText) -> Key {
        let mut key = [0; 32];
        // SAFETY: at most 40 characters precede the zero, and they make 32 bytes.
        let decoded = unsafe { (self.z85_decode)(key.as_mut_ptr(), text.as_ptr()) };
        assert!(!decoded.is_null(), "libzmq reads its own keys");
        key
    }
}

/// A key of Curve25519.
pub(crate) type Key = [u8; 32];

/// A key as 40 characters of Z85 and a zero.
type KeyText = [u8; 41];

pub(crate) fn generate_secret() -> io::Result<Key> {
    let api = Api::get()?.require_curve()?;
    let (mut public, mut secret): (KeyText, KeyText) = ([0; 41], [0; 41]);
    // SAFETY: it writes one `KeyText` to each place.
    api.check(unsafe { (api.curve_keypair)(public.as_mut_ptr(), secret.as_mut_ptr()) })?;
    Ok(api.decode(&secret))
}

pub(crate) fn public_of(key: &Key) -> io::Result<Key> {
    let api = Api::get()?.require_curve()?;
    let (mut public, mut secret): (KeyText, KeyText) = ([0; 41], [0; 41]);
    // SAFETY: each call writes one `KeyText`, and the second reads the first one's.
    api.check(unsafe {
        (api.z85_encode)(secret.as_mut_ptr(), key.as_ptr(), key.len());
        (api.curve_public)(public.as_mut_ptr(), secret.as_ptr())
    })?;
    Ok(api.decode(&public))
}
