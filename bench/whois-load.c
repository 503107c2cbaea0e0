// Asks a WHOIS server on loopback, one connection a query, and prints the connections a second. In Node, the load
// would be slower than the server. Arguments: the port, the milliseconds, and a file of lines "NAME STATUS".

#include <arpa/inet.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { IN_FLIGHT = 32, MAX_QUERIES = 100000 };

static struct { char name[80], status[16]; } queries[MAX_QUERIES];

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

static void fail(const char *what) {
  fprintf(stderr, "whois-load: %s\n", what);
  exit(1);
}

static int ask(int port, const char *name) {
  struct sockaddr_in to = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {0}};
  struct timeval patience = {5, 0};
  char line[96];
  int length = snprintf(line, sizeof line, "%s\r\n", name);
  int fd = socket(AF_INET, SOCK_STREAM, 0);
  setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
  if (connect(fd, (struct sockaddr *)&to, sizeof to) < 0 || write(fd, line, length) != length) fail("cannot ask");
  return fd;
}

static void expect(int fd, const char *status) {
  char reply[512];
  ssize_t size = 0, got;
  while ((got = read(fd, reply + size, sizeof reply - 1 - size)) > 0) size += got;
  reply[size] = 0;
  if (got < 0 || !strstr(reply, status)) fail("a wrong answer, or none");
  close(fd);
}

int main(int argc, char **argv) {
  FILE *file = argc == 4 ? fopen(argv[3], "r") : NULL;
  int count = 0, fds[IN_FLIGHT];
  while (file && count < MAX_QUERIES && fscanf(file, "%79s %15s", queries[count].name, queries[count].status) == 2) count++;
  if (count == 0) fail("usage: whois-load PORT MILLISECONDS FILE");

  double began = now(), end = began + atoi(argv[2]) / 1e3;
  int asked = 0, answered = 0;
  while (now() < end || answered < asked) {
    if (now() < end && asked < answered + IN_FLIGHT) {
      fds[asked % IN_FLIGHT] = ask(atoi(argv[1]), queries[asked % count].name);
      asked++;
    } else if (answered < asked) {
      expect(fds[answered % IN_FLIGHT], queries[answered % count].status);
      answered++;
    }
  }
  printf("%f\n", asked / (now() - began));
}
