//! `lsqtree._core`: calls and answers as plain Python objects. `_core.pyi` has the types.

mod arguments;

use std::ffi::OsString;
use std::path::PathBuf;

use lsqtree::cli;
use lsqtree_bindings::{Answer, Call, Failure, Field, Language, Step};
use numpy::IntoPyArray;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use self::arguments::Argument;

#[global_allocator]
static ALLOCATOR: cli::Reporting = cli::Reporting;

/// A fitted tree with its data.
#[pyclass(frozen, module = "lsqtree._core")]
struct Outcome(lsqtree_bindings::Outcome);

#[pymethods]
impl Outcome {
    fn residuals<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let columns = py.detach(|| self.0.residuals(Language::Python)).map_err(|failure| raised(py, failure))?;
        object(py, columns)
    }

    fn html(&self, py: Python<'_>, metadata: Option<PathBuf>) -> PyResult<(String, Vec<String>)> {
        py.detach(|| self.0.html(Language::Python, metadata.as_deref())).map_err(|failure| raised(py, failure))
    }

    fn jplace(&self) -> Option<String> {
        self.0.jplace()
    }
}

/// Runs a command without the GIL. `progress` and `warn` are called on this thread.
#[pyfunction]
fn call<'py>(
    py: Python<'py>,
    command: &str,
    arguments: Vec<(String, Argument<'py>)>,
    progress: Option<Bound<'py, PyAny>>,
    warn: Bound<'py, PyAny>,
) -> PyResult<(Vec<Bound<'py, PyAny>>, Vec<Outcome>)> {
    let values = arguments.iter().map(|(keyword, argument)| (keyword.clone(), argument.value())).collect();
    let mut call =
        py.detach(|| Call::start(Language::Python, command, values)).map_err(|failure| raised(py, failure))?;
    drop(arguments);
    let answer = follow(py, &mut call, progress.as_ref(), &warn);
    // After an interrupt, this waits a moment for the work to stop.
    py.detach(|| drop(call));
    let Answer { fields, outcomes, spent_file } = answer?;
    let fields = fields.into_iter().map(|field| object(py, field)).collect::<PyResult<_>>()?;
    py.check_signals()?;
    if let Some(path) = spent_file {
        _ = std::fs::remove_file(path);
    }
    Ok((fields, outcomes.into_iter().map(Outcome).collect()))
}

fn follow(
    py: Python<'_>,
    call: &mut Call,
    progress: Option<&Bound<'_, PyAny>>,
    warn: &Bound<'_, PyAny>,
) -> PyResult<Answer> {
    loop {
        py.check_signals()?;
        match (py.detach(|| call.wait()), progress) {
            (Step::Progress(stage, done, total, score), Some(progress)) => {
                progress.call1((stage, done, total, score))?;
            }
            (Step::Done(answer, warnings), _) => {
                for warning in warnings {
                    warn.call1(warning)?;
                }
                return answer.map_err(|failure| raised(py, failure));
            }
            _ => {}
        }
    }
}

/// The exception of a failure's kind.
fn raised(py: Python<'_>, Failure { kind, message, os_code }: Failure) -> PyErr {
    let made =
        py.import("lsqtree.exceptions").and_then(|errors| errors.call_method1("_error", (kind, message, os_code)));
    made.map_or_else(|error| error, PyErr::from_value)
}

fn object(py: Python<'_>, field: Field) -> PyResult<Bound<'_, PyAny>> {
    match field {
        Field::Flag(flag) => flag.into_bound_py_any(py),
        Field::Count(count) => count.into_bound_py_any(py),
        Field::Number(number) => number.into_bound_py_any(py),
        Field::Text(text) => text.into_bound_py_any(py),
        Field::Texts(texts) => texts.into_bound_py_any(py),
        Field::Places(places) => Ok(places.into_pyarray(py).into_any()),
        Field::Numbers(numbers) => Ok(numbers.into_pyarray(py).into_any()),
        Field::Group(parts) => {
            let group = PyDict::new(py);
            for (name, part) in parts {
                group.set_item(name, object(py, part)?)?;
            }
            Ok(group.into_any())
        }
    }
}

/// Runs the `lsqtree` command, once in a process, and returns its exit status.
#[pyfunction]
fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| cli::main(arguments))
}

#[pymodule(name = "_core")]
fn core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<Outcome>()?;
    module.add_function(wrap_pyfunction!(call, module)?)?;
    module.add_function(wrap_pyfunction!(main, module)?)
}
