#include "batch.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>

// How long the thread's timers and promises may have to wait for a turn of the event loop.
#define STAY_MS 100

static void release(batch_t *batch) {
  if (--batch->holders == 0) free(batch);
}

// Returns whether JavaScript expects more packets at once.
static bool call_back(batch_t *batch) {
  napi_env env = batch->env;
  napi_handle_scope scope;
  napi_value callback, result;
  bool busy = false;
  if (napi_open_handle_scope(env, &scope) != napi_ok) return false;
  napi_get_reference_value(env, batch->on_readable, &callback);
  napi_status status = napi_call_function(env, callback, callback, 0, NULL, &result);
  if (status == napi_ok) napi_get_value_bool(env, result, &busy);
  if (status == napi_pending_exception && napi_get_and_clear_last_exception(env, &result) == napi_ok) {
    napi_fatal_exception(env, result);
  }
  napi_close_handle_scope(env, scope);
  return busy;
}

// Serves until the event loop has something else to do. A turn of Node's loop allocates, and while a socket
// is in epoll the kernel takes a lock for every packet in or out: waiting here avoids both.
static void on_poll(uv_poll_t *handle, int status, int events) {
  (void)status, (void)events;
  batch_t *batch = handle->data;
  struct pollfd waits[] = {{.fd = uv_backend_fd(handle->loop), .events = POLLIN}, {.fd = batch->fd, .events = POLLIN}};
  uint64_t until = uv_hrtime() + STAY_MS * 1000000ull;
  uv_poll_stop(handle);
  for (;;) {
    bool busy = call_back(batch);
    if (!batch->on_readable) return;
    int ready = busy ? poll(waits, 1, 0) : poll(waits, 2, STAY_MS);
    bool quiet = !busy && ready <= 0;
    if (quiet || waits[0].revents || uv_hrtime() > until) break;
  }
  uv_poll_start(handle, UV_READABLE, on_poll);
}

static void on_closed(uv_handle_t *handle) {
  batch_t *batch = handle->data;
  napi_remove_async_cleanup_hook(batch->cleanup);
  release(batch);
}

static void stop_watching(batch_t *batch) {
  if (!batch->on_readable) return;
  napi_delete_reference(batch->env, batch->on_readable);
  batch->on_readable = NULL;
  uv_close((uv_handle_t *)&batch->poll, on_closed);
}

// A thread that ends with an open handle would abort the process.
static void on_thread_exit(napi_async_cleanup_hook_handle handle, void *batch) {
  (void)handle;
  stop_watching(batch);
}

// watch(callback): calls back whenever packets wait. Once for each batch.
static napi_value watch(napi_env env, napi_callback_info info) {
  batch_t *batch;
  napi_value callback;
  uv_loop_t *loop;
  read_arguments(env, info, 1, &callback, (void **)&batch);
  napi_get_uv_event_loop(env, &loop);
  int error = batch->poll.data ? UV_EBUSY : uv_poll_init(loop, &batch->poll, batch->fd);
  if (error) {
    errno = -error;
    return throw_errno(env, "watch");
  }
  batch->poll.data = batch;
  batch->holders++;
  napi_create_reference(env, callback, 1, &batch->on_readable);
  napi_add_async_cleanup_hook(env, on_thread_exit, batch, &batch->cleanup);
  uv_poll_start(&batch->poll, UV_READABLE, on_poll);
  return NULL;
}

static napi_value unwatch(napi_env env, napi_callback_info info) {
  batch_t *batch;
  read_arguments(env, info, 0, NULL, (void **)&batch);
  stop_watching(batch);
  return NULL;
}

static void on_collected(napi_env env, void *batch, void *hint) {
  (void)env, (void)hint;
  release(batch);
}

// A kernel before 4.18 would pass over the request for segments, and send a run as one long datagram.
static bool knows_segments(int fd) {
  int length;
  socklen_t size = sizeof length;
  return getsockopt(fd, IPPROTO_UDP, UDP_SEGMENT, &length, &size) == 0;
}

// createBatch(fd, memory, stride, slots, clock, stats): { receive, send, watch, unwatch }
napi_value create_batch(napi_env env, napi_callback_info info) {
  napi_value args[6], object;
  read_arguments(env, info, 6, args, NULL);
  batch_t draft = {.env = env, .fd = read_int(env, args[0]), .stride = read_int(env, args[2]), .holders = 1};
  size_t slot_words, clock_length, stats_length;
  if (!(draft.memory = read_array(env, args[1], napi_uint8_array, &draft.memory_length)) ||
      !(draft.slots = read_array(env, args[3], napi_int32_array, &slot_words)) ||
      !(draft.clock = read_array(env, args[4], napi_float64_array, &clock_length)) ||
      !(draft.stats = read_array(env, args[5], napi_int32_array, &stats_length))) {
    return NULL;
  }
  draft.slot_count = slot_words / SLOT_WORDS;
  if (draft.slot_count > MAX_BATCH || (uintptr_t)draft.slots % _Alignof(slot_t) || clock_length < CLOCK_PLACES ||
      stats_length < STAT_PLACES || draft.stride > draft.memory_length || draft.stride * draft.slot_count > draft.memory_length) {
    napi_throw_range_error(env, NULL, "the arrays do not fit one another");
    return NULL;
  }
  batch_t *batch = malloc(sizeof *batch);
  if (!batch) return throw_errno(env, "malloc");
  *batch = draft;
  batch->stats[STAT_MAY_SEGMENT] = knows_segments(batch->fd);
  prepare_inbox(batch);

  napi_create_object(env, &object);
  napi_add_finalizer(env, object, batch, on_collected, NULL, NULL);
  // The object holds the arrays, so that they live as long as our pointers into them.
  napi_set_named_property(env, object, "memory", args[1]);
  napi_set_named_property(env, object, "slots", args[3]);
  napi_set_named_property(env, object, "clock", args[4]);
  napi_set_named_property(env, object, "stats", args[5]);
  add_method(env, object, "receive", receive_slots, batch);
  add_method(env, object, "send", send_slots, batch);
  add_method(env, object, "watch", watch, batch);
  add_method(env, object, "unwatch", unwatch, batch);
  return object;
}
