/* What a program does around the library: small stacks, runs within callbacks, and `fork`. */
#define _POSIX_C_SOURCE 200809L
#include <assert.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include <taskloom.h>

static TaskloomRegistry *registry;
static TaskloomScheduler *scheduler;
static TaskloomGraph *plain;

static void *parse_deep_text(void *unused) {
    static char text[1001];
    TaskloomTask *task = taskloom_task_new(registry, "calculate", NULL);
    memset(text, '[', 1000);
    assert(!taskloom_graph_parse(registry, text, NULL));
    assert(!taskloom_graph_from_json(registry, text, NULL));
    memset(text, '(', 1000);
    assert(!taskloom_task_set_text(task, "expression", text, NULL));
    taskloom_task_free(task);
    return unused;
}

static void small_stack(void) {
    pthread_attr_t attributes;
    pthread_t thread;
    assert(!pthread_attr_init(&attributes) && !pthread_attr_setstacksize(&attributes, 128 << 10));
    assert(!pthread_create(&thread, &attributes, parse_deep_text, NULL));
    assert(!pthread_join(thread, NULL));
}

static const char *run_plain(void *runs, const TaskloomImage *image) {
    (void)image;
    *(int *)runs += taskloom_scheduler_run(scheduler, plain, NULL);
    return NULL;
}

static void run_in_callback(void) {
    int runs = 0;
    TaskloomTask *source = taskloom_task_new(registry, "dummy-data", NULL);
    TaskloomTask *sink = taskloom_task_new_sink(run_plain, &runs, NULL);
    TaskloomGraph *graph = taskloom_graph_new(NULL);
    assert(taskloom_task_set_int(source, "number", 3, NULL));
    assert(taskloom_graph_connect(graph, source, sink, 0, NULL));
    for (int i = 0; i < 10; i++) assert(taskloom_scheduler_run(scheduler, graph, NULL));
    assert(runs == 30);
}

static void child_process(void) {
    if (fork() == 0) {
        TaskloomError *error = NULL;
        alarm(60);
        assert(!taskloom_scheduler_run(scheduler, plain, &error));
        assert(strstr(taskloom_error_message(error), "before a fork"));
        taskloom_scheduler_free(scheduler);
        _exit(0);
    }
    int status;
    assert(wait(&status) > 0 && status == 0);
}

int main(void) {
    alarm(60); /* Only to end a hang. */
    registry = taskloom_registry_new(NULL);
    plain = taskloom_graph_parse(registry, "dummy-data ! null", NULL);
    scheduler = taskloom_scheduler_new(1, NULL);
    small_stack();
    run_in_callback();
    child_process();
    puts("passed");
}
