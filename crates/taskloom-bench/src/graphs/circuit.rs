//! The shapes of real netlists, read with the `circuit` example's AIGER reader.

#[path = "../../../taskloom/examples/circuit/aiger/mod.rs"]
mod aiger;
#[expect(dead_code, reason = "only a circuit's shape matters here")]
#[path = "../../../taskloom/examples/circuit/netlist.rs"]
mod netlist;

use std::env;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};

use self::netlist::Netlist;
use super::Shape;
use crate::harness::Skipped;

/// The shape of `circuits/NAME.aig` in the test data: a task for each gate.
pub(crate) fn circuit(name: &str) -> Result<Shape> {
    let path = data_folder().join("circuits").join(format!("{name}.aig"));
    if !path.exists() {
        let reason = format!("set TASKLOOM_TEST_DATA to a folder that holds circuits/{name}.aig");
        return Err(Skipped(reason).into());
    }
    let netlist = aiger::read(&path).map_err(|error| anyhow!("{}: {error}", path.display()))?;
    Ok(shape_of(&netlist))
}

fn data_folder() -> PathBuf {
    let beside_workspace = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/data");
    env::var_os("TASKLOOM_TEST_DATA").map_or_else(beside_workspace, PathBuf::from)
}

fn shape_of(netlist: &Netlist) -> Shape {
    let gates = netlist.gates();
    Shape::from_predecessors(gates.len() as u32, |gate| {
        gates[gate as usize]
            .map(|operand| (operand.signal() as u32).checked_sub(netlist.first_gate() as u32))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_wires_between_gates_become_edges() {
        let xor = aiger::parse(b"aag 5 2 0 1 3\n2\n4\n10\n6 2 4\n8 3 5\n10 7 9\n").unwrap();
        let shape = shape_of(&xor);
        assert_eq!((shape.tasks(), shape.edges()), (3, &[(0, 2), (1, 2)][..]));
    }
}
