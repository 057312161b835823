//! The R package's one entry point: calls and answers as plain lists.

#![allow(
    unsafe_code,
    missing_docs,
    clippy::undocumented_unsafe_blocks,
    reason = "savvy's macro writes the C interface"
)]

mod arguments;

use lsqtree_bindings::{Answer, Call, Failure, Field, Language, Step};
use savvy::{
    FunctionArgs, FunctionSexp, ListSexp, OwnedIntegerSexp, OwnedListSexp, OwnedLogicalSexp, OwnedRealSexp,
    OwnedStringSexp, Sexp, savvy,
};

use self::arguments::Argument;

/// Runs a command, and calls `tick` on each step. If that is interrupted, the command is cancelled.
#[savvy]
fn call(command: &str, arguments: ListSexp, tick: FunctionSexp) -> savvy::Result<Sexp> {
    // savvy's hook prints through R, which no other thread may call. The cause of a panic is in its error.
    std::panic::set_hook(Box::new(|_| {}));
    let mut held = Vec::new();
    for (keyword, value) in arguments.iter() {
        held.push((keyword, Argument::new(value)?));
    }
    let values = held.iter().map(|(keyword, argument)| (keyword.to_string(), argument.value())).collect();
    let mut call = match Call::start(Language::R, command, values) {
        Ok(call) => call,
        Err(failure) => return reply(Err(failure), Vec::new()),
    };
    loop {
        let mut progress = FunctionArgs::new();
        match call.wait() {
            Step::Done(answer, warnings) => return reply(answer, warnings),
            Step::Progress(stage, done, total, score) => {
                progress.add("stage", stage)?;
                progress.add("done", done as f64)?;
                progress.add("total", total.map_or(f64::NAN, |total| total as f64))?;
                progress.add("score", score.unwrap_or(f64::NAN))?;
            }
            Step::Working => {}
        }
        tick.call(progress)?;
    }
}

/// R signals the warnings and the error, so that it unwinds no frame of Rust's.
fn reply(answer: Result<Answer, Failure>, warnings: Vec<(&'static str, String)>) -> savvy::Result<Sexp> {
    let (kinds, messages) = warnings.into_iter().map(|(kind, message)| (kind.to_owned(), message)).unzip();
    let mut parts = vec![("warning_kinds", Field::Texts(kinds)), ("warning_messages", Field::Texts(messages))];
    match answer {
        Ok(Answer { fields, spent_file, .. }) => {
            parts.push(("results", Field::Group(fields.into_iter().map(|field| ("", field)).collect())));
            parts.push((
                "spent_files",
                Field::Texts(spent_file.iter().map(|path| path.display().to_string()).collect()),
            ));
        }
        Err(Failure { kind, message, .. }) => {
            parts.extend([("error_kind", Field::Text(kind.to_owned())), ("error_message", Field::Text(message))]);
        }
    }
    object(Field::Group(parts))
}

fn object(field: Field) -> savvy::Result<Sexp> {
    match field {
        Field::Flag(flag) => OwnedLogicalSexp::try_from_scalar(flag)?.into(),
        Field::Count(count) => OwnedRealSexp::try_from_scalar(count as f64)?.into(),
        Field::Number(number) => OwnedRealSexp::try_from_scalar(number)?.into(),
        Field::Text(text) => OwnedStringSexp::try_from_scalar(text)?.into(),
        Field::Texts(texts) => OwnedStringSexp::try_from_slice(texts)?.into(),
        // R counts from 1, so 0 is no place.
        Field::Places(places) => {
            OwnedIntegerSexp::try_from_iter(places.into_iter().map(|place| place as i32 + 1))?.into()
        }
        Field::Numbers(numbers) => OwnedRealSexp::try_from_slice(numbers)?.into(),
        Field::Group(parts) => {
            let mut list = OwnedListSexp::new(parts.len(), true)?;
            for (place, (name, part)) in parts.into_iter().enumerate() {
                // The value goes in first, since nothing else protects it from the collector.
                list.set_value(place, object(part)?)?;
                list.set_name(place, name)?;
            }
            list.into()
        }
    }
}
