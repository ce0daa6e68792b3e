//! Big-endian cells, which FITS and VOTable share.

use super::Value;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Logical,
    Bit,
    Byte,
    /// A signed integer of this many bytes.
    Integer(usize),
    Single,
    Double,
    /// Text of this many bytes a letter.
    Letter(usize),
    /// Something of this many bytes that no light curve needs.
    Other(usize),
}

impl Kind {
    /// The bytes that `count` of them take.
    pub(super) fn size(self, count: usize) -> usize {
        match self {
            Self::Bit => count.div_ceil(8),
            Self::Logical | Self::Byte => count,
            Self::Single => count.saturating_mul(4),
            Self::Double => count.saturating_mul(8),
            Self::Integer(size) | Self::Letter(size) | Self::Other(size) => count.saturating_mul(size),
        }
    }

    /// Whether several of them are a list, and not one text or one set of flags.
    pub(super) fn lists(self) -> bool {
        !matches!(self, Self::Letter(_) | Self::Bit)
    }

    /// Replaces `values` by those in `bytes`. An integer equal to `null` is missing.
    pub(super) fn decode(self, bytes: &[u8], null: Option<i128>, values: &mut Vec<Value>) {
        let integer =
            |integer: i128| if Some(integer) == null { Value::Null } else { Value::Integer(integer) };
        let one = |bytes: &[u8]| match self {
            Self::Logical if b"Tt1".contains(&bytes[0]) => Value::Integer(1),
            Self::Logical if b"Ff0".contains(&bytes[0]) => Value::Integer(0),
            Self::Byte => integer(bytes[0].into()),
            Self::Integer(_) => integer(
                bytes[1..].iter().fold(i128::from(bytes[0] as i8), |sum, &byte| sum << 8 | i128::from(byte)),
            ),
            Self::Single => {
                bytes.try_into().map_or(Value::Null, |bytes| Value::Number(f32::from_be_bytes(bytes).into()))
            }
            Self::Double => {
                bytes.try_into().map_or(Value::Null, |bytes| Value::Number(f64::from_be_bytes(bytes)))
            }
            _ => Value::Null,
        };
        values.clear();
        match self {
            Self::Letter(1) => values.push(Value::text(bytes)),
            Self::Letter(_) => {
                let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(u16::from_be_bytes).collect();
                values.push(Value::text(String::from_utf16_lossy(&units).as_bytes()));
            }
            Self::Bit => values.push(Value::Integer(bytes.iter().any(|&byte| byte != 0).into())),
            _ => values.extend(bytes.chunks_exact(self.size(1)).map(one)),
        }
    }
}

/// Reads exactly `length` bytes into `bytes`. Memory grows only as they arrive, whatever a damaged file claims.
pub(super) fn read_bytes(
    input: &mut impl std::io::Read,
    length: usize,
    bytes: &mut Vec<u8>,
) -> std::io::Result<()> {
    bytes.clear();
    let read = std::io::Read::read_to_end(&mut std::io::Read::take(input, length as u64), bytes)?;
    if read == length { Ok(()) } else { Err(std::io::ErrorKind::UnexpectedEof.into()) }
}
