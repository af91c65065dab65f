static float value_at(global const float *row, int width, int column)
{
    return column >= 0 && column < width ? row[column] : 0.0f;
}

// `lines` has three values for each row: where pixel (0, 0) samples it, and the steps in x and y.
kernel void backproject(global const float *sinogram, global const float *lines,
                        global float *slice, int width, int rows, uint is_linear)
{
    const size_t x = get_global_id(0), y = get_global_id(1);
    float sum = 0.0f;
    for (size_t r = 0; r < rows; r++) {
        const float3 line = vload3(r, lines);
        const float position = clamp(line.x + x * line.y + y * line.z, -2.0f, (float) width);
        const float left = floor(position);
        global const float *row = sinogram + r * width;
        const float value = value_at(row, width, (int) left);
        sum += is_linear ? mix(value, value_at(row, width, (int) left + 1), position - left) : value;
    }
    slice[y * get_global_size(0) + x] = sum * (M_PI_F / rows);
}
