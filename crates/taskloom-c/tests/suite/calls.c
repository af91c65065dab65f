/* Calls every function, rightly and wrongly. The arguments are a Rust plugin and a file that is none.
 * TASKLOOM_PLUGIN_PATH has the C plugin and `later.so`, which is of another version. */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <taskloom.h>
#include <taskloom_plugin.h>

static TaskloomError *error;
static TaskloomRegistry *registry;
static TaskloomScheduler *scheduler;

static void expect(int line, bool succeeded, const char *text, TaskloomErrorKind kind) {
    const char *message = taskloom_error_message(error);
    bool failed_so = text && error && strstr(message, text) && taskloom_error_kind(error) == kind;
    if (succeeded ? text || error : !failed_so) {
        fprintf(stderr, "line %d: %s\n", line, succeeded ? "succeeded" : message);
        exit(EXIT_FAILURE);
    }
    taskloom_error_free(error);
    error = NULL;
}

#define OK(call) expect(__LINE__, (call), NULL, TASKLOOM_ERROR_KIND_OTHER)
#define FAILS(call, kind, text) expect(__LINE__, call, text, TASKLOOM_ERROR_KIND_##kind)
#define IS_NULL(name, call) FAILS(call, ARGUMENT, "`" name "` is null")

static bool launch(const char *pipeline) {
    TaskloomGraph *graph = taskloom_graph_parse(registry, pipeline, &error);
    bool succeeded = graph && taskloom_scheduler_run(scheduler, graph, &error);
    taskloom_graph_free(graph);
    return succeeded;
}

static void null_arguments(void) {
    TaskloomTask *task = taskloom_task_new(registry, "blur", NULL);
    TaskloomGraph *graph = taskloom_graph_new(NULL);
    double number = 0;
    char text[8];
    IS_NULL("registry", taskloom_registry_load_plugin(NULL, "x", &error));
    IS_NULL("path", taskloom_registry_load_plugin(registry, NULL, &error));
    IS_NULL("registry", taskloom_task_new(NULL, "blur", &error));
    IS_NULL("name", taskloom_task_new(registry, NULL, &error));
    IS_NULL("source", taskloom_task_new_source(NULL, NULL, &error));
    IS_NULL("sink", taskloom_task_new_sink(NULL, NULL, &error));
    IS_NULL("task", taskloom_task_set_bool(NULL, "size", true, &error));
    IS_NULL("property", taskloom_task_set_int(task, NULL, 1, &error));
    IS_NULL("task", taskloom_task_set_float(NULL, "size", 1, &error));
    IS_NULL("value", taskloom_task_set_text(task, "size", NULL, &error));
    IS_NULL("values", taskloom_task_set_floats(task, "size", NULL, 1, &error));
    IS_NULL("task", taskloom_task_get_float(NULL, "size", &number, &error));
    IS_NULL("value", taskloom_task_get_float(task, "size", NULL, &error));
    IS_NULL("property", taskloom_task_get_text(task, NULL, text, sizeof text, &error));
    IS_NULL("buffer", taskloom_task_get_text(task, "size", NULL, 8, &error));
    IS_NULL("registry", taskloom_graph_parse(NULL, "", &error));
    IS_NULL("pipeline", taskloom_graph_parse(registry, NULL, &error));
    IS_NULL("registry", taskloom_graph_from_json(NULL, "", &error));
    IS_NULL("json", taskloom_graph_from_json(registry, NULL, &error));
    IS_NULL("graph", taskloom_graph_connect(NULL, task, task, 0, &error));
    IS_NULL("from", taskloom_graph_connect(graph, NULL, task, 0, &error));
    IS_NULL("to", taskloom_graph_connect(graph, task, NULL, 0, &error));
    IS_NULL("graph", taskloom_graph_find_task(NULL, "blur", &error));
    IS_NULL("name", taskloom_graph_find_task(graph, NULL, &error));
    IS_NULL("values", taskloom_memory_new(NULL, 1, &error));
    IS_NULL("memory", taskloom_memory_key(NULL, &error));
    IS_NULL("scheduler", taskloom_scheduler_run(NULL, graph, &error));
    IS_NULL("graph", taskloom_scheduler_run(scheduler, NULL, &error));
    IS_NULL("scheduler", taskloom_scheduler_abort(NULL, &error));
    IS_NULL("scheduler", taskloom_scheduler_on_warning(NULL, NULL, NULL, &error));
    IS_NULL("warn", taskloom_scheduler_on_warning(scheduler, NULL, NULL, &error));
    assert(!taskloom_task_new(NULL, NULL, NULL));
    assert(taskloom_error_kind(NULL) == TASKLOOM_ERROR_KIND_ARGUMENT);
    taskloom_registry_free(NULL);
    taskloom_task_free(NULL);
    taskloom_graph_free(NULL);
    taskloom_memory_free(NULL);
    taskloom_scheduler_free(NULL);

    FAILS(taskloom_task_new(registry, "\xff", &error), ARGUMENT, "not UTF-8");
    FAILS(taskloom_task_set_floats(task, "size", &number, -1, &error), ARGUMENT, "not an aligned");
    FAILS(taskloom_task_get_float(task, "size", (void *)1, &error), ARGUMENT, "not an aligned");
    FAILS(taskloom_scheduler_new(-1, &error), ARGUMENT, "workers");
    FAILS(taskloom_scheduler_run(scheduler, graph, &error), GRAPH, "no tasks");
    FAILS(taskloom_graph_connect(graph, task, task, 1, &error), GRAPH, "only one input");
    taskloom_task_free(task);
    taskloom_graph_free(graph);
}

