/* The interface between Taskloom and a plugin. Generated from the Rust source; do not edit.
 *
 * A plugin is a shared library that defines `taskloom_plugin`. It links nothing of Taskloom's.
 *
 * - A function that returns `const char *` returns null on success, and otherwise a message. The
 *   receiver copies it at once, so a plugin can return a literal, a thread-local buffer or a message
 *   of the host's. That lasts until the next failure in the host on the same thread, or its end.
 * - Text is UTF-8 and ends with a zero byte. Paths are as the system has them.
 * - Each side frees only what it has allocated. A plugin is never unloaded.
 * - No exception, panic or longjmp may leave a function.
 * - Later headers may add fields to a struct that starts with `size`. Leave those that you do not set
 *   zero, and check the `size` of a host's struct before you use such a field.
 * - A later host gives a task no kind of value, layout or rank beyond those of this header. */

#ifndef TASKLOOM_PLUGIN_H
#define TASKLOOM_PLUGIN_H

#include <stddef.h>
#include <stdint.h>

struct TaskloomContext;
struct TaskloomHost;

/**
 * The version of the interface that this header describes.
 */
#define TASKLOOM_PLUGIN_VERSION 1

/**
 * A kind of value: none.
 */
#define TASKLOOM_UNSET 0

/**
 * A kind of value or property: 0 or 1 in `integer`.
 */
#define TASKLOOM_BOOL 1

/**
 * A kind of value or property: `integer`.
 */
#define TASKLOOM_INT 2

/**
 * A kind of value: an integer above `INT64_MAX`, which is `(uint64_t) integer`. An integer property
 * has such a value only if its `maximum` or `initial` is of this kind.
 */
#define TASKLOOM_LARGE_INT 3

/**
 * A kind of value or property: `number`.
 */
#define TASKLOOM_FLOAT 4

/**
 * A kind of value or property: `text`.
 */
#define TASKLOOM_TEXT 5

/**
 * A kind of value or property: `count` of `numbers`.
 */
#define TASKLOOM_FLOATS 6

/**
 * A kind of property: one of its `choices`, whose name is a `TASKLOOM_TEXT` value.
 */
#define TASKLOOM_CHOICE 7

/**
 * A layout: one value a pixel.
 */
#define TASKLOOM_REAL 0

/**
 * A layout: the real and the imaginary part of each pixel in turn, so the width is doubled.
 */
#define TASKLOOM_COMPLEX 1

/**
 * A role: a task without inputs. It needs `generate`.
 */
#define TASKLOOM_GENERATOR 1

/**
 * A role: a task that makes one frame from one frame of each input. It needs `process`.
 */
#define TASKLOOM_PROCESSOR 2

/**
 * A role: a task that takes frames in order and gives any number back. It needs `consume` and `emit`.
 */
#define TASKLOOM_REDUCTOR 3

/**
 * A role: a task without an output. It needs `consume`.
 */
#define TASKLOOM_SINK 4

/**
 * A flag: the task takes any number of inputs beyond `inputs`.
 */
#define TASKLOOM_MORE_INPUTS 1

/**
 * A flag: the task is given a GPU or an accelerator if there is one.
 */
#define TASKLOOM_USES_DEVICE 2

/**
 * A flag: the task cannot run without an OpenCL device.
 */
#define TASKLOOM_NEEDS_DEVICE 4

/**
 * A flag: a daemon may run the task for its clients. It opens only what `locate` or `check_output`
 * gives, and while `is_confined` it uses nothing else of the process. Without the flag, a daemon runs
 * only processors that have no text among their properties.
 */
#define TASKLOOM_CONFINED 8

/**
 * A flag: each process of a replicated graph can give the task a part of the stream. A generator
 * then gives the same frames each time it is created, a reductor gives one frame for each that it
 * takes whatever came before, and a sink puts its frames where `share_index` says.
 */
#define TASKLOOM_SHAREABLE 16

/**
 * A flag: the processor stays in the process that reads and writes.
 */
#define TASKLOOM_PINNED 32

/**
 * The value of a property or of an entry of metadata. Only the fields that `kind` names count.
 */
typedef struct TaskloomValue {
    uint32_t kind;
    int64_t integer;
    double number;
    const char *text;
    const double *numbers;
    size_t count;
} TaskloomValue;

/**
 * One of the values of an enumerated property.
 */
typedef struct TaskloomChoice {
    const char *name;
    /**
     * The integer that stands for it in JSON graphs, or unset.
     */
    struct TaskloomValue number;
} TaskloomChoice;

/**
 * The declaration of a property.
 */
