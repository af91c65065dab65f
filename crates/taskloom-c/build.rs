//! Names the shared library as `install.sh` installs it, and keeps it loaded.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|os| os == "linux") {
        println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libtaskloom.so.1");
        // Plugins are never unloaded and keep pointers into their host, so `dlclose` must leave it.
        println!("cargo::rustc-cdylib-link-arg=-Wl,-z,nodelete");
    }
}
