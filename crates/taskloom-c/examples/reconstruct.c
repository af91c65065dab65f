/* Reconstructs a disc from a sinogram in memory, and finds it in the slice. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include <taskloom.h>

enum { WIDTH = 64, ANGLES = 90 };

static TaskloomError *error;

static void check(bool succeeded) {
    if (succeeded) return;
    fprintf(stderr, "error: %s\n", taskloom_error_message(error));
    exit(EXIT_FAILURE);
}

/* The projections of a disc of density 1 and radius 10, whose centre is (8, 4) from the axis. */
static void project(float sinogram[ANGLES][WIDTH]) {
    for (int row = 0; row < ANGLES; row++) {
        double angle = acos(-1) * row / ANGLES;
        for (int x = 0; x < WIDTH; x++) {
            double offset = x + 0.5 - WIDTH / 2 - (8 * cos(angle) + 4 * sin(angle));
            sinogram[row][x] = 2 * sqrt(fmax(0, 100 - offset * offset));
        }
    }
}

static const char *find_disc(void *user, const TaskloomImage *slice) {
    double area = 0, x = 0, y = 0, density = 0;
    for (size_t i = 0; i < slice->width * slice->height; i++) {
        if (slice->values[i] < 0.5) continue;
        area += 1;
        x += i % slice->width + 0.5 - WIDTH / 2;
        y += i / slice->width + 0.5 - WIDTH / 2;
        density += slice->values[i];
    }
    if (area == 0) return "the slice is empty";
    fprintf(user, "A disc of density %.1f and radius %.0f at (%.0f, %.0f)\n", density / area,
            sqrt(area / acos(-1)), x / area, y / area);
    return NULL;
}

int main(void) {
    static float sinogram[ANGLES][WIDTH];
    project(sinogram);
    TaskloomMemory *memory = taskloom_memory_new((float *)sinogram, ANGLES * WIDTH, &error);
    check(memory);

    /* Get tasks. */
    enum { INPUT, FFT, FILTER, IFFT, BACKPROJECT, OUTPUT, TASKS };
    const char *names[] = {"memory-in", "fft", "filter", "ifft", "backproject"};
    TaskloomTask *tasks[TASKS];
    TaskloomRegistry *registry = taskloom_registry_new(&error);
    check(registry);
    for (int i = 0; i < OUTPUT; i++) {
        tasks[i] = taskloom_task_new(registry, names[i], &error);
        check(tasks[i]);
    }
    tasks[OUTPUT] = taskloom_task_new_sink(find_disc, stdout, &error);
    check(tasks[OUTPUT]);

    /* Set properties. */
    check(taskloom_task_set_int(tasks[INPUT], "pointer", taskloom_memory_key(memory, NULL), &error));
    check(taskloom_task_set_int(tasks[INPUT], "width", WIDTH, &error));
    check(taskloom_task_set_int(tasks[INPUT], "height", ANGLES, &error));
    check(taskloom_task_set_int(tasks[INPUT], "number", 1, &error));
    check(taskloom_task_set_int(tasks[FFT], "size-x", 4 * WIDTH, &error));
    check(taskloom_task_set_text(tasks[FILTER], "filter", "ramp", &error));
    check(taskloom_task_set_int(tasks[IFFT], "crop-width", WIDTH, &error));
    check(taskloom_task_set_float(tasks[BACKPROJECT], "axis-pos", WIDTH / 2.0, &error));

    /* Connect. */
    TaskloomGraph *graph = taskloom_graph_new(&error);
    check(graph);
    for (int i = 1; i < TASKS; i++) {
        check(taskloom_graph_connect(graph, tasks[i - 1], tasks[i], 0, &error));
    }

    /* Run. */
    TaskloomScheduler *scheduler = taskloom_scheduler_new(0, &error);
    check(scheduler);
    check(taskloom_scheduler_run(scheduler, graph, &error));

    taskloom_scheduler_free(scheduler);
    taskloom_graph_free(graph);
    for (int i = 0; i < TASKS; i++) taskloom_task_free(tasks[i]);
    taskloom_registry_free(registry);
    taskloom_memory_free(memory);
    return EXIT_SUCCESS;
}
