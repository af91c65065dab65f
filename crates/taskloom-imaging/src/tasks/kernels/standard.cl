// The kernels that `opencl` and `opencl-reduce` know when they are given no source.

#define HERE \
    ((get_global_id(2) * get_global_size(1) + get_global_id(1)) * get_global_size(0) + get_global_id(0))

kernel void fix_nan_and_inf(global const float *a, global float *out) { out[HERE] = isfinite(a[HERE]) ? a[HERE] : 0.0f; }
kernel void absorptivity(global const float *a, global float *out) { out[HERE] = -log(a[HERE]); }
kernel void diff(global const float *a, global const float *b, global float *out) { out[HERE] = a[HERE] - b[HERE]; }

kernel void minimum(global const float *a, global float *total) { total[HERE] = fmin(total[HERE], a[HERE]); }
kernel void maximum(global const float *a, global float *total) { total[HERE] = fmax(total[HERE], a[HERE]); }
kernel void sum(global const float *a, global float *total) { total[HERE] += a[HERE]; }
kernel void divide(global float *total, uint frames) { total[HERE] /= frames; }
