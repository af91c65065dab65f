/* Taskloom's image streams from C. Generated from the Rust source; do not edit.
 *
 * - A function that can fail returns false, null or 0 if it does. It then stores a new error in
 *   `*error`, for the caller to free, unless `error` is null. On success `*error` is left alone.
 * - Any other null argument is an error, except for `user` and in the `free` functions.
 * - Text is UTF-8, and is copied. Objects can be freed in any order, and used from any thread.
 * - No exception or longjmp may leave a callback. */

#ifndef TASKLOOM_H
#define TASKLOOM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/**
 * The broad cause of an error. Later releases may add to these.
 */
typedef enum TaskloomErrorKind {
    /**
     * None of the others, such as a lack of threads or a bug in the library.
     */
    TASKLOOM_ERROR_KIND_OTHER = 0,
    /**
     * An argument is null or otherwise unusable.
     */
    TASKLOOM_ERROR_KIND_ARGUMENT = 1,
    /**
     * A pipeline or a JSON graph is malformed.
     */
    TASKLOOM_ERROR_KIND_SYNTAX = 2,
    /**
     * No task or property has the given name.
     */
    TASKLOOM_ERROR_KIND_UNKNOWN_NAME = 3,
    /**
     * A value has the wrong type or is out of range.
     */
    TASKLOOM_ERROR_KIND_VALUE = 4,
    /**
     * The tasks are connected in a way that cannot run.
     */
    TASKLOOM_ERROR_KIND_GRAPH = 5,
    /**
     * A device is missing or failed.
     */
    TASKLOOM_ERROR_KIND_DEVICE = 6,
    /**
     * A library cannot be loaded as a plugin.
     */
    TASKLOOM_ERROR_KIND_PLUGIN = 7,
    /**
     * A task failed.
     */
    TASKLOOM_ERROR_KIND_TASK = 8,
    /**
     * The run was aborted.
     */
    TASKLOOM_ERROR_KIND_ABORTED = 9,
} TaskloomErrorKind;

/**
 * Why a call failed.
 */
typedef struct TaskloomError TaskloomError;

/**
 * Tasks and their connections. A graph can run any number of times.
 */
typedef struct TaskloomGraph TaskloomGraph;

/**
 * An array of the caller's that `memory-in` can read and `memory-out` can write.
 */
typedef struct TaskloomMemory TaskloomMemory;

/**
 * The types of task that can be named.
 */
typedef struct TaskloomRegistry TaskloomRegistry;

/**
 * A pool of workers that runs graphs.
 */
typedef struct TaskloomScheduler TaskloomScheduler;

/**
 * A handle to a node of a graph. A run reads its properties when it starts.
 */
typedef struct TaskloomTask TaskloomTask;

/**
 * A view of a frame. Only the library makes these, and later releases may add fields at the end.
 */
typedef struct TaskloomImage {
    /**
     * The library's `sizeof (TaskloomImage)`. Check it before you use a field of a later release.
     */
    size_t size;
    /**
     * `width * height * depth` of them. The width varies fastest.
     */
    const float *values;
    /**
     * The values in a row. A complex number counts as two.
     */
    size_t width;
    size_t height;
    /**
     * 1, except for a volume.
     */
    size_t depth;
    /**
     * Whether real and imaginary parts alternate.
     */
    bool is_complex;
} TaskloomImage;

/**
 * Describes the next frame in `image`, whose `depth` starts as 1, or leaves its `values` null to end the
 * stream. The values are copied after it returns, so they cannot be on its stack. It returns null, or a
 * message that fails the run.
 */
typedef const char *(*TaskloomSource)(void *user, struct TaskloomImage *image);

/**
 * Takes a frame, which is lent for the call. It returns null, or a message that fails the run.
 */
typedef const char *(*TaskloomSink)(void *user, const struct TaskloomImage *image);

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * Makes a task that calls `source` with `user` for each frame. A run makes one call at a time, on any
 * thread.
 */
struct TaskloomTask *taskloom_task_new_source(TaskloomSource source,
                                              void *user,
                                              struct TaskloomError **error);

/**
 * Makes a task that calls `sink` with `user` and each frame in order. A run makes one call at a time,
 * on any thread.
 */
struct TaskloomTask *taskloom_task_new_sink(TaskloomSink sink,
                                            void *user,
                                            struct TaskloomError **error);

/**
 * The error's text, which lasts as long as the error does. Never null.
 */
const char *taskloom_error_message(const struct TaskloomError *error);

/**
 * The error's broad cause, or `TASKLOOM_ERROR_KIND_ARGUMENT` for null.
 */
enum TaskloomErrorKind taskloom_error_kind(const struct TaskloomError *error);

/**
 * Frees an error.
 */
void taskloom_error_free(struct TaskloomError *error);

/**
 * Makes an empty graph.
 */
struct TaskloomGraph *taskloom_graph_new(struct TaskloomError **error);

/**
 * Makes a graph from a pipeline as `taskloom launch` takes it.
 */
struct TaskloomGraph *taskloom_graph_parse(const struct TaskloomRegistry *registry,
                                           const char *pipeline,
                                           struct TaskloomError **error);

/**
 * Makes a graph from the text of a file as `taskloom runjson` takes it.
 */
struct TaskloomGraph *taskloom_graph_from_json(const struct TaskloomRegistry *registry,
                                               const char *json,
                                               struct TaskloomError **error);

