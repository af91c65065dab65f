__kernel void tl_indices(ulong count, ulong first, ulong step TL_PARAMETERS) {
    ulong item = get_global_id(0);
    // Unsigned, since the product may overflow where the sum does not.
    if (item < count) tl_code(as_long(first + item * step) TL_ARGUMENTS);
}