typedef struct TaskloomProperty {
    /**
     * `sizeof (TaskloomProperty)`.
     */
    size_t size;
    const char *name;
    const char *help;
    uint32_t kind;
    /**
     * The value until one is set. Only if this is unset can the task find the property unset. It is
     * not held to the range or given to `check`.
     */
    struct TaskloomValue initial;
    /**
     * The least value of a number, or unset.
     */
    struct TaskloomValue minimum;
    /**
     * The greatest value of a number, or unset.
     */
    struct TaskloomValue maximum;
    const struct TaskloomChoice *choices;
    size_t choice_count;
    /**
     * Optional. Can refuse a value of the right kind and range when it is set, on any thread. It
     * is never given an unset one.
     */
    const char *(*check)(const void *data, const struct TaskloomValue *value);
    /**
     * For `check`.
     */
    const void *data;
} TaskloomProperty;

/**
 * The extent of a frame. The width varies fastest.
 */
typedef struct TaskloomShape {
    /**
     * From 1 to 3. The host sets the sides beyond it to 1; a plugin may also leave them 0.
     */
    uint32_t rank;
    size_t width;
    size_t height;
    size_t depth;
} TaskloomShape;

/**
 * A handle to a frame. Only the host makes these, and a copy of the struct is not a handle. Several
 * threads may use one at once, but not while one of them changes or releases it.
 */
typedef struct TaskloomFrame {
    size_t size;
    /**
     * Write to them only after `new_frame`, and until the frame is shared or handed over.
     */
    float *values;
    /**
     * The number of values.
     */
    size_t count;
    struct TaskloomShape shape;
    /**
     * `TASKLOOM_REAL` or `TASKLOOM_COMPLEX`. It is the one field that the handle's owner may set.
     */
    uint32_t layout;
} TaskloomFrame;

/**
 * An entry of a frame's metadata.
 */
typedef struct TaskloomEntry {
    const char *key;
    struct TaskloomValue value;
} TaskloomEntry;

/**
 * What a plugin can ask of the host, from any thread. The host copies whatever it keeps of an
 * argument, but for the values of `wrap_frame`. A function that fails leaves `*frame`, `*shared` and
 * `*place` alone.
 */
typedef struct TaskloomHost {
    size_t size;
    /**
     * Makes a real frame from the run's pool. It holds stale values, so write every one.
     */
    const char *(*new_frame)(const struct TaskloomContext *cx,
                             const struct TaskloomShape *shape,
                             struct TaskloomFrame **frame);
    /**
     * Makes a real frame of the plugin's own `values`, without a copy. They must not change until
     * `release`, if not null, is called with `user`: once, on any thread, maybe after the run has
     * ended, and also if this call fails.
     */
    const char *(*wrap_frame)(const struct TaskloomShape *shape,
                              const float *values,
                              void (*release)(void *user),
                              void *user,
                              struct TaskloomFrame **frame);
    /**
     * Makes another handle to the same values, with its own layout and metadata. This is how to keep
     * an input, or to pass it on.
     */
    const char *(*share_frame)(const struct TaskloomFrame *frame, struct TaskloomFrame **shared);
    /**
     * Gives up a handle that the plugin made and has not handed over. Null is ignored.
     */
    void (*release_frame)(struct TaskloomFrame *frame);
    /**
     * Gives the metadata in the order of its keys. It stays valid until the handle is released,
     * handed over or given more metadata.
     */
    const char *(*get_metadata)(const struct TaskloomFrame *frame,
                                const struct TaskloomEntry **entries,
                                size_t *count);
    /**
     * Adds or replaces an entry of the metadata. An output also inherits that of the inputs.
     */
    const char *(*set_metadata)(struct TaskloomFrame *frame,
                                const char *key,
                                const struct TaskloomValue *value);
    /**
     * Calls `body` with `user` and each index below `count`, in parallel on the run's workers, and
     * waits. It ends early, and fails, if `body` fails or the run stops.
     */
    const char *(*for_each)(const struct TaskloomContext *cx,
                            size_t count,
                            const char *(*body)(void *user, size_t index),
                            void *user);
    /**
     * Fails if the run was aborted or another task has failed, so that a long step can give up.
     */
    const char *(*check_running)(const struct TaskloomContext *cx);
    /**
     * Tells the user of something that does not stop the run.
     */
    void (*warn)(const struct TaskloomContext *cx, const char *message);
    /**
     * Publishes a result by setting one of the task's own properties.
     */
    const char *(*publish)(const struct TaskloomContext *cx,
                           const char *property,
                           const struct TaskloomValue *value);
    /**
     * Gives the `place` of the file or folder that a property names, valid as long as `cx`. That is
     * `path` itself, except on a daemon, which refuses a path that leaves its folder.
     */
    const char *(*locate)(const struct TaskloomContext *cx, const char *path, const char **place);
    /**
     * Declares, in a generator's `create`, that the run reads the file `path`.
     */
    void (*declare_input)(const struct TaskloomContext *cx, const char *path);
    /**
     * Like `locate`, for a file to write. It also fails if the run reads it or another task writes it.
     */
    const char *(*check_output)(const struct TaskloomContext *cx,
                                const char *path,
                                const char **place);
} TaskloomHost;

