/* A plugin for version 1 of the interface, which uses every role and every function of the host.
 *
 * This file and the header beside it stand for plugins that are already built. Never change them:
 * every later release has to pass its tests with them as they are. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "taskloom_plugin.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define TRY(call) do { const char *failure = (call); if (failure) return failure; } while (0)

/* c-ramp */

enum { WIDTH, HEIGHT, NUMBER, COMPLEX, MEMORY, LABEL, WEIGHTS, READS };

static const char *check_label(const void *forbidden, const TaskloomValue *label) {
    return strstr(label->text, forbidden) ? "a label cannot have a slash" : NULL;
}

static const TaskloomChoice memories[] = {
    {"pool", {.kind = TASKLOOM_INT, .integer = 0}},
    {"own", {.kind = TASKLOOM_INT, .integer = 1}},
};

static const double half[] = {0.5};

static const TaskloomProperty ramp_properties[] = {
    {sizeof(TaskloomProperty), "width", "The frames' width.", TASKLOOM_INT,
     .initial = {.kind = TASKLOOM_INT, .integer = 2},
     .minimum = {.kind = TASKLOOM_INT, .integer = 0},
     .maximum = {.kind = TASKLOOM_INT, .integer = 65536}},
    {sizeof(TaskloomProperty), "height", "Their height.", TASKLOOM_INT,
     .initial = {.kind = TASKLOOM_INT, .integer = 1},
     .minimum = {.kind = TASKLOOM_INT, .integer = 1},
     .maximum = {.kind = TASKLOOM_INT, .integer = 65536}},
    {sizeof(TaskloomProperty), "number", "How many to give.", TASKLOOM_INT,
     .initial = {.kind = TASKLOOM_INT, .integer = 1}},
    {sizeof(TaskloomProperty), "complex", "Whether they are complex.", TASKLOOM_BOOL,
     .initial = {.kind = TASKLOOM_BOOL}},
    {sizeof(TaskloomProperty), "memory", "Who allocates them.", TASKLOOM_CHOICE,
     .initial = {.kind = TASKLOOM_TEXT, .text = "pool"},
     .choices = memories, .choice_count = COUNT(memories)},
    {sizeof(TaskloomProperty), "label", "Becomes metadata.", TASKLOOM_TEXT,
     .initial = {.kind = TASKLOOM_TEXT, .text = "none"}, .check = check_label, .data = "/"},
    {sizeof(TaskloomProperty), "weights", "Becomes metadata.", TASKLOOM_FLOATS,
     .initial = {.kind = TASKLOOM_FLOATS, .numbers = half, .count = 1}},
    {sizeof(TaskloomProperty), "reads", "A file to declare as read.", .kind = TASKLOOM_TEXT},
};

static const char *ramp_create(const TaskloomContext *cx, void **state) {
    if (cx->properties[READS].kind != TASKLOOM_UNSET) {
        const char *place;
        TRY(cx->host->locate(cx, cx->properties[READS].text, &place));
        cx->host->declare_input(cx, place);
    }
    *state = calloc(1, sizeof(int64_t));
    return *state ? NULL : "out of memory";
}

static void ramp_destroy(const TaskloomHost *host, void *state) {
    (void)host;
    free(state);
}

static const char *ramp_skip(const TaskloomContext *cx, void *state, uint32_t *has_ended) {
    *has_ended = ++*(int64_t *)state > cx->properties[NUMBER].integer;
    return NULL;
}

static const char *ramp_generate(const TaskloomContext *cx, void *state, TaskloomFrame **output) {
    const TaskloomValue *set = cx->properties;
    TaskloomValue index = {.kind = TASKLOOM_INT, .integer = (*(int64_t *)state)++};
    if (index.integer >= set[NUMBER].integer) return NULL;

    TaskloomShape shape = {.rank = 2, .width = set[WIDTH].integer, .height = set[HEIGHT].integer};
    size_t count = shape.width * shape.height;
    int is_own = strcmp(set[MEMORY].text, "own") == 0;
    if (!is_own) TRY(cx->host->new_frame(cx, &shape, output));
    float *values = is_own ? malloc(count * sizeof(float) + 1) : (*output)->values;
    if (!values) return "out of memory";
    for (size_t i = 0; i < count; i++) values[i] = index.integer * count + i;
    if (is_own) TRY(cx->host->wrap_frame(&shape, values, free, values, output));

    (*output)->layout = set[COMPLEX].integer ? TASKLOOM_COMPLEX : TASKLOOM_REAL;
    TRY(cx->host->set_metadata(*output, "index", &index));
    TRY(cx->host->set_metadata(*output, "label", &set[LABEL]));
    return cx->host->set_metadata(*output, "weights", &set[WEIGHTS]);
}

/* c-gain */

static const TaskloomProperty gain_properties[] = {
    {sizeof(TaskloomProperty), "factor", "What to multiply by.", TASKLOOM_FLOAT,
     .initial = {.kind = TASKLOOM_FLOAT, .number = 1},
     .minimum = {.kind = TASKLOOM_FLOAT, .number = -100},
     .maximum = {.kind = TASKLOOM_FLOAT, .number = 100}},
};

typedef struct {
    const TaskloomContext *cx;
    const TaskloomFrame *const *inputs;
    TaskloomFrame *output;
} Rows;

