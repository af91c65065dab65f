__kernel void tl_each(ulong count, __global tl_in *items, ulong items_at TL_PARAMETERS) {
    ulong item = get_global_id(0);
    if (item < count) tl_code(items + items_at + item, item TL_ARGUMENTS);
}
