#include <errno.h>
#include <netinet/in.h>
#include <netinet/udp.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
#include <uv.h>

#include "addon.h"

#define MAX_BATCH 64
#define MAX_SEGMENTED 65000
// How long the thread's timers and promises may have to wait for a turn of the event loop.
#define STAY_MS 100
#define CONTROL_SPACE CMSG_SPACE(sizeof(struct in6_pktinfo))

// One packet. JavaScript sees it as 32 words, named by `Slot` in addon.ts, and may copy it to reply later.
typedef struct {
  int32_t received;
  int32_t send_start;
  int32_t send_length;
  int32_t port;
  uint32_t address[4];
  uint32_t name_length;
  uint32_t control_length;
  _Alignas(struct cmsghdr) char control[CONTROL_SPACE];
  struct sockaddr_in6 name;
  char padding[20];
} slot_t;

_Static_assert(sizeof(slot_t) == 128 || sizeof(void *) != 8, "a slot is 32 words");

enum { CLOCK_AT_WALL, CLOCK_AT_MONOTONIC, CLOCK_AT_HANDLING, CLOCK_PLACES };

typedef struct {
  napi_env env;
  int fd;
  uint8_t *memory;
  size_t memory_length;
  size_t stride;
  char *slots;
  size_t slot_count;
  bool segments;
  // Its places are named by `Clock` in engine.ts.
  double *clock;
  struct mmsghdr messages[MAX_BATCH];
  struct iovec parts[MAX_BATCH];

  uv_poll_t poll;
  napi_ref on_readable;
  napi_async_cleanup_hook_handle cleanup;
  // The JavaScript object and an open poll handle each hold the batch.
  int holders;
} batch_t;

static slot_t *slot_at(batch_t *batch, size_t index) {
  return (slot_t *)(batch->slots + 128 * index);
}

static void release(batch_t *batch) {
  if (--batch->holders == 0) free(batch);
}

static void aim(batch_t *batch, size_t index, slot_t *slot, size_t start, size_t length) {
  batch->parts[index] = (struct iovec){batch->memory + start, length};
  batch->messages[index].msg_hdr = (struct msghdr){
      .msg_name = slot->name_length ? &slot->name : NULL,
      .msg_namelen = slot->name_length,
      .msg_iov = &batch->parts[index],
      .msg_iovlen = 1,
      .msg_control = slot->control_length ? slot->control : NULL,
      .msg_controllen = slot->control_length,
  };
}

static void note_source(slot_t *slot) {
  if (slot->name.sin6_family == AF_INET) {
    struct sockaddr_in v4;
    memcpy(&v4, &slot->name, sizeof v4);
    slot->address[0] = slot->address[1] = 0;
    slot->address[2] = 0xffff;
    slot->address[3] = ntohl(v4.sin_addr.s_addr);
    slot->port = ntohs(v4.sin_port);
  } else {
    for (int word = 0; word < 4; word++) slot->address[word] = ntohl(slot->name.sin6_addr.s6_addr32[word]);
    slot->port = ntohs(slot->name.sin6_port);
  }
}

// The control message that named the destination will name the reply's source. Routing picks the interface.
static void forget_interface(struct msghdr *message) {
  struct cmsghdr *control = CMSG_FIRSTHDR(message);
  if (!control) return;
  if (control->cmsg_level == IPPROTO_IP) ((struct in_pktinfo *)CMSG_DATA(control))->ipi_ifindex = 0;
  else ((struct in6_pktinfo *)CMSG_DATA(control))->ipi6_ifindex = 0;
}

// receive(): how many slots were filled. Packet n is at n * stride, cut off at the stride.
static napi_value receive(napi_env env, napi_callback_info info) {
  batch_t *batch;
  read_arguments(env, info, 0, NULL, (void **)&batch);
  for (size_t index = 0; index < batch->slot_count; index++) {
    slot_t *slot = slot_at(batch, index);
    slot->name_length = sizeof slot->name;
    slot->control_length = sizeof slot->control;
    aim(batch, index, slot, index * batch->stride, batch->stride);
  }
  int count = recvmmsg(batch->fd, batch->messages, batch->slot_count, MSG_DONTWAIT, NULL);
  for (int index = 0; index < count; index++) {
    slot_t *slot = slot_at(batch, index);
    struct msghdr *message = &batch->messages[index].msg_hdr;
    slot->received = batch->messages[index].msg_len;
    slot->name_length = message->msg_namelen;
    slot->control_length = message->msg_controllen;
    note_source(slot);
    forget_interface(message);
  }
  struct timespec now;
  clock_gettime(CLOCK_REALTIME, &now);
  batch->clock[CLOCK_AT_WALL] = now.tv_sec * 1e3 + now.tv_nsec / 1e6;
  batch->clock[CLOCK_AT_MONOTONIC] = uv_hrtime() / 1e6;
  return make_int(env, count < 0 ? 0 : count);
}

static bool is_inside(const batch_t *batch, const slot_t *slot) {
  return slot->send_start >= 0 && slot->send_length > 0 &&
         (size_t)slot->send_start + slot->send_length <= batch->memory_length;
}