static const char *gain_row(void *user, size_t y) {
    const Rows *rows = user;
    size_t width = rows->output->shape.width;
    for (size_t at = y * width; at < (y + 1) * width; at++) {
        float sum = 0;
        for (size_t i = 0; i < rows->cx->inputs; i++) {
            if (rows->inputs[i]->count != rows->output->count) return "frames differ in size";
            sum += rows->inputs[i]->values[at];
        }
        rows->output->values[at] = (float)rows->cx->properties[0].number * sum;
    }
    return NULL;
}

static const char *gain_process(const TaskloomContext *cx, void *state,
                                const TaskloomFrame *const *inputs, TaskloomFrame **output) {
    (void)state;
    const TaskloomShape *shape = &inputs[0]->shape;
    TRY(cx->host->new_frame(cx, shape, output));
    (*output)->layout = inputs[0]->layout;
    Rows rows = {cx, inputs, *output};
    return cx->host->for_each(cx, shape->height * shape->depth, gain_row, &rows);
}

/* c-last */

static const TaskloomProperty last_properties[] = {
    {sizeof(TaskloomProperty), "count", "Is set to the number of frames.", TASKLOOM_INT,
     .initial = {.kind = TASKLOOM_INT}},
};

typedef struct {
    TaskloomFrame *frame;
    TaskloomValue count;
    int has_ended;
} Last;

static const char *last_create(const TaskloomContext *cx, void **state) {
    (void)cx;
    Last *last = *state = calloc(1, sizeof(Last));
    if (!last) return "out of memory";
    last->count.kind = TASKLOOM_INT;
    return NULL;
}

static void last_destroy(const TaskloomHost *host, void *state) {
    host->release_frame(((Last *)state)->frame);
    free(state);
}

static const char *last_consume(const TaskloomContext *cx, void *state,
                                const TaskloomFrame *const *inputs) {
    Last *last = state;
    TRY(cx->host->check_running(cx));
    cx->host->release_frame(last->frame);
    last->frame = NULL;
    last->count.integer++;
    return cx->host->share_frame(inputs[0], &last->frame);
}

static const char *last_finish(const TaskloomContext *cx, void *state) {
    Last *last = state;
    last->has_ended = 1;
    if (!last->frame) cx->host->warn(cx, "no frame arrived");
    return cx->host->publish(cx, "count", &last->count);
}

static const char *last_emit(const TaskloomContext *cx, void *state, TaskloomFrame **output) {
    (void)cx;
    Last *last = state;
    if (last->has_ended) {
        *output = last->frame;
        last->frame = NULL;
    }
    return NULL;
}

/* c-record */

static const TaskloomProperty record_properties[] = {
    {sizeof(TaskloomProperty), "filename", "The file.", TASKLOOM_TEXT,
     .initial = {.kind = TASKLOOM_TEXT, .text = "record.txt"}},
};

static const char *record_create(const TaskloomContext *cx, void **state) {
    const char *place;
    TRY(cx->host->check_output(cx, cx->properties[0].text, &place));
    *state = fopen(place, "w");
    return *state ? NULL : "cannot create the file";
}

static void record_destroy(const TaskloomHost *host, void *state) {
    (void)host;
    fclose(state);
}

static const char *record_consume(const TaskloomContext *cx, void *state,
                                  const TaskloomFrame *const *inputs) {
    const TaskloomEntry *entries;
    size_t count;
    TRY(cx->host->get_metadata(inputs[0], &entries, &count));
    fprintf(state, "%g", inputs[0]->values[0]);
    for (size_t i = 0; i < count; i++) {
        const TaskloomValue *value = &entries[i].value;
        if (value->kind == TASKLOOM_TEXT) fprintf(state, " %s=%s", entries[i].key, value->text);
    }
    fputc('\n', state);
    return NULL;
}

static const char *record_finish(const TaskloomContext *cx, void *state) {
    fprintf(state, "%s: share %d of %d, device %d, confined %d\n", (const char *)cx->data,
            (int)cx->share_index, (int)cx->share_count, (int)cx->device, (int)cx->is_confined);
    return fflush(state) == 0 ? NULL : "cannot write the file";
}

static const TaskloomTaskType tasks[] = {
    {sizeof(TaskloomTaskType), "c-ramp", "Gives frames whose values count up from 0.",
     TASKLOOM_GENERATOR, TASKLOOM_CONFINED | TASKLOOM_SHAREABLE, 0,
     ramp_properties, COUNT(ramp_properties),
     .create = ramp_create, .destroy = ramp_destroy, .generate = ramp_generate, .skip = ramp_skip},
    {sizeof(TaskloomTaskType), "c-gain", "Multiplies the sum of its inputs.",
     TASKLOOM_PROCESSOR, TASKLOOM_MORE_INPUTS, 1, gain_properties, COUNT(gain_properties),
     .process = gain_process},
    {sizeof(TaskloomTaskType), "c-last", "Gives the last frame of a stream.",
     TASKLOOM_REDUCTOR, 0, 1, last_properties, COUNT(last_properties),
     .create = last_create, .destroy = last_destroy,
     .consume = last_consume, .finish = last_finish, .emit = last_emit},
    {sizeof(TaskloomTaskType), "c-record", "Writes a line for each frame.",
     TASKLOOM_SINK, 0, 1, record_properties, COUNT(record_properties), .data = "end",
     .create = record_create, .destroy = record_destroy,
     .consume = record_consume, .finish = record_finish},
};

const TaskloomPlugin *taskloom_plugin(uint32_t host_version) {
    static const TaskloomPlugin plugin = {
        sizeof plugin, TASKLOOM_PLUGIN_VERSION, tasks, COUNT(tasks), NULL,
    };
    (void)host_version;
    return &plugin;
}
