// The dark and the flat span the first dimension, and repeat along the second.
kernel void correct(global const float *image, global const float *dark, global const float *flat,
                    global float *output, float dark_scale, float flat_scale,
                    uint takes_logarithm, uint keeps_finite)
{
    const size_t phase = get_global_id(0), at = get_global_id(1) * get_global_size(0) + phase;
    const float offset = dark[phase] * dark_scale;
    const float ratio = (image[at] - offset) / (flat[phase] * flat_scale - offset);
    const float value = takes_logarithm ? -log(ratio) : ratio;
    output[at] = keeps_finite && !isfinite(value) ? 0.0f : value;
}
