#include <string.h>
#include <time.h>

#include "batch.h"

static void reset_message(batch_t *batch, size_t index) {
  inbox_t *inbox = &batch->inbox;
  inbox->parts[index] = (struct iovec){batch->memory + index * batch->stride, batch->stride};
  inbox->messages[index].msg_hdr = (struct msghdr){
      .msg_name = &inbox->names[index],
      .msg_namelen = sizeof inbox->names[index],
      .msg_iov = &inbox->parts[index],
      .msg_iovlen = 1,
      .msg_control = &inbox->controls[index],
      .msg_controllen = sizeof inbox->controls[index],
  };
}

void prepare_inbox(batch_t *batch) {
  for (size_t index = 0; index < batch->slot_count; index++) reset_message(batch, index);
}

static bool has_leftovers(const batch_t *batch) {
  return batch->inbox.next < batch->inbox.count;
}

static void fill_inbox(batch_t *batch) {
  inbox_t *inbox = &batch->inbox;
  for (int index = 0; index < inbox->count; index++) reset_message(batch, index);
  int count = recvmmsg(batch->fd, inbox->messages, batch->slot_count, MSG_DONTWAIT, NULL);
  inbox->count = count < 0 ? 0 : count;
  inbox->next = 0;
}

static void note_source(slot_t *slot) {
  const struct sockaddr_in6 *name = &slot->route.name;
  if (name->sin6_family == AF_INET) {
    struct sockaddr_in v4;
    memcpy(&v4, name, sizeof v4);
    slot->address[2] = 0xffff;
    slot->address[3] = ntohl(v4.sin_addr.s_addr);
    slot->port = ntohs(v4.sin_port);
  } else {
    for (int word = 0; word < 4; word++) slot->address[word] = ntohl(name->sin6_addr.s6_addr32[word]);
    slot->port = ntohs(name->sin6_port);
  }
}

// The control message that named the destination will name the reply's source. Routing picks the interface.
static void note_destination(route_t *route, struct cmsghdr *control) {
  if (control->cmsg_len > sizeof route->control) return;
  if (control->cmsg_level == IPPROTO_IP) ((struct in_pktinfo *)CMSG_DATA(control))->ipi_ifindex = 0;
  else ((struct in6_pktinfo *)CMSG_DATA(control))->ipi6_ifindex = 0;
  memcpy(route->control, control, control->cmsg_len);
  route->control_length = CMSG_ALIGN(control->cmsg_len);
}

// Starts a slot for a message, and returns the length of its datagrams: with UDP_GRO, it may hold many.
static size_t describe(slot_t *slot, struct mmsghdr *message) {
  struct msghdr *header = &message->msg_hdr;
  int each = 0;
  memset(slot, 0, sizeof *slot);
  slot->route.name = *(struct sockaddr_in6 *)header->msg_name;
  slot->route.name_length = header->msg_namelen;
  for (struct cmsghdr *control = CMSG_FIRSTHDR(header); control; control = CMSG_NXTHDR(header, control)) {
    if (control->cmsg_level != IPPROTO_UDP) note_destination(&slot->route, control);
    else if (control->cmsg_type == UDP_GRO) memcpy(&each, CMSG_DATA(control), sizeof each);
  }
  note_source(slot);
  return each > 0 ? (size_t)each : message->msg_len;
}

// The first slot of this batch with the same route. Where two hashes collide, a peer may get a second number.
static int32_t find_peer(batch_t *batch, size_t index) {
  const slot_t *slot = &batch->slots[index];
  uint8_t *latest = &batch->inbox.peers[((slot->address[3] ^ (uint32_t)slot->port << 16) * 0x9e3779b1u) >> 24];
  const slot_t *other = &batch->slots[*latest];
  bool same = *latest < index && memcmp(&other->route, &slot->route, sizeof slot->route) == 0;
  *latest = index;
  return same ? other->peer : (int32_t)index;
}

// Fills slots from `count` on with the next message's datagrams, and returns how many slots are filled then.
static size_t hand_out(batch_t *batch, size_t count) {
  inbox_t *inbox = &batch->inbox;
  struct mmsghdr *message = &inbox->messages[inbox->next];
  slot_t *first = &batch->slots[count];
  size_t each = describe(first, message);
  first->peer = find_peer(batch, count);
  do {
    slot_t *slot = &batch->slots[count++];
    size_t left = message->msg_len - inbox->offset;
    if (slot != first) *slot = *first;
    slot->start = inbox->next * batch->stride + inbox->offset;
    slot->received = left < each ? left : each;
    inbox->offset += slot->received;
  } while (inbox->offset < message->msg_len && count < batch->slot_count);
  if (inbox->offset == message->msg_len) inbox->next++, inbox->offset = 0;
  return count;
}

// receive(): how many slots were filled. Message n lies at n * stride, cut off at the stride.
napi_value receive_slots(napi_env env, napi_callback_info info) {
  batch_t *batch;
  read_arguments(env, info, 0, NULL, (void **)&batch);
  if (!has_leftovers(batch)) fill_inbox(batch);
  size_t count = 0;
  while (has_leftovers(batch) && count < batch->slot_count) count = hand_out(batch, count);
  batch->stats[STAT_LEFTOVERS] = has_leftovers(batch);
  struct timespec now;
  clock_gettime(CLOCK_REALTIME, &now);
  batch->clock[CLOCK_AT_WALL] = now.tv_sec * 1e3 + now.tv_nsec / 1e6;
  batch->clock[CLOCK_AT_MONOTONIC] = uv_hrtime() / 1e6;
  return make_int(env, count);
}
