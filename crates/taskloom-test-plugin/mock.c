/* A plugin with one processor, `mock`, which tests spoil in one way each with -D. */
#include <stdlib.h>

#include "v1/taskloom_plugin.h"

#ifndef SPOIL /* A statement that changes the tables. */
#define SPOIL
#endif
#ifndef PROCESS /* The body of `process`. */
#define PROCESS return cx->host->share_frame(inputs[0], output)
#endif

#ifdef OTHER /* Not a plugin: it exports this function instead, and must not even be opened. */

__attribute__((constructor)) static void opened(void) { abort(); }
void *OTHER(void) { return NULL; }
#ifdef AS_DATA
AS_DATA int data __asm__("taskloom_plugin") = 1;
#endif

#else

/* For `check`. */
static const char *not_empty(const void *data, const TaskloomValue *value) {
    return *value->text ? NULL : "it is empty";
}

/* For `for_each`. */
static const char *search(void *user, size_t index) { return index == 70000 ? "found it" : NULL; }

static const char *process(const TaskloomContext *cx, void *state,
                           const TaskloomFrame *const *inputs, TaskloomFrame **output) {
    PROCESS;
}

void missing_function(void);

/* Each table is followed by room for the fields of a later header. */
static struct { TaskloomProperty known; void *later[3]; } properties[2];
static struct { TaskloomTaskType known; void *later[3]; } tasks[2];
static struct { TaskloomPlugin known; void *later[3]; } plugins[1];

const TaskloomPlugin *taskloom_plugin(uint32_t host_version) {
    TaskloomProperty *property = &properties[0].known;
    TaskloomTaskType *task = &tasks[0].known;
    TaskloomPlugin *plugin = &plugins[0].known;
    *property = (TaskloomProperty){sizeof *properties, "first", .kind = TASKLOOM_INT};
    properties[1].known = (TaskloomProperty){sizeof *properties, "second", .kind = TASKLOOM_TEXT,
                                             .check = not_empty};
    *task = (TaskloomTaskType){sizeof *tasks, "mock", NULL, TASKLOOM_PROCESSOR, 1u << 31, 1,
                               property, 2, .process = process};
    tasks[1].known = *task;
    *plugin = (TaskloomPlugin){sizeof *plugins, TASKLOOM_PLUGIN_VERSION, task, 1};
    SPOIL;
    return plugin;
}

#endif