static size_t read_count(napi_env env, napi_callback_info info, batch_t **batch) {
  napi_value argument;
  read_arguments(env, info, 1, &argument, (void **)batch);
  size_t count = read_int(env, argument);
  return count <= (*batch)->slot_count ? count : 0;
}

// One bad destination stops sendmmsg, so step over it and go on. Returns how many failed.
static int flush(batch_t *batch, int ready) {
  int failed = 0;
  for (int next = 0; next < ready;) {
    int sent = sendmmsg(batch->fd, batch->messages + next, ready - next, MSG_DONTWAIT);
    if (sent <= 0) failed++;
    next += sent > 0 ? sent : 1;
  }
  return failed;
}

// send(count): answers each of the first `count` slots that has a length, and returns how many failed.
static napi_value send_replies(napi_env env, napi_callback_info info) {
  batch_t *batch;
  size_t count = read_count(env, info, &batch);
  batch->clock[CLOCK_AT_HANDLING] = (uv_hrtime() / 1e6 - batch->clock[CLOCK_AT_MONOTONIC]) / 1e3;

  int ready = 0;
  for (size_t index = 0; index < count; index++) {
    slot_t *slot = slot_at(batch, index);
    if (is_inside(batch, slot) && slot->name_length <= sizeof slot->name && slot->control_length <= sizeof slot->control) {
      aim(batch, ready++, slot, slot->send_start, slot->send_length);
    }
  }
  return make_int(env, flush(batch, ready));
}

// How many slots from `first` on are of one length and follow one another in memory.
static size_t count_alike(batch_t *batch, size_t first, size_t count) {
  const slot_t *head = slot_at(batch, first);
  size_t alike = 1;
  for (; batch->segments && first + alike < count && (alike + 1) * head->send_length <= MAX_SEGMENTED; alike++) {
    const slot_t *slot = slot_at(batch, first + alike);
    size_t expected = head->send_start + alike * head->send_length;
    if (!is_inside(batch, slot) || slot->send_length != head->send_length || (size_t)slot->send_start != expected) break;
  }
  return alike;
}

// sendConnected(count): for the load generator, which has to be cheaper than the server that it tests. The kernel
// takes a run of equal packets as one, and cuts it into datagrams on its way (UDP_SEGMENT).
static napi_value send_connected(napi_env env, napi_callback_info info) {
  batch_t *batch;
  size_t count = read_count(env, info, &batch);
  int ready = 0;
  for (size_t index = 0, alike = 1; index < count; index += alike) {
    slot_t *slot = slot_at(batch, index);
    alike = 1;
    if (!is_inside(batch, slot)) continue;
    alike = count_alike(batch, index, count);
    slot->name_length = 0;
    slot->control_length = alike > 1 ? CMSG_SPACE(sizeof(uint16_t)) : 0;
    struct cmsghdr control = {.cmsg_len = CMSG_LEN(sizeof(uint16_t)), .cmsg_level = SOL_UDP, .cmsg_type = UDP_SEGMENT};
    uint16_t length = slot->send_length;
    memcpy(slot->control, &control, sizeof control);
    memcpy(slot->control + CMSG_LEN(0), &length, sizeof length);
    aim(batch, ready++, slot, slot->send_start, alike * slot->send_length);
  }
  int failed = flush(batch, ready);
  // Not every device can do it, and none with packets above its MTU.
  if (failed && (errno == EINVAL || errno == EIO || errno == EMSGSIZE)) batch->segments = false;
  return make_int(env, failed);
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

// createBatch(fd, memory, stride, slots, clock): { receive, send, sendConnected, watch, unwatch }
napi_value create_batch(napi_env env, napi_callback_info info) {
  napi_value args[5], object;
  read_arguments(env, info, 5, args, NULL);
  batch_t draft = {.env = env, .fd = read_int(env, args[0]), .stride = read_int(env, args[2]), .segments = true, .holders = 1};
  size_t slot_words, clock_length;
  if (!(draft.memory = read_array(env, args[1], napi_uint8_array, &draft.memory_length)) ||
      !(draft.slots = read_array(env, args[3], napi_int32_array, &slot_words)) ||
      !(draft.clock = read_array(env, args[4], napi_float64_array, &clock_length))) {
    return NULL;
  }
  draft.slot_count = slot_words / 32;
  if (draft.slot_count > MAX_BATCH || clock_length < CLOCK_PLACES || draft.stride > draft.memory_length ||
      draft.stride * draft.slot_count > draft.memory_length) {
    napi_throw_range_error(env, NULL, "the arrays do not fit one another");
    return NULL;
  }
  batch_t *batch = malloc(sizeof *batch);
  if (!batch) return throw_errno(env, "malloc");
  *batch = draft;

  napi_create_object(env, &object);
  napi_add_finalizer(env, object, batch, on_collected, NULL, NULL);
  // The object holds the arrays, so that they live as long as our pointers into them.
  napi_set_named_property(env, object, "memory", args[1]);
  napi_set_named_property(env, object, "slots", args[3]);
  napi_set_named_property(env, object, "clock", args[4]);
  add_method(env, object, "receive", receive, batch);
  add_method(env, object, "send", send_replies, batch);
  add_method(env, object, "sendConnected", send_connected, batch);
  add_method(env, object, "watch", watch, batch);
  add_method(env, object, "unwatch", unwatch, batch);
  return object;
}
