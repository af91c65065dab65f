__kernel void tl_map(ulong count, __global const tl_in *input, ulong input_at,
                     __global tl_out *output, ulong output_at TL_PARAMETERS) {
    ulong item = get_global_id(0);
    if (item < count) output[output_at + item] = tl_code(input[input_at + item], item TL_ARGUMENTS);
}
