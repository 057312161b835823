//! The order of imports. A room of `src` uses only the rooms before it, and the modules of a room form no circle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// `cli` is no room, but a front end that stands on them all.
const ROOMS: [&str; 8] = ["base", "data", "formats", "compute", "methods", "jobs", "commands", "cli"];

/// A room and one of its modules.
type Module = (String, String);

fn is_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// Collects the module path and the code of each file, without comments and tests. Tests may use anything.
fn read_sources(path: &Path, parents: &[String], sources: &mut Vec<(Vec<String>, String)>) {
    let name = path.file_stem().unwrap().to_str().unwrap();
    let module = if name == "mod" { parents.to_vec() } else { [parents, &[name.to_owned()]].concat() };
    if name.ends_with("tests") {
        return;
    }
    if path.is_dir() {
        for entry in fs::read_dir(path).unwrap() {
            read_sources(&entry.unwrap().path(), &module, sources);
        }
    } else if path.extension().unwrap() == "rs" {
        let text = fs::read_to_string(path).unwrap();
        let lines = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
        // In a module within a file, `super` is that file.
        let is_wanted = |line: &&str| !line.trim_start().starts_with("//") && !line.starts_with("    use super::");
        sources.push((module, lines.filter(is_wanted).collect()));
    }
}

/// Returns the first two names of each path that the code of `module` begins with `crate::` or `super::`.
fn imports(module: &[String], code: &str) -> Vec<Module> {
    let mut found = Vec::new();
    for (start, _) in code.match_indices("crate::").chain(code.match_indices("super::")) {
        if code[..start].ends_with("::") || code[..start].ends_with("pub(in ") {
            continue;
        }
        let text = &code[start..];
        let (written, rest) = text.split_at(text.find(|letter| !is_word(letter) && letter != ':').unwrap());
        let mut path = module.to_vec();
        for name in written.split("::").filter(|name| !name.is_empty()) {
            match name {
                "crate" => path.clear(),
                "super" => drop(path.pop()),
                _ => path.push(name.to_owned()),
            }
        }
        let group = rest.strip_prefix('{').map_or("", |group| group.split('}').next().unwrap());
        for item in group.trim_end().trim_end_matches(',').split(',') {
            let mut names = path.iter().map(String::as_str).chain(item.trim().split("::")).map(str::to_owned);
            found.push((names.next().unwrap(), names.next().unwrap_or_default()));
        }
    }
    found
}

#[test]
fn imports_keep_their_order() {
    let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut sources = Vec::new();
    for entry in fs::read_dir(&src).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if ROOMS.contains(&name.as_str()) {
            read_sources(&entry.path(), &[], &mut sources);
        } else {
            assert!(["lib.rs", "main.rs", "testing"].contains(&name.as_str()), "src/{name} belongs in a room");
        }
    }
    // A name that is no room is one that `lib.rs` exports, which only `commands` and `cli` may use that way.
    let rank = |room: &str| ROOMS.iter().position(|other| *other == room).unwrap_or(ROOMS.len() - 2);
    let mut uses: BTreeMap<Module, BTreeSet<Module>> = BTreeMap::new();
    for (module, code) in &sources {
        for (room, name) in imports(module, code) {
            assert!(rank(&room) <= rank(&module[0]), "{} may not use {room}::{name}", module.join("::"));
            if room == module[0] && module.len() > 1 && name != module[1] {
                let is_module = sources.iter().any(|(other, _)| other.starts_with(&[room.clone(), name.clone()]));
                assert!(is_module, "{} must take {name} from the module that defines it", module.join("::"));
                uses.entry((room.clone(), module[1].clone())).or_default().insert((room, name));
            }
        }
    }
    assert!(!uses.is_empty());
    // Take away each module that uses none of those that are left. Only circles and their users remain.
    while let Some(first) = uses.keys().find(|module| uses[module].iter().all(|used| !uses.contains_key(used))) {
        uses.remove(&first.clone());
    }
    assert!(uses.is_empty(), "some of these modules use each other in a circle: {uses:?}");
}
