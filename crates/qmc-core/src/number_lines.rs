use crate::Error;

/// One line of a parameter file: whole numbers, and perhaps a comment after `#` or `//`.
///
/// ```
/// use qmc_core::NumberLine;
///
/// let lines = NumberLine::split("\u{feff}# lattice\r\n\r\n2 3  # two numbers\r\n");
/// assert_eq!(lines[0].comment(), "lattice");
/// assert_eq!(lines[1].numbers::<u64>()?, [2, 3]);
/// assert_eq!(lines[1].error("too few").to_string(), "line 3: too few");
/// # Ok::<(), qmc_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct NumberLine<'a> {
    /// Counted from 1.
    line: usize,
    data: &'a str,
    comment: &'a str,
}

impl<'a> NumberLine<'a> {
    /// The lines of `text` that are not blank. It may have a byte-order mark, and any line ending.
    pub fn split(text: &'a str) -> Vec<Self> {
        let lines = text.trim_start_matches('\u{feff}').lines();
        // Old Macintosh files end their lines with a carriage return alone.
        let lines = lines.flat_map(|line| line.trim_end_matches('\r').split('\r'));
        let lines = lines.zip(1..).filter(|(text, _)| !text.trim().is_empty());
        let split = |(text, line): (&'a str, usize)| {
            let end = ["#", "//"].iter().filter_map(|mark| text.find(mark)).min();
            let (data, comment) = text.split_at(end.unwrap_or(text.len()));
            Self { line, data: data.trim(), comment: comment.trim_start_matches(['#', '/']).trim() }
        };
        lines.map(split).collect()
    }

    /// The text before the comment.
    pub fn data(&self) -> &'a str {
        self.data
    }

    /// The comment, without its mark.
    pub fn comment(&self) -> &'a str {
        self.comment
    }

    /// The numbers, which spaces or tabs separate.
    ///
    /// # Errors
    ///
    /// [`Error::Parse`] for anything that is not a whole number in the range of `T`.
    pub fn numbers<T: TryFrom<u128>>(&self) -> Result<Vec<T>, Error> {
        let parse = |word: &str| {
            word.parse::<u128>().ok().and_then(|number| T::try_from(number).ok()).ok_or_else(|| {
                let is_number = word.bytes().all(|byte| byte.is_ascii_digit());
                let fault =
                    if is_number { "is too large" } else { "is not a whole number, 0 or more" };
                self.error(format!("{:?} {fault}", word.chars().take(50).collect::<String>()))
            })
        };
        self.data.split_whitespace().map(parse).collect()
    }

    /// The one number on the line, which is `what`.
    ///
    /// # Errors
    ///
    /// [`Error::Parse`] unless there is exactly one, in the range of `T`.
    pub fn number<T: TryFrom<u128>>(&self, what: &str) -> Result<T, Error> {
        let numbers = self.numbers()?;
        let count = numbers.len();
        let wrong = |_| {
            self.error(format!("{what} should stand alone here, but there are {count} numbers"))
        };
        <[T; 1]>::try_from(numbers).map(|[number]| number).map_err(wrong)
    }

    /// An [`Error::Parse`] that names this line.
    pub fn error(&self, reason: impl ToString) -> Error {
        Error::Parse { line: self.line, reason: reason.to_string() }
    }
}
