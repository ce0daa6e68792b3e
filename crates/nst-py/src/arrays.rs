//! NumPy arrays on their way in.

use numpy::PyReadonlyArray1;

pub(crate) type Array<'py> = PyReadonlyArray1<'py, f64>;

/// The array's own copy, which work without the GIL can keep.
pub(crate) fn copied(array: &Array) -> Vec<f64> {
    array.as_array().to_vec()
}
