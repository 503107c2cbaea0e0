#include <errno.h>
#include <string.h>

#include "batch.h"

static bool is_sendable(const batch_t *batch, const slot_t *slot, int32_t length) {
  return slot->send_start >= 0 && slot->send_length > 0 && length >= slot->send_length &&
         (size_t)slot->send_start + length <= batch->memory_length &&
         slot->route.name_length <= sizeof slot->route.name && slot->route.control_length <= sizeof slot->route.control;
}

static struct msghdr address_to(slot_t *slot, struct iovec *parts, size_t count) {
  route_t *route = &slot->route;
  return (struct msghdr){
      .msg_name = route->name_length ? &route->name : NULL,
      .msg_namelen = route->name_length,
      .msg_iov = parts,
      .msg_iovlen = count,
      .msg_control = route->control_length ? route->control : NULL,
      .msg_controllen = route->control_length,
  };
}

// The kernel takes the message as one, and cuts it into datagrams of this length on its way.
static void ask_for_segments(struct msghdr *message, control_t *control, uint16_t length) {
  struct cmsghdr head = {.cmsg_len = CMSG_LEN(sizeof length), .cmsg_level = IPPROTO_UDP, .cmsg_type = UDP_SEGMENT};
  size_t used = message->msg_controllen;
  memset(control, 0, sizeof *control);
  if (used) memcpy(control->octets, message->msg_control, used);
  memcpy(control->octets + used, &head, sizeof head);
  memcpy(control->octets + used + CMSG_LEN(0), &length, sizeof length);
  message->msg_control = control;
  message->msg_controllen = used + CMSG_SPACE(sizeof length);
}

// The slot that follows `index` in its run, or 0.
static size_t next_in_run(const batch_t *batch, size_t index, size_t count, uint64_t taken, int32_t length) {
  size_t next = batch->slots[index].next;
  return next > index && next < count && !(taken >> next & 1) && is_sendable(batch, &batch->slots[next], length) ? next : 0;
}

// Makes a message of each run and of each slot that is in none, and returns how many they are.
static int fill_outbox(batch_t *batch, size_t count) {
  outbox_t *outbox = &batch->outbox;
  int ready = 0;
  size_t parts = 0;
  uint64_t taken = 0;
  for (size_t index = 0; index < count; index++) {
    slot_t *slot = &batch->slots[index];
    bool leads = batch->stats[STAT_MAY_SEGMENT] && next_in_run(batch, index, count, taken, slot->run_length);
    int32_t length = leads ? slot->run_length : slot->send_length;
    if (taken >> index & 1 || !is_sendable(batch, slot, length)) continue;
    size_t first = parts, member = index;
    do {
      taken |= 1ull << member;
      outbox->owners[parts] = &batch->slots[member];
      outbox->parts[parts++] = (struct iovec){batch->memory + batch->slots[member].send_start, length};
    } while (leads && (member = next_in_run(batch, member, count, taken, length)));
    struct msghdr *message = &outbox->messages[ready].msg_hdr;
    *message = address_to(slot, &outbox->parts[first], parts - first);
    if (leads) ask_for_segments(message, &outbox->controls[ready], length);
    ready++;
  }
  return ready;
}

// A message above the path's MTU is refused, and a device that cannot make checksums (EIO) refuses all.
static void send_singly(batch_t *batch, const struct msghdr *run) {
  if (errno == EIO) batch->stats[STAT_MAY_SEGMENT] = false;
  if (run->msg_iovlen > 1) batch->stats[STAT_REFUSED] += run->msg_iovlen;
  forbid_fragments(batch->fd, false);
  for (size_t member = 0; member < run->msg_iovlen; member++) {
    slot_t *slot = batch->outbox.owners[run->msg_iov - batch->outbox.parts + member];
    struct iovec unpadded = {batch->memory + slot->send_start, slot->send_length};
    struct msghdr message = address_to(slot, &unpadded, 1);
    if (sendmsg(batch->fd, &message, MSG_DONTWAIT) < 0) batch->stats[STAT_FAILED]++;
  }
  forbid_fragments(batch->fd, true);
}

// One bad destination stops sendmmsg, so step over it and go on.
static void flush(batch_t *batch, int ready) {
  struct mmsghdr *messages = batch->outbox.messages;
  for (int next = 0; next < ready;) {
    int sent = sendmmsg(batch->fd, messages + next, ready - next, MSG_DONTWAIT);
    if (sent <= 0) {
      const struct msghdr *failed = &messages[next++].msg_hdr;
      if (errno == EMSGSIZE || (failed->msg_iovlen > 1 && errno != EAGAIN)) send_singly(batch, failed);
      else batch->stats[STAT_FAILED] += failed->msg_iovlen;
    }
    for (; sent > 0; sent--, next++) {
      if (messages[next].msg_hdr.msg_iovlen > 1) batch->stats[STAT_SEGMENTED] += messages[next].msg_hdr.msg_iovlen;
    }
  }
}

// send(count): sends each of the first `count` slots that has a length, and counts what became of them.
napi_value send_slots(napi_env env, napi_callback_info info) {
  batch_t *batch;
  napi_value argument;
  read_arguments(env, info, 1, &argument, (void **)&batch);
  size_t count = read_int(env, argument);
  batch->clock[CLOCK_AT_HANDLING] = (uv_hrtime() / 1e6 - batch->clock[CLOCK_AT_MONOTONIC]) / 1e3;
  batch->stats[STAT_SEGMENTED] = batch->stats[STAT_REFUSED] = batch->stats[STAT_FAILED] = 0;
  if (count <= batch->slot_count) flush(batch, fill_outbox(batch, count));
  return NULL;
}

// writeRoute(slot, to, port, from): has a slot sent to an IPv4 address, from this one of our own.
napi_value write_route(napi_env env, napi_callback_info info) {
  napi_value args[4];
  read_arguments(env, info, 4, args, NULL);
  size_t words;
  char *slot = read_array(env, args[0], napi_int32_array, &words);
  if (!slot) return NULL;
  char to[64] = "", from[64] = "";
  napi_get_value_string_utf8(env, args[1], to, sizeof to, NULL);
  napi_get_value_string_utf8(env, args[3], from, sizeof from, NULL);
  struct sockaddr_in name;
  struct in_pktinfo source = {0};
  if (words < SLOT_WORDS || uv_ip4_addr(to, read_int(env, args[2]), &name) || uv_inet_pton(AF_INET, from, &source.ipi_spec_dst)) {
    errno = EINVAL;
    return throw_errno(env, "route");
  }
  route_t route = {.name_length = sizeof name, .control_length = CMSG_SPACE(sizeof source)};
  struct cmsghdr head = {.cmsg_len = CMSG_LEN(sizeof source), .cmsg_level = IPPROTO_IP, .cmsg_type = IP_PKTINFO};
  memcpy(&route.name, &name, sizeof name);
  memcpy(route.control, &head, sizeof head);
  memcpy(route.control + CMSG_LEN(0), &source, sizeof source);
  memcpy(slot + offsetof(slot_t, route), &route, sizeof route);
  return NULL;
}
