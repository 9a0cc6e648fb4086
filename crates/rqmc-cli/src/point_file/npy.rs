//! NumPy arrays of shape (n), (n, s) or (R, n, s).

use npyz::{NpyFile, Order};
use rqmc_run::PointRows;

pub(super) fn read(bytes: &[u8]) -> Result<PointRows, String> {
    let damaged = |error: std::io::Error| format!("it is not a whole .npy file: {error}");
    check_header(bytes)?;
    let file = NpyFile::new(bytes).map_err(damaged)?;
    let order = file.order();
    let kind = file.dtype().descr();
    let [replicates, n, dim] = match *file.shape() {
        [n] => [1, n, 1],
        [n, dim] => [1, n, dim],
        [replicates, n, dim] => [replicates, n, dim],
        ref shape => {
            return Err(format!("its shape is {shape:?}, and must be (n, s) or (R, n, s)"));
        }
    }
    .map(|len| len as usize);
    let is_numbered = file.shape().len() == 3;
    let stored: Result<Vec<f64>, _> = match file.try_data::<f64>().map_err(NpyFile::try_data::<f32>)
    {
        Ok(doubles) => doubles.collect(),
        Err(Ok(singles)) => singles.map(|single| single.map(f64::from)).collect(),
        Err(Err(_)) => return Err(format!("its type is {kind}, and must be float64 or float32")),
    };
    let mut values = stored.map_err(damaged)?;
    if order == Order::Fortran {
        let place = |at: usize| at / (n * dim) + replicates * (at / dim % n + n * (at % dim));
        values = (0..values.len()).map(|at| values[place(at)]).collect();
    }
    let rows = if is_numbered && !values.is_empty() { replicates * n } else { 0 };
    let mut points = PointRows::default();
    points.values = values;
    points.dim = dim;
    points.replicates = (0..rows).map(|row| row / n).collect();
    Ok(points)
}

/// The reader multiplies out the shape and parses the header unchecked, so a header that no real
/// array has is refused first.
fn check_header(bytes: &[u8]) -> Result<(), String> {
    let text = bytes.get(10..).unwrap_or_default();
    let text = &text[..text.iter().position(|&byte| byte == b'\n').unwrap_or(text.len())];
    let brackets = text.iter().filter(|byte| b"([{".contains(byte)).count();
    let shape = text
        .split(|&byte| byte == b'(')
        .nth(1)
        .and_then(|rest| rest.split(|&byte| byte == b')').next());
    let lengths = shape.unwrap_or_default().split(|byte| !byte.is_ascii_digit());
    let size: f64 = lengths
        .filter_map(|digits| str::from_utf8(digits).ok()?.parse::<f64>().ok())
        .map(|len| len.max(1.0))
        .product();
    if brackets > 2 || size > bytes.len() as f64 {
        return Err(
            "it is not a whole .npy file of plain numbers: its header does not fit its data".into(),
        );
    }
    Ok(())
}
