/* The system's OpenCL library, with the fault that TASKLOOM_TEST_FAULT names. The fault begins at the
 * first download of MARKED bytes. Calls that are not defined here go straight to the real library.
 *
 * command  That download fails once its queue is flushed.
 * early    It has failed before the next fill is enqueued, which runs all the same.
 * stingy   Nothing can be retained or released.
 * mute     No callback is accepted.
 * hiccup   Ten waits or queries are refused.
 * lost     All are, as are releases. Callbacks are accepted and never made. */
#include <dlfcn.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

enum { MARKED = 13, OUT_OF_RESOURCES = -5, QUEUE_CONTEXT = 0x1090 };

#define REAL(name) ((__typeof__(&name))dlsym(dlopen("libOpenCL.so.1", RTLD_NOW), #name))

void *clCreateUserEvent(void *context, int *status);
int clSetUserEventStatus(void *event, int status);
int clGetCommandQueueInfo(void *queue, unsigned what, size_t size, void *value, size_t *written);
int clFinish(void *queue);
int clFlush(void *queue);

static atomic_int has_begun;
static atomic_int refusals;
/* What the marked download waits for, if it is to fail. */
static void *_Atomic doomed;

static int is(const char *fault) { return strcmp(getenv("TASKLOOM_TEST_FAULT"), fault) == 0; }

/* Whether releases are refused. */
static int is_stingy(void) { return has_begun && (is("stingy") || is("lost")); }

/* Whether questions about commands are. Aborts a caller that spins. */
static int is_silent(void) {
    if (!has_begun || !(is("lost") || is("hiccup"))) return 0;
    if (++refusals > 5000) abort();
    return is("lost") || refusals <= 10;
}

int clEnqueueReadBuffer(void *queue, void *buffer, unsigned blocks, size_t at, size_t size, void *to,
                        unsigned count, void *const *after, void **event) {
    int begins = size == MARKED && !atomic_exchange(&has_begun, 1);
    void *gate;
    if (begins && (is("command") || is("early"))) {
        void *context;
        clGetCommandQueueInfo(queue, QUEUE_CONTEXT, sizeof context, &context, NULL);
        /* PoCL does not survive a command that fails while another that it waits for ends. */
        clFinish(queue);
        doomed = gate = clCreateUserEvent(context, NULL);
        count = 1, after = &gate;
    }
    int status = REAL(clEnqueueReadBuffer)(queue, buffer, blocks, at, size, to, count, after, event);
    if (begins && is("early")) clFlush(queue);
    /* A lost device runs nothing. */
    if (begins && is("lost")) clFinish(queue);
    return status;
}

int clEnqueueFillBuffer(void *queue, void *buffer, const void *pattern, size_t width, size_t at,
                        size_t size, unsigned count, void *const *after, void **event) {
    if (has_begun && is("early")) count = 0, after = NULL;
    return REAL(clEnqueueFillBuffer)(queue, buffer, pattern, width, at, size, count, after, event);
}

int clFlush(void *queue) {
    int status = REAL(clFlush)(queue);
    void *event = atomic_exchange(&doomed, NULL);
    if (event) clSetUserEventStatus(event, OUT_OF_RESOURCES);
    return status;
}

int clWaitForEvents(unsigned count, void *const *events) {
    return is_silent() ? OUT_OF_RESOURCES : REAL(clWaitForEvents)(count, events);
}

int clGetEventInfo(void *event, unsigned what, size_t size, void *value, size_t *written) {
    return is_silent() ? OUT_OF_RESOURCES : REAL(clGetEventInfo)(event, what, size, value, written);
}

int clSetEventCallback(void *event, int status, void *callback, void *data) {
    if (has_begun && is("lost")) return 0;
    if (has_begun && is("mute")) return OUT_OF_RESOURCES;
    return REAL(clSetEventCallback)(event, status, callback, data);
}

#define RELEASE(name) \
    int name(void *object) { return is_stingy() ? OUT_OF_RESOURCES : REAL(name)(object); }

int clRetainEvent(void *event) {
    return has_begun && is("stingy") ? OUT_OF_RESOURCES : REAL(clRetainEvent)(event);
}

RELEASE(clReleaseEvent)
RELEASE(clReleaseMemObject)
RELEASE(clReleaseCommandQueue)
RELEASE(clReleaseKernel)
RELEASE(clReleaseProgram)
