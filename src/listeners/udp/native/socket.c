#include <errno.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>
#include <uv.h>

#include "addon.h"

// The same numbers as `Role` in addon.ts.
enum role { ROLE_ALONE, ROLE_FIRST, ROLE_JOIN, ROLE_CONNECT };

typedef union {
  struct sockaddr any;
  struct sockaddr_in v4;
  struct sockaddr_in6 v6;
} address_t;

static int set_option(int fd, int level, int name, int value) {
  return setsockopt(fd, level, name, &value, sizeof value);
}

// An IPv4 datagram that cannot be cut needs no id (RFC 6864), and choosing one is 3% of a reply's cost.
void forbid_fragments(int fd, bool on) {
  set_option(fd, IPPROTO_IP, IP_MTU_DISCOVER, on ? IP_PMTUDISC_DO : IP_PMTUDISC_WANT);
}

// On a wildcard address, only the kernel can tell us which of our addresses was asked.
static int ask_for_destinations(int fd, const address_t *address) {
  if (address->any.sa_family == AF_INET) {
    return address->v4.sin_addr.s_addr == INADDR_ANY ? set_option(fd, IPPROTO_IP, IP_PKTINFO, 1) : 0;
  }
  if (!IN6_IS_ADDR_UNSPECIFIED(&address->v6.sin6_addr)) return 0;
  return set_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, 0) || set_option(fd, IPPROTO_IPV6, IPV6_RECVPKTINFO, 1);
}

static int attach(int fd, const address_t *address, enum role role) {
  if (role == ROLE_CONNECT) return connect(fd, &address->any, sizeof *address);
  if (ask_for_destinations(fd, address)) return -1;
  if (role == ROLE_JOIN && set_option(fd, SOL_SOCKET, SO_REUSEPORT, 1)) return -1;
  if (bind(fd, &address->any, sizeof *address)) return -1;
  // The first socket allows sharing only once it is bound, so that another server on the port is an error.
  return role == ROLE_FIRST ? set_option(fd, SOL_SOCKET, SO_REUSEPORT, 1) : 0;
}

// openSocket(ip, port, role, bufferBytes): fd
napi_value open_socket(napi_env env, napi_callback_info info) {
  napi_value args[4];
  read_arguments(env, info, 4, args, NULL);
  char ip[128] = "";
  napi_get_value_string_utf8(env, args[0], ip, sizeof ip, NULL);
  int port = read_int(env, args[1]);

  address_t address = {0};
  if (uv_ip4_addr(ip, port, &address.v4) && uv_ip6_addr(ip, port, &address.v6)) {
    errno = EINVAL;
    return throw_errno(env, "address");
  }
  int fd = socket(address.any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  if (fd < 0) return throw_errno(env, "socket");
  // The kernel caps these at net.core.rmem_max and wmem_max.
  set_option(fd, SOL_SOCKET, SO_RCVBUF, read_int(env, args[3]));
  set_option(fd, SOL_SOCKET, SO_SNDBUF, read_int(env, args[3]));
  forbid_fragments(fd, true);
  if (attach(fd, &address, (enum role)read_int(env, args[2])) == 0) return make_int(env, fd);
  throw_errno(env, "bind");
  close(fd);
  return NULL;
}

// receiveRuns(fd): lets the kernel hand over many datagrams of one peer as one message, if it can.
napi_value receive_runs(napi_env env, napi_callback_info info) {
  napi_value fd;
  read_arguments(env, info, 1, &fd, NULL);
  set_option(read_int(env, fd), IPPROTO_UDP, UDP_GRO, 1);
  return NULL;
}

// localPort(fd): port
napi_value local_port(napi_env env, napi_callback_info info) {
  napi_value fd;
  read_arguments(env, info, 1, &fd, NULL);
  address_t address;
  socklen_t length = sizeof address;
  if (getsockname(read_int(env, fd), &address.any, &length)) return throw_errno(env, "getsockname");
  return make_int(env, ntohs(address.any.sa_family == AF_INET ? address.v4.sin_port : address.v6.sin6_port));
}

// closeSocket(fd)
napi_value close_socket(napi_env env, napi_callback_info info) {
  napi_value fd;
  read_arguments(env, info, 1, &fd, NULL);
  return close(read_int(env, fd)) ? throw_errno(env, "close") : NULL;
}
