//! NumPy's format for one array: a header with the type and shape, then the entries.

use std::io::{self, Read, Write};

const MAGIC: &[u8; 6] = b"\x93NUMPY";
/// NumPy's own bound on the length of a header.
const MAX_HEADER: u32 = 10_000;

/// Little-endian `f64`.
pub(super) const FLOAT: &str = "<f8";

/// Writes the header of an array whose last axis runs fastest.
pub(super) fn write_header(out: &mut dyn Write, dtype: &str, shape: &[usize]) -> io::Result<()> {
    let shape: String = shape.iter().map(|size| format!("{size}, ")).collect();
    let text = format!("{{'descr': '{dtype}', 'fortran_order': False, 'shape': ({}), }}", shape.trim_end());
    // The entries start at a multiple of 64 bytes.
    let length = (10 + text.len() + 1).next_multiple_of(64) - 10;
    out.write_all(&[&MAGIC[..], &[1, 0], &(length as u16).to_le_bytes()].concat())?;
    writeln!(out, "{text:<0$}", length - 1)
}

pub(super) fn write_floats(out: &mut dyn Write, values: &[f64]) -> io::Result<()> {
    let bytes = |chunk: &[f64]| chunk.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>();
    values.chunks(1 << 13).try_for_each(|chunk| out.write_all(&bytes(chunk)))
}

/// What the header of an array says.
pub(super) struct Header {
    /// `f`, `i`, `u` or `b` for numbers, `U` for text, and `S` for text in bytes.
    pub(super) kind: char,
    big_endian: bool,
    /// Whether the first axis runs fastest.
    pub(super) fortran_order: bool,
    /// Bytes a word: an entry, or a character of a text.
    pub(super) width: usize,
    pub(super) shape: Vec<usize>,
    /// Words in the whole array.
    pub(super) words: usize,
}

pub(super) fn invalid(problem: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, problem.into())
}

impl Header {
    /// Reads the header of an array that takes `size` bytes with it.
    pub(super) fn read(input: &mut dyn Read, size: u64) -> io::Result<Self> {
        let mut start = [0; 8];
        input.read_exact(&mut start)?;
        if !start.starts_with(MAGIC) || !(1..=3).contains(&start[6]) {
            return Err(invalid("it does not start as a NumPy array does"));
        }
        let (mut length, digits) = ([0; 4], if start[6] == 1 { 2 } else { 4 });
        input.read_exact(&mut length[..digits])?;
        let length = u32::from_le_bytes(length);
        if length > MAX_HEADER {
            return Err(invalid(format!("its header claims {length} bytes")));
        }
        let mut text = vec![0; length as usize];
        input.read_exact(&mut text)?;
        let header = Self::parse(&String::from_utf8_lossy(&text))?;
        let left = size.saturating_sub(8 + digits as u64 + u64::from(length));
        if header.words as u128 * header.width as u128 != u128::from(left) {
            return Err(invalid(format!(
                "its header claims the shape {:?}, but it holds {left} bytes",
                header.shape
            )));
        }
        Ok(header)
    }

