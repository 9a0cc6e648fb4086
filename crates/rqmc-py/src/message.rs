//! The texts of warnings and errors, which Python can ask for again with its names of the outputs.

use std::cell::Cell;

use pyo3::{prelude::*, types::PyString};
use rqmc::{Error, OutputNames, Warning};

/// The code and the message of each warning.
pub(crate) type Notices = Vec<(&'static str, Message)>;

/// The code and the text of each warning that names no output.
pub(crate) type PlainNotices = Vec<(&'static str, String)>;

pub(crate) fn notices(warnings: &[Warning]) -> Notices {
    warnings.iter().map(|warning| (warning.code(), Message::Warning(warning.clone()))).collect()
}

/// Python gets it as a `str`. If it names an output, that is a `rqmc._messages.AboutOutputs`.
pub(crate) enum Message {
    Warning(Warning),
    Error(Error),
    Text(String),
}

impl Message {
    fn text(&self, names: &dyn OutputNames) -> String {
        let mut text = String::new();
        let written = match self {
            Self::Warning(warning) => warning.write(&mut text, names),
            Self::Error(error) => error.write(&mut text, names),
            Self::Text(given) => return given.clone(),
        };
        written.expect("a string takes any text");
        text
    }
}

impl<'py> IntoPyObject<'py> for Message {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let names = CountedFromZero::default();
        let text = self.text(&names);
        if !names.is_used.get() {
            return Ok(PyString::new(py, &text).into_any());
        }
        let message = py.import("rqmc._messages")?.getattr("AboutOutputs")?.call1((text,))?;
        message.setattr("wording", Wording(self))?;
        Ok(message)
    }
}

/// The names of outputs whose form is not known.
#[derive(Default)]
struct CountedFromZero {
    is_used: Cell<bool>,
}

impl OutputNames for CountedFromZero {
    fn output(&self, place: usize) -> Option<String> {
        self.is_used.set(true);
        Some(place.to_string())
    }

    fn mean(&self, place: usize) -> Option<String> {
        self.output(place)
    }
}

/// Two of Python's functions, each from a place to a name or `None`.
struct PythonNames<'py> {
    outputs: Bound<'py, PyAny>,
    means: Bound<'py, PyAny>,
}

fn call_for_name(function: &Bound<'_, PyAny>, place: usize) -> Option<String> {
    let name = function.call1((place,)).and_then(|name| name.extract());
    // A message with a plain index is of more use than a second error.
    name.unwrap_or_else(|_| Some(place.to_string()))
}

impl OutputNames for PythonNames<'_> {
    fn output(&self, place: usize) -> Option<String> {
        call_for_name(&self.outputs, place)
    }

    fn mean(&self, place: usize) -> Option<String> {
        call_for_name(&self.means, place)
    }
}

/// A function from the names of the outputs, and those of the means, to the text of a message.
#[pyclass(frozen)]
struct Wording(Message);

#[pymethods]
impl Wording {
    fn __call__<'py>(&self, outputs: Bound<'py, PyAny>, means: Bound<'py, PyAny>) -> String {
        self.0.text(&PythonNames { outputs, means })
    }
}