static void properties(void) {
    TaskloomTask *task = taskloom_task_new(registry, "c-ramp", NULL);
    double number, weights[] = {1.5, -2};
    char text[9];
    OK(taskloom_task_set_floats(task, "weights", weights, 2, &error));
    OK(taskloom_task_get_text(task, "weights", text, 9, &error));
    assert(strcmp(text, "1.5,-2.0") == 0);
    FAILS(taskloom_task_get_text(task, "weights", text, 8, &error), ARGUMENT, "needs 9 bytes");
    OK(taskloom_task_set_bool(task, "complex", true, &error));
    FAILS(taskloom_task_get_float(task, "complex", &number, &error), VALUE, "`true`, not a number");
    OK(taskloom_task_set_text(task, "width", "12", &error));
    FAILS(taskloom_task_set_float(task, "width", 0.5, &error), VALUE, "must be an integer");
    FAILS(taskloom_task_set_int(task, "widht", 1, &error), UNKNOWN_NAME, "did you mean `width`?");
    OK(taskloom_task_get_float(task, "width", &number, &error));
    assert(number == 12);
    taskloom_task_free(task);
}

static void arrays(void) {
    float in[] = {1, 2, 3, 4}, out[] = {0, 0, 0, 0, -1};
    TaskloomMemory *from = taskloom_memory_new(in, 4, NULL), *to = taskloom_memory_new(out, 4, NULL);
    char line[200];
    const char *format = "memory-in pointer=%d width=2 number=2 ! %s ! memory-out pointer=%d";
    int from_key = taskloom_memory_key(from, NULL), to_key = taskloom_memory_key(to, NULL);
    snprintf(line, sizeof line, format, from_key, "c-gain factor=2 ! gain factor=5", to_key);
    OK(launch(line));
    assert(out[0] == 10 && out[3] == 40);
    snprintf(line, sizeof line, format, from_key, "loop number=2", to_key);
    FAILS(launch(line), TASK, "more than the 4 values");
    assert(out[4] == -1);
    taskloom_memory_free(from);
    FAILS(launch(line), TASK, "is not memory that this program has lent");
    taskloom_memory_free(to);
}

typedef struct {
    float values[4];
    int given, taken, fail_at, abort_at;
} Stream;

static const char *give(void *user, TaskloomImage *image) {
    Stream *stream = user;
    assert(image->size == sizeof *image);
    if (stream->given == stream->fail_at) return "the camera is off";
    if (stream->given == stream->abort_at) taskloom_scheduler_abort(scheduler, NULL);
    if (stream->given == 50) return NULL;
    stream->values[3] = stream->given++;
    image->values = stream->values;
    image->width = image->depth = 2;
    image->height = 1;
    image->is_complex = true;
    return NULL;
}

static const char *take(void *user, const TaskloomImage *image) {
    Stream *stream = user;
    assert(image->size == sizeof *image);
    assert(image->width == 2 && image->height == 1 && image->depth == 2 && image->is_complex);
    return image->values[3] == stream->taken++ ? NULL : "a frame is out of order";
}