/**
 * A task's view of the run. It is valid, on any thread, until the call that was given it returns.
 */
typedef struct TaskloomContext {
    size_t size;
    /**
     * It stays valid for good.
     */
    const struct TaskloomHost *host;
    /**
     * The `data` of the task's type.
     */
    const void *data;
    /**
     * A value for each declared property, as it was when the run started. They stay valid until
     * `destroy` returns.
     */
    const struct TaskloomValue *properties;
    /**
     * How many inputs are connected, in `create`, `process` and `consume`.
     */
    size_t inputs;
    /**
     * The OpenCL device for this call, as numbered by `taskloom devices`, or -1. Frames are always in
     * the host's memory.
     */
    int64_t device;
    /**
     * In a replicated graph, this process's frame `i` is frame `share_index + i * share_count` of the
     * whole stream.
     */
    uint64_t share_index;
    /**
     * 0 unless the graph is replicated.
     */
    uint64_t share_count;
    /**
     * 1 if a daemon runs the task for a client, otherwise 0.
     */
    uint64_t is_confined;
} TaskloomContext;

/**
 * The declaration of a task.
 *
 * Each node gets a `state` for each run. Calls come on any thread, but for one state only `process`
 * is called by several at once. `inputs` holds `cx->inputs` frames, which are lent for the call. The
 * host takes over the handle that is left in `*output`, even after a failure.
 */
typedef struct TaskloomTaskType {
    /**
     * `sizeof (TaskloomTaskType)`.
     */
    size_t size;
    const char *name;
    const char *help;
    uint32_t role;
    /**
     * Flags, joined with `|`. A host ignores those that it does not know.
     */
    uint32_t flags;
    /**
     * 0 for a generator, otherwise from 1 to 64.
     */
    size_t inputs;
    const struct TaskloomProperty *properties;
    size_t property_count;
    /**
     * Anything. It comes back as `cx->data`.
     */
    const void *data;
    /**
     * Optional. Makes the state before any frame moves, or refuses properties that do not go together.
     */
    const char *(*create)(const struct TaskloomContext *cx, void **state);
    /**
     * Optional. Called when the run ends, however it ends, unless `create` failed.
     */
    void (*destroy)(const struct TaskloomHost *host, void *state);
    /**
     * Gives the next frame, or leaves `*output` null to end the stream.
     */
    const char *(*generate)(const struct TaskloomContext *cx,
                            void *state,
                            struct TaskloomFrame **output);
    /**
     * Optional. Passes over a generator's next frame without making it, or sets `*has_ended` to 1.
     */
    const char *(*skip)(const struct TaskloomContext *cx, void *state, uint32_t *has_ended);
    /**
     * Makes a frame from one frame of each input.
     */
    const char *(*process)(const struct TaskloomContext *cx,
                           void *state,
                           const struct TaskloomFrame *const *inputs,
                           struct TaskloomFrame **output);
    /**
     * Takes one frame of each input.
     */
    const char *(*consume)(const struct TaskloomContext *cx,
                           void *state,
                           const struct TaskloomFrame *const *inputs);
    /**
     * Optional. Tells a reductor or a sink that the inputs have ended, unless the run has failed.
     */
    const char *(*finish)(const struct TaskloomContext *cx, void *state);
    /**
     * Gives the next frame that is ready. After each `consume`, and after `finish`, it is called until
     * it leaves `*output` null.
     */
    const char *(*emit)(const struct TaskloomContext *cx, void *state, struct TaskloomFrame **output);
} TaskloomTaskType;

/**
 * What `taskloom_plugin` returns. It and all that it points to must stay valid and unchanged.
 */
typedef struct TaskloomPlugin {
    /**
     * `sizeof (TaskloomPlugin)`.
     */
    size_t size;
    /**
     * `TASKLOOM_PLUGIN_VERSION`. Every version of the interface starts with these two fields.
     */
    uint32_t version;
    const struct TaskloomTaskType *tasks;
    size_t task_count;
    /**
     * Null, or why the plugin cannot be used.
     */
    const char *error;
} TaskloomPlugin;

/**
 * What a plugin defines. It may be called more than once, on any thread. `host_version` is the newest
 * version of the interface that the host has.
 */
#ifdef __cplusplus
extern "C"
#endif
#ifdef _WIN32
__declspec(dllexport)
#elif defined(__GNUC__)
__attribute__((visibility("default")))
#endif
const TaskloomPlugin *taskloom_plugin(uint32_t host_version);

#endif  /* TASKLOOM_PLUGIN_H */
