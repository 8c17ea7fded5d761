// Both ends of the TCP benchmark. Each is one thread.
//
//   load serve PORT
//   load bulk|connect ADDRESS PORT SECONDS           prints bits or connections per second
//   load first ADDRESS PORT 0                        prints the milliseconds that one connection takes
//   load trips ADDRESS PORT SECONDS CONNECTIONS      prints round trips per second
//
// A connection's first byte tells the server what to do with it.
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <time.h>
#include <unistd.h>

enum { NEW, SINK, ECHO, ONCE };
enum { MESSAGE = 64, EVENTS = 256 };

static char buffer[256 * 1024];
static struct sockaddr_in peer = {.sin_family = AF_INET};

static void check(int holds, const char *what) {
  if (!holds) perror(what), exit(1);
}

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

static int tcp_socket(void) {
  int fd = socket(AF_INET, SOCK_STREAM, 0);
  setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
  return fd;
}

static void watch(int poll, int fd) { epoll_ctl(poll, EPOLL_CTL_ADD, fd, &(struct epoll_event){EPOLLIN, {.fd = fd}}); }

static void serve(void) {
  static char roles[65536];
  struct epoll_event events[EVENTS];
  int listener = tcp_socket(), poll = epoll_create1(0);
  check(bind(listener, (struct sockaddr *)&peer, sizeof peer) == 0 && listen(listener, 4096) == 0, "listen");
  watch(poll, listener);
  for (;;) {
    for (int ready = epoll_wait(poll, events, EVENTS, -1); ready-- > 0;) {
      int fd = events[ready].data.fd;
      if (fd == listener) {
        if ((fd = accept(listener, NULL, NULL)) >= 0) roles[fd] = NEW, watch(poll, fd);
        continue;
      }
      ssize_t count = read(fd, buffer, sizeof buffer);
      if (count > 0 && roles[fd] == NEW) roles[fd] = buffer[0];
      if (count > 0 && roles[fd] != SINK) count = write(fd, buffer, count);
      if (count <= 0 || roles[fd] == ONCE) close(fd);
    }
  }
}

static int open_as(char role) {
  int fd = tcp_socket();
  setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){5}, sizeof(struct timeval));
  setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &(struct timeval){5}, sizeof(struct timeval));
  check(connect(fd, (struct sockaddr *)&peer, sizeof peer) == 0, "connect");
  buffer[0] = role;
  check(write(fd, buffer, MESSAGE) == MESSAGE, "write");
  return fd;
}

static double bulk(double end) {
  double bits = 0;
  int fd = open_as(SINK);
  for (ssize_t count; now() < end; bits += 8.0 * count) check((count = write(fd, buffer, sizeof buffer)) > 0, "write");
  // The server closes once it has read it all, so what still sits in buffers is paid for.
  shutdown(fd, SHUT_WR);
  check(read(fd, buffer, 1) == 0, "read");
  return bits;
}

static void connect_once(void) {
  int fd = open_as(ONCE);
  check(recv(fd, buffer, MESSAGE + 1, MSG_WAITALL) == MESSAGE, "read");
  close(fd);
}

static double connections(double end) {
  double count = 0;
  for (; now() < end; count++) connect_once();
  return count;
}

// Returns once each connection has made a round trip, so that a short run does not measure their opening.
static int open_many(int parallel) {
  int poll = epoll_create1(0);
  while (parallel-- > 0) {
    int fd = open_as(ECHO);
    check(recv(fd, buffer, MESSAGE, MSG_WAITALL) == MESSAGE && write(fd, buffer, MESSAGE) == MESSAGE, "echo");
    watch(poll, fd);
  }
  return poll;
}

static double trips(double end, int poll) {
  struct epoll_event events[EVENTS];
  double count = 0;
  while (now() < end) {
    for (int ready = epoll_wait(poll, events, EVENTS, 1000); ready-- > 0; count++) {
      int fd = events[ready].data.fd;
      check(recv(fd, buffer, MESSAGE, MSG_WAITALL) == MESSAGE && write(fd, buffer, MESSAGE) == MESSAGE, "echo");
    }
  }
  return count;
}

static void quit(int signal) { _exit(0); }

int main(int count, char **arguments) {
  signal(SIGPIPE, SIG_IGN);
  signal(SIGTERM, quit);
  if (count == 3) peer.sin_port = htons(atoi(arguments[2])), serve();
  if (count < 5) return 2;
  peer.sin_addr.s_addr = inet_addr(arguments[2]);
  peer.sin_port = htons(atoi(arguments[3]));
  int poll = count > 5 ? open_many(atoi(arguments[5])) : -1;
  double start = now(), end = start + atof(arguments[4]);
  if (!strcmp(arguments[1], "first")) {
    connect_once();
    printf("%f\n", (now() - start) * 1e3);
    return 0;
  }
  double done = !strcmp(arguments[1], "bulk")      ? bulk(end)
                : !strcmp(arguments[1], "connect") ? connections(end)
                                                   : trips(end, poll);
  printf("%f\n", done / (now() - start));
}
