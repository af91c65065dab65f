//! Generates an array multiplier.

use crate::netlist::{Literal, Netlist};

/// A circuit that multiplies the low `width` inputs by the high `width` inputs.
pub(crate) fn generate(width: usize) -> Netlist {
    let mut netlist = Netlist::with_inputs(2 * width);
    let mut product = vec![Literal::FALSE; 2 * width];
    for row in 0..width {
        let mut carry = Literal::FALSE;
        for column in 0..width {
            let term = netlist.and(netlist.input(column), netlist.input(width + row));
            let bit = &mut product[row + column];
            (*bit, carry) = full_adder(&mut netlist, *bit, term, carry);
        }
        product[row + width] = carry;
    }
    for bit in product {
        netlist.add_output(bit);
    }
    netlist
}

/// Returns the sum and the carry.
fn full_adder(netlist: &mut Netlist, a: Literal, b: Literal, c: Literal) -> (Literal, Literal) {
    let (partial, first_carry) = half_adder(netlist, a, b);
    let (sum, second_carry) = half_adder(netlist, partial, c);
    (sum, !netlist.and(!first_carry, !second_carry))
}

/// Returns the sum and the carry.
fn half_adder(netlist: &mut Netlist, a: Literal, b: Literal) -> (Literal, Literal) {
    let both = netlist.and(a, b);
    let neither = netlist.and(!a, !b);
    (netlist.and(!both, !neither), both)
}
