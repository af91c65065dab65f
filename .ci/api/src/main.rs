//! `list-api JSON_FOLDER OUT_FOLDER CRATE...` writes `OUT_FOLDER/CRATE.txt`, one public item a line.
//!
//! It leaves out what can change without breaking a user, so that any lost line is a break.

use std::collections::{BTreeSet, HashSet};
use std::error::Error;
use std::path::Path;
use std::{env, fs};

use public_api::tokens::Token;
use public_api::{Builder, PublicItem};

/// The automatic traits that are promised.
const MARKERS: [&str; 2] = [" core::marker::Send for ", " core::marker::Sync for "];

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = env::args().skip(1).collect();
    let [from, to, crates @ ..] = &arguments[..] else {
        return Err("usage: list-api JSON_FOLDER OUT_FOLDER CRATE...".into());
    };
    let mut apis = Vec::new();
    for name in crates {
        let json = Path::new(from).join(name.replace('-', "_") + ".json");
        apis.push(read(&json).map_err(|error| {
            let advice = "the release of `public-api` in .ci/api must suit this rustdoc";
            format!("cannot read {}: {error}; {advice}", json.display())
        })?);
    }
    let lines = apis.iter().flatten();
    let modules = lines.filter_map(|it| it.strip_prefix("pub mod ")).collect();
    for (name, api) in crates.iter().zip(&apis) {
        let lines = api
            .iter()
            .map(|it| hide_private_modules(it, &modules) + "\n");
        let text = String::from_iter(BTreeSet::from_iter(lines));
        fs::write(Path::new(to).join(format!("{name}.txt")), text)?;
    }
    Ok(())
}

fn read(json: &Path) -> public_api::Result<Vec<String>> {
    let builder = Builder::from_rustdoc_json(json).omit_blanket_impls(true);
    let written = builder.clone().omit_auto_trait_impls(true).build()?;
    let is_trait_impl = |line: &str| line.starts_with("impl") && line.contains(" for ");
    let trait_impls = written.items().filter(|it| is_trait_impl(&it.to_string()));
    let trait_impls: HashSet<_> = trait_impls.map(PublicItem::id).collect();

    let mut lines = Vec::new();
    for item in written.items() {
        let line = render(item);
        // The trait decides their signatures.
        let is_trait_method = item.parent_id().is_some_and(|id| trait_impls.contains(&id))
            && line.split(' ').any(|word| word == "fn");
        if !is_trait_method && !line.contains("StructuralPartialEq") {
            lines.push(line);
        }
    }
    let all = builder.build()?.into_items().map(|item| render(&item));
    lines.extend(all.filter(|line| MARKERS.iter().any(|marker| line.contains(marker))));
    Ok(lines)
}

/// As `Display` does, but with the colon that it leaves out of `Iterator<Item: Bound>`.
fn render(item: &PublicItem) -> String {
    let (mut line, mut follows_name) = (String::new(), false);
    for token in item.tokens() {
        let is_name = matches!(token, Token::Identifier(_));
        if is_name && follows_name {
            line += ": ";
        }
        line += token.text();
        follows_name = is_name;
    }
    line
}

/// Rustdoc names another crate's item by the module that defines it, which is free to move.
fn hide_private_modules(line: &str, public: &HashSet<&str>) -> String {
    let is_in_path = |c: char| c.is_alphanumeric() || matches!(c, '_' | ':');
    let shorten = |word: &str| {
        let mut parts = word.split("::").peekable();
        let mut path = parts.next().unwrap_or_default().to_owned();
        if matches!(&*path, "core" | "alloc") {
            path = "std".into();
        }
        while let Some(part) = parts.next() {
            let longer = format!("{path}::{part}");
            let is_module = parts.peek().is_some() && part.starts_with(char::is_lowercase);
            let is_hidden = path.starts_with("std::")
                || path.starts_with("taskloom") && !public.contains(&*longer);
            if !(is_module && is_hidden) {
                path = longer;
            }
        }
        path
    };
    let words = line.split_inclusive(|c| !is_in_path(c));
    words.map(shorten).collect()
}

#[test]
fn only_private_modules_are_hidden() {
    let line = "fn taskloom::open::f(&taskloom::a::b::C<core::io::error::Error>) -> taskloom::D::e";
    assert_eq!(
        hide_private_modules(line, &HashSet::from(["taskloom::open"])),
        "fn taskloom::open::f(&taskloom::C<std::io::Error>) -> taskloom::D::e"
    );
}
