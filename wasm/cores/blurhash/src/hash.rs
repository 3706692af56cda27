//! The text of a hash: a digit for the component counts, one for the largest wave's strength, four
//! for the average colour, and two for each other component.

use crate::{Error, Result, linear_to_srgb, srgb_to_linear};

pub const MAX_COMPONENTS: usize = 9;
const DIGITS: &[u8; 83] = b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz#$%*+,-.:;=?@[]^_{|}~";
const HEADER_DIGITS: usize = 6;

/// Linear red, green and blue.
pub type Colour = [f64; 3];

/// How many waves a hash has across and down.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Components {
    pub(crate) x: usize,
    pub(crate) y: usize,
}

impl Components {
    pub fn new(x: usize, y: usize) -> Result<Self> {
        if [x, y].iter().all(|count| (1..=MAX_COMPONENTS).contains(count)) {
            Ok(Self { x, y })
        } else {
            Err(Error::Invalid(format!("Each component count must be from 1 to {MAX_COMPONENTS}")))
        }
    }

    /// Looks only at the least length and the first digit.
    pub fn of_hash(hash: &str) -> Result<Self> {
        let first = hash.chars().next().filter(|_| hash.chars().nth(HEADER_DIGITS - 1).is_some());
        let first =
            first.ok_or_else(|| Error::Invalid(format!("A BlurHash has at least {HEADER_DIGITS} characters")))?;
        let counts = digit_value(first)?;
        Self::new(counts % MAX_COMPONENTS + 1, counts / MAX_COMPONENTS + 1)
            .map_err(|_| Error::Invalid(format!("No BlurHash starts with \"{first}\"")))
    }
}

/// `terms` holds the components row by row.
pub fn write(components: Components, terms: &[Colour]) -> String {
    let mut hash = String::with_capacity(4 + 2 * terms.len());
    let mut push = |value: usize, digits: u32| {
        hash.extend((0..digits).rev().map(|place| char::from(DIGITS[value / 83usize.pow(place) % 83])));
    };
    let largest = terms[1..].as_flattened().iter().fold(0.0, |largest, value| value.abs().max(largest));
    let strength = (166.0 * largest - 0.5).clamp(0.0, 82.0) as usize;
    let step = |value: f64| 9.0 * (value.abs() / scale(strength)).sqrt().copysign(value) + 9.5;

    push(components.x - 1 + MAX_COMPONENTS * (components.y - 1), 1);
    push(strength, 1);
    push(terms[0].iter().fold(0, |packed, &value| packed << 8 | usize::from(linear_to_srgb(value))), 4);
    for term in &terms[1..] {
        push(term.iter().fold(0, |packed, &value| packed * 19 + step(value).clamp(0.0, 18.0) as usize), 2);
    }
    hash
}

/// The inverse of `write`, with all but the average colour multiplied by `punch`.
pub fn read(hash: &str, punch: f64) -> Result<(Components, Vec<Colour>)> {
    let components @ Components { x, y } = Components::of_hash(hash)?;
    let (length, expected) = (hash.chars().count(), 4 + 2 * x * y);
    if length != expected {
        return Err(Error::Invalid(format!(
            "A BlurHash of {x} × {y} components has {expected} characters, not {length}"
        )));
    }
    let digits = hash.chars().map(digit_value).collect::<Result<Vec<_>>>()?;
    let number = |digits: &[usize]| digits.iter().fold(0, |number, digit| number * 83 + digit);

    let average = number(&digits[2..HEADER_DIGITS]);
    let mut terms = vec![[(average >> 16).min(255), average >> 8, average].map(|byte| srgb_to_linear(byte as u8))];
    terms.extend(digits[HEADER_DIGITS..].chunks(2).map(number).map(|packed| {
        let steps = [packed / 361, packed / 19 % 19, packed % 19].map(|step| (step as f64 - 9.0) / 9.0);
        steps.map(|step| step * step.abs() * scale(digits[1]) * punch)
    }));
    Ok((components, terms))
}

fn scale(strength: usize) -> f64 {
    (strength + 1) as f64 / 166.0
}

fn digit_value(character: char) -> Result<usize> {
    let value = DIGITS.iter().position(|&digit| char::from(digit) == character);
    value.ok_or_else(|| Error::Invalid(format!("A BlurHash cannot hold the character {character:?}")))
}
