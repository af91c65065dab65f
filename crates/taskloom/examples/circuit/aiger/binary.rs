//! The body of a binary file, whose inputs and gates are numbered in order.

use super::super::netlist::{Literal, Netlist};
use super::Result;
use super::cursor::{Cursor, Entry};
use super::header::Header;

pub(super) fn parse(cursor: &mut Cursor<'_>, header: &Header) -> Result<Netlist> {
    let mut outputs = Vec::new();
    for entry in Entry::all("output", header.outputs) {
        let ([output], _) = cursor.literals(entry, header.max_literal)?;
        outputs.push(Literal::from_code(output));
    }

    let mut netlist = Netlist::with_inputs(header.inputs as usize);
    for (variable, entry) in (header.inputs + 1..).zip(Entry::all("gate", header.gates)) {
        let gate = 2 * variable;
        let a = operand(cursor, entry, gate)?;
        if a == gate {
            return Err(format!("{entry} reads its own output, which makes a cycle"));
        }
        let b = operand(cursor, entry, a)?;
        netlist.and(Literal::from_code(a), Literal::from_code(b));
    }
    for output in outputs {
        netlist.add_output(output);
    }
    Ok(netlist)
}

/// Reads a literal stored as its distance below `base`, seven bits to a byte.
fn operand(cursor: &mut Cursor<'_>, entry: Entry, base: u32) -> Result<u32> {
    let mut distance = 0u64;
    for shift in (0..32).step_by(7) {
        let byte = cursor.byte().ok_or_else(|| entry.truncated())?;
        distance |= u64::from(byte & 0x7f) << shift;
        if distance > u64::from(base) {
            break;
        }
        if byte & 0x80 == 0 {
            return Ok(base - distance as u32);
        }
    }
    Err(format!(
        "the file is corrupt: {entry} has an operand out of range"
    ))
}