static void callbacks(void) {
    Stream stream, fresh = {.fail_at = -1, .abort_at = -1};
    TaskloomTask *source = taskloom_task_new_source(give, &stream, NULL);
    TaskloomTask *middle = taskloom_task_new(registry, "gain", NULL);
    TaskloomTask *sink = taskloom_task_new_sink(take, &stream, NULL);
    TaskloomGraph *graph = taskloom_graph_new(NULL);
    OK(taskloom_graph_connect(graph, source, middle, 0, &error));
    OK(taskloom_graph_connect(graph, middle, sink, 0, &error));
    taskloom_task_free(source);
    taskloom_task_free(middle);
    taskloom_task_free(sink);

    stream = fresh, stream.fail_at = 3;
    FAILS(taskloom_scheduler_run(scheduler, graph, &error), TASK, "source: the camera is off");
    stream = fresh, stream.taken = 1;
    FAILS(taskloom_scheduler_run(scheduler, graph, &error), TASK, "sink: a frame is out of order");
    stream = fresh, stream.abort_at = 3;
    FAILS(taskloom_scheduler_run(scheduler, graph, &error), ABORTED, "aborted");
    OK(taskloom_scheduler_abort(scheduler, &error));
    FAILS(taskloom_scheduler_run(scheduler, graph, &error), ABORTED, "aborted");
    stream = fresh;
    OK(taskloom_scheduler_run(scheduler, graph, &error));
    assert(stream.taken == 50);
    taskloom_graph_free(graph);
}

static void keep_warning(void *user, const char *message) { snprintf(user, 64, "%s", message); }

static void json_and_warnings(void) {
    const char *json =
        "{\"nodes\": [{\"plugin\": \"c-ramp\", \"name\": \"a\", \"properties\": {\"number\": 0}},"
        "{\"plugin\": \"c-last\", \"name\": \"b\"}, {\"plugin\": \"null\", \"name\": \"c\"}],"
        "\"edges\": [{\"from\": {\"name\": \"a\"}, \"to\": {\"name\": \"b\"}},"
        "{\"from\": {\"name\": \"b\"}, \"to\": {\"name\": \"c\"}}]}";
    static char warning[64];
    double count;
    FAILS(taskloom_graph_from_json(registry, "{", &error), SYNTAX, "line 1");
    TaskloomGraph *graph = taskloom_graph_from_json(registry, json, NULL);
    OK(taskloom_scheduler_on_warning(scheduler, keep_warning, warning, &error));
    OK(taskloom_scheduler_run(scheduler, graph, &error));
    assert(strcmp(warning, "b: no frame arrived") == 0);

    FAILS(taskloom_graph_find_task(graph, "d", &error), UNKNOWN_NAME, "0 tasks called `d`");
    TaskloomTask *ramp = taskloom_graph_find_task(graph, "a", NULL);
    TaskloomTask *last = taskloom_graph_find_task(graph, "b", NULL);
    OK(taskloom_task_set_int(ramp, "number", 5, &error));
    OK(taskloom_scheduler_run(scheduler, graph, &error));
    taskloom_graph_free(graph);
    OK(taskloom_task_get_float(last, "count", &count, &error));
    assert(count == 5);
    taskloom_task_free(ramp);
    taskloom_task_free(last);
}

static void plugins(void) {
    FAILS(launch("c-ramp ! mock ! null"), UNKNOWN_NAME, "later.so: it was built for version 2");
    OK(launch("c-ramp number=9 memory=own ! probe ! total ! c-last ! c-record"));
    OK(launch("ramp number=9 memory=own ! c-gain ! c-last ! record"));
    FAILS(launch("c-ramp width=0 memory=own ! null"), TASK, "would be empty");
    FAILS(launch("[ramp, c-ramp width=3] ! c-gain ! c-last ! null"), TASK, "differ in size");
    FAILS(launch("c-ramp memory=own ! probe act=panic-in-loop ! null"), TASK, "panicked: in a loop");
}

int main(int count, char **arguments) {
    assert(count == 3);
    OK(registry = taskloom_registry_new(&error));
    OK(scheduler = taskloom_scheduler_new(2, &error));
    OK(taskloom_registry_load_plugin(registry, arguments[1], &error));
    FAILS(taskloom_registry_load_plugin(registry, arguments[2], &error), PLUGIN, arguments[2]);
    null_arguments();
    properties();
    arrays();
    callbacks();
    json_and_warnings();
    plugins();
    taskloom_registry_free(registry);
    taskloom_scheduler_free(scheduler);
    puts("passed");
}