    /// Parses a Python dictionary such as `{'descr': '<f8', 'fortran_order': False, 'shape': (3, 2)}`.
    fn parse(text: &str) -> io::Result<Self> {
        let text: String = text.replace('"', "'").split_whitespace().collect();
        let between = |start: &str, end: &[char]| {
            let value = text.split_once(start).and_then(|(_, rest)| rest.split_once(end));
            value
                .map(|(value, _)| value)
                .ok_or_else(|| invalid("its header lacks a plain type, an order or a shape"))
        };
        let fortran_order = match between("'fortran_order':", &[',', '}'])? {
            "True" => true,
            "False" => false,
            _ => return Err(invalid("its header has neither C nor Fortran order")),
        };
        let sizes = between("'shape':(", &[')'])?.split_terminator(',').map(str::parse);
        let absurd = || invalid("its header claims an impossible size");
        let shape: Vec<usize> = sizes.collect::<Result<_, _>>().map_err(|_| absurd())?;

        let dtype = between("'descr':'", &['\''])?;
        let mut letters = dtype.chars();
        let (order, kind, width, words) = match (letters.next(), letters.next(), letters.as_str().parse()) {
            (Some(order @ ('<' | '>')), Some('U'), Ok(length)) => (order, 'U', 4, length),
            (Some(order @ '|'), Some('S'), Ok(length)) => (order, 'S', 1, length),
            (Some(order @ ('<' | '>')), Some('f'), Ok(width @ (4 | 8))) => (order, 'f', width, 1),
            (Some(order @ ('<' | '>')), Some(kind @ ('i' | 'u')), Ok(width @ (2 | 4 | 8))) => {
                (order, kind, width, 1)
            }
            (Some(order @ ('<' | '>' | '|')), Some(kind @ ('i' | 'u' | 'b')), Ok(1)) => (order, kind, 1, 1),
            _ => return Err(invalid(format!("its type {dtype:?} is no real number or text"))),
        };
        let words =
            shape.iter().try_fold(words, |words: usize, &size| words.checked_mul(size)).ok_or_else(absurd)?;
        Ok(Self { kind, big_endian: order == '>', fortran_order, width, shape, words })
    }

    /// Whether the array has this shape. An array of one entry passes for a scalar.
    pub(super) fn has_shape(&self, shape: &[usize]) -> bool {
        self.shape == shape || (shape.is_empty() && self.shape.iter().all(|&size| size == 1))
    }

    /// Where Fortran order keeps the word that C order has at `position`.
    pub(super) fn fortran_position(&self, mut position: usize) -> usize {
        let mut transposed = 0;
        for &size in self.shape.iter().rev() {
            transposed = transposed * size + position % size;
            position /= size;
        }
        // What is left counts the letters of a single text.
        transposed + position
    }

    /// The bits of a word of `width` bytes.
    pub(super) fn bits(&self, word: &[u8]) -> u64 {
        let push = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        match word.try_into() {
            _ if self.big_endian => word.iter().fold(0, push),
            Ok(word) => u64::from_le_bytes(word),
            Err(_) => word.iter().rfold(0, push),
        }
    }

    /// The value of a word of an integer type.
    fn signed(&self, bits: u64) -> io::Result<i128> {
        match self.kind {
            'i' if bits >> (8 * self.width - 1) == 1 => Ok(i128::from(bits) - (1 << (8 * self.width))),
            'i' | 'u' | 'b' => Ok(bits.into()),
            _ => Err(invalid("it does not hold numbers")),
        }
    }

    pub(super) fn float(&self, bits: u64) -> io::Result<f64> {
        match (self.kind, self.width) {
            ('f', 8) => Ok(f64::from_bits(bits)),
            ('f', _) => Ok(f32::from_bits(bits as u32).into()),
            _ => match self.signed(bits)? {
                integer if integer as f64 as i128 == integer => Ok(integer as f64),
                integer => Err(invalid(format!("no floating-point number equals its entry {integer}"))),
            },
        }
    }

    pub(super) fn integer(&self, bits: u64) -> io::Result<u64> {
        let integer = match self.kind {
            'f' => match self.float(bits)? {
                whole if whole as i64 as f64 == whole => whole as i128,
                _ => return Err(invalid("it does not hold integers")),
            },
            _ => self.signed(bits)?,
        };
        integer.try_into().map_err(|_| invalid("it holds a negative number"))
    }

    pub(super) fn boolean(&self, bits: u64) -> io::Result<bool> {
        match self.integer(bits)? {
            bit @ (0 | 1) => Ok(bit == 1),
            _ => Err(invalid("it holds more than true and false")),
        }
    }

    /// Appends a word of a text to `utf8`.
    pub(super) fn push_letter(&self, bits: u64, utf8: &mut Vec<u8>) -> io::Result<()> {
        match (self.kind, char::from_u32(bits as u32)) {
            ('S', _) => utf8.push(bits as u8),
            ('U', Some(letter)) => utf8.extend(letter.encode_utf8(&mut [0; 4]).bytes()),
            _ => return Err(invalid("it does not hold text")),
        }
        Ok(())
    }
}
