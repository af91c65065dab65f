/* The system's OpenCL library, with the fault that TASKLOOM_TEST_FAULT names. The fault begins at the
 * first download of MARKED bytes. Calls that are not defined here go straight to the real library. */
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

static atomic_int has_begun;
static atomic_int refusals;
/* What the marked download waits for, if it is to fail. */
static void *_Atomic doomed;

static int is(const char *fault) { return strcmp(getenv("TASKLOOM_TEST_FAULT"), fault) == 0; }

/* Whether bookkeeping is refused. */
static int is_stingy(void) { return has_begun && (is("stingy") || is("lost")); }

/* Whether questions about commands are. Aborts a caller that spins. */
static int is_silent(void) {
    if (!has_begun || !(is("lost") || is("hiccup"))) return 0;
    if (++refusals > 2000) abort();
    return is("lost") || refusals <= 10;
}

int clEnqueueReadBuffer(void *queue, void *buffer, unsigned blocks, size_t at, size_t size, void *to,
                        unsigned count, void *const *after, void **event) {
    int begins = size == MARKED && !atomic_exchange(&has_begun, 1);
    void *list[count + 1];
    if (begins && is("command")) {
        void *context;
        clGetCommandQueueInfo(queue, QUEUE_CONTEXT, sizeof context, &context, NULL);
        for (unsigned i = 0; i < count; i++) list[i] = after[i];
        list[count++] = doomed = clCreateUserEvent(context, NULL);
        after = list;
    }
    int status = REAL(clEnqueueReadBuffer)(queue, buffer, blocks, at, size, to, count, after, event);
    /* A lost device runs nothing. */
    if (begins && is("lost")) clFinish(queue);
    return status;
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
    return is_stingy() ? OUT_OF_RESOURCES : REAL(clSetEventCallback)(event, status, callback, data);
}

#define BOOKKEEPING(name) \
    int name(void *object) { return is_stingy() ? OUT_OF_RESOURCES : REAL(name)(object); }

BOOKKEEPING(clRetainEvent)
BOOKKEEPING(clReleaseEvent)
BOOKKEEPING(clReleaseMemObject)
BOOKKEEPING(clReleaseCommandQueue)
BOOKKEEPING(clReleaseKernel)
BOOKKEEPING(clReleaseProgram)
