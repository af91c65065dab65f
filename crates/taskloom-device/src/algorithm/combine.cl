// Each work-item takes one run of consecutive elements, so operands keep their order, no identity
// is needed, and no work-item reads what another of the same command writes.

// Writes the total of each run. `init` goes before it if `has_init`, which needs a single run.
__kernel void tl_fold(ulong count, ulong run, __global const tl_in *input, ulong input_at,
                      __global tl_in *totals, ulong totals_at,
                      uint has_init, tl_in init TL_PARAMETERS) {
    ulong item = get_global_id(0), first = item * run, end = min(first + run, count);
    if (first >= count) return;
    tl_in total = input[input_at + first];
    for (ulong next = first + 1; next < end; next++)
        total = tl_code(total, input[input_at + next] TL_ARGUMENTS);
    totals[totals_at + item] = has_init ? tl_code(init, total TL_ARGUMENTS) : total;
}

// Scans each run, given the inclusive scan of the runs' totals. An exclusive scan has an `init`.
__kernel void tl_scan(ulong count, ulong run, __global const tl_in *input, ulong input_at,
                      __global tl_in *output, ulong output_at, uint has_init, tl_in init,
                      uint is_exclusive, __global const tl_in *carries TL_PARAMETERS) {
    ulong item = get_global_id(0), first = item * run, end = min(first + run, count);
    if (first >= count) return;
    tl_in total = init;
    if (item > 0)
        total = has_init ? tl_code(init, carries[item - 1] TL_ARGUMENTS) : carries[item - 1];
    else if (!has_init)
        output[output_at] = total = input[input_at + first++];
    for (ulong next = first; next < end; next++) {
        tl_in before = total;
        total = tl_code(before, input[input_at + next] TL_ARGUMENTS);
        output[output_at + next] = is_exclusive ? before : total;
    }
}
