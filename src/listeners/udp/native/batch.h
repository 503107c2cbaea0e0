// A batch of datagrams, as receive.c, send.c and batch.c share it.
#pragma once

#include <netinet/in.h>
#include <sys/socket.h>
#include <uv.h>

#include "addon.h"

#define MAX_BATCH 64
#define SLOT_WORDS 32
#define SOURCE_SPACE CMSG_SPACE(sizeof(struct in6_pktinfo))

// The way to a peer: its address, and the control message that names ours. Unused octets are zero.
typedef struct {
  _Alignas(struct cmsghdr) char control[SOURCE_SPACE];
  struct sockaddr_in6 name;
  uint16_t name_length;
  uint16_t control_length;
} route_t;

// One datagram. JavaScript sees it as words, named by `Slot` in addon.ts, and may copy it to reply later.
typedef union {
  struct {
    int32_t start;
    int32_t received;
    int32_t peer;
    int32_t port;
    uint32_t address[4];
    int32_t send_start;
    int32_t send_length;
    int32_t next;
    int32_t run_length;
    route_t route;
  };
  int32_t words[SLOT_WORDS];
} slot_t;

_Static_assert(sizeof(slot_t) == 4 * SLOT_WORDS, "a slot is 32 words");

// Beside its route, a message may say the length of the datagrams that it is made of.
typedef struct {
  _Alignas(struct cmsghdr) char octets[SOURCE_SPACE + CMSG_SPACE(sizeof(int))];
} control_t;

// What the last recvmmsg brought, and how far it has been handed out.
typedef struct {
  struct mmsghdr messages[MAX_BATCH];
  struct iovec parts[MAX_BATCH];
  struct sockaddr_in6 names[MAX_BATCH];
  control_t controls[MAX_BATCH];
  int count;
  int next;
  size_t offset;
  // The latest slot with each hash of a route.
  uint8_t peers[256];
} inbox_t;

typedef struct {
  struct mmsghdr messages[MAX_BATCH];
  control_t controls[MAX_BATCH];
  struct iovec parts[MAX_BATCH];
  // The slot of each part.
  slot_t *owners[MAX_BATCH];
} outbox_t;

// As `Clock` in engine.ts, and `Stat` in addon.ts.
enum { CLOCK_AT_WALL, CLOCK_AT_MONOTONIC, CLOCK_AT_HANDLING, CLOCK_PLACES };
enum { STAT_MAY_SEGMENT, STAT_LEFTOVERS, STAT_SEGMENTED, STAT_REFUSED, STAT_FAILED, STAT_PLACES };

typedef struct {
  napi_env env;
  int fd;
  uint8_t *memory;
  size_t memory_length;
  size_t stride;
  slot_t *slots;
  size_t slot_count;
  double *clock;
  int32_t *stats;
  inbox_t inbox;
  outbox_t outbox;

  uv_poll_t poll;
  napi_ref on_readable;
  napi_async_cleanup_hook_handle cleanup;
  // The JavaScript object and an open poll handle each hold the batch.
  int holders;
} batch_t;

void prepare_inbox(batch_t *batch);
napi_value receive_slots(napi_env env, napi_callback_info info);
napi_value send_slots(napi_env env, napi_callback_info info);