/**
 * Feeds the output of `from` to the input number `input` of `to`, adding either if it is new. Every
 * consumer of an output gets every frame.
 */
bool taskloom_graph_connect(struct TaskloomGraph *graph,
                            const struct TaskloomTask *from,
                            const struct TaskloomTask *to,
                            size_t input,
                            struct TaskloomError **error);

/**
 * Makes a new handle to the one task of the graph that is called `name`. That is its `name` in JSON,
 * and otherwise the name of its type.
 */
struct TaskloomTask *taskloom_graph_find_task(const struct TaskloomGraph *graph,
                                              const char *name,
                                              struct TaskloomError **error);

/**
 * Frees a graph.
 */
void taskloom_graph_free(struct TaskloomGraph *graph);

/**
 * Lends an array of `count` floats, without a copy. While a run uses it, it must stay valid, nothing
 * else may touch it, and no other `TaskloomMemory` in use may overlap it.
 */
struct TaskloomMemory *taskloom_memory_new(float *values,
                                           size_t count,
                                           struct TaskloomError **error);

/**
 * The value for the `pointer` property of `memory-in` or `memory-out`, or 0 on failure. It is a key and
 * not an address, so that no pipeline can reach other memory.
 */
int64_t taskloom_memory_key(const struct TaskloomMemory *memory,
                            struct TaskloomError **error);

/**
 * Ends the loan, and leaves the array to the caller. A later run that has the key fails, but one
 * that has started goes on using the array until it returns.
 */
void taskloom_memory_free(struct TaskloomMemory *memory);

/**
 * Makes a registry of the standard tasks and those of the plugins on `TASKLOOM_PLUGIN_PATH`. A library
 * there that is refused is no error, but later errors about unknown names mention it.
 */
struct TaskloomRegistry *taskloom_registry_new(struct TaskloomError **error);

/**
 * Adds the tasks of the plugin in the file `path`.
 */
bool taskloom_registry_load_plugin(struct TaskloomRegistry *registry,
                                   const char *path,
                                   struct TaskloomError **error);

/**
 * Frees a registry. The tasks and graphs that were made with it stay usable.
 */
void taskloom_registry_free(struct TaskloomRegistry *registry);

/**
 * Starts `workers` threads, or for 0 one for each usable CPU.
 */
struct TaskloomScheduler *taskloom_scheduler_new(size_t workers, struct TaskloomError **error);

/**
 * Sends the warnings of later runs to `warn` instead of standard error. Several threads may call it
 * at once.
 */
bool taskloom_scheduler_on_warning(struct TaskloomScheduler *scheduler,
                                   void (*warn)(void *user, const char *message),
                                   void *user,
                                   struct TaskloomError **error);

/**
 * Runs `graph`, and returns when every stream has ended or a task has failed. A callback may call
 * this too.
 */
bool taskloom_scheduler_run(struct TaskloomScheduler *scheduler,
                            const struct TaskloomGraph *graph,
                            struct TaskloomError **error);

/**
 * Stops the scheduler's current runs, or the next if there is none, without waiting. A signal handler
 * may call this, with a null `error`.
 */
bool taskloom_scheduler_abort(struct TaskloomScheduler *scheduler,
                              struct TaskloomError **error);

/**
 * Ends the scheduler's threads and frees it. It must not be running a graph.
 */
void taskloom_scheduler_free(struct TaskloomScheduler *scheduler);

/**
 * Makes a task of the type `name`, with default properties.
 */
struct TaskloomTask *taskloom_task_new(const struct TaskloomRegistry *registry,
                                       const char *name,
                                       struct TaskloomError **error);

/**
 * Sets a property of any type from text, as a pipeline does.
 */
bool taskloom_task_set_text(struct TaskloomTask *task,
                            const char *property,
                            const char *value,
                            struct TaskloomError **error);

/**
 * Sets a property that is true or false.
 */
bool taskloom_task_set_bool(struct TaskloomTask *task,
                            const char *property,
                            bool value,
                            struct TaskloomError **error);

/**
 * Sets a numeric property to an integer.
 */
bool taskloom_task_set_int(struct TaskloomTask *task,
                           const char *property,
                           int64_t value,
                           struct TaskloomError **error);

/**
 * Sets a numeric property to a real number.
 */
bool taskloom_task_set_float(struct TaskloomTask *task,
                             const char *property,
                             double value,
                             struct TaskloomError **error);

/**
 * Sets a property that is a list of `count` numbers.
 */
bool taskloom_task_set_floats(struct TaskloomTask *task,
                              const char *property,
                              const double *values,
                              size_t count,
                              struct TaskloomError **error);

/**
 * Reads a numeric property, such as the `center` that `center-of-rotation` has found.
 */
bool taskloom_task_get_float(const struct TaskloomTask *task,
                             const char *property,
                             double *value,
                             struct TaskloomError **error);

/**
 * Writes a property of any type as a C string into `buffer`, or fails if `size` bytes are too few.
 * One that has no value is written as `unset`.
 */
bool taskloom_task_get_text(const struct TaskloomTask *task,
                            const char *property,
                            char *buffer,
                            size_t size,
                            struct TaskloomError **error);

/**
 * Frees a handle. A graph that has the task keeps it.
 */
void taskloom_task_free(struct TaskloomTask *task);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* TASKLOOM_H */
