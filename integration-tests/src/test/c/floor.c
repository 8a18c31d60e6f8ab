/*
 * The least CPU that any server spends on one exchange: a small datagram sent and one received on
 * loopback, in batches.
 *
 * Usage: floor SERVER_CPU OTHER_CPU. It prints two figures, in microseconds: with a process on
 * the other CPU that sends each datagram back, and with both sockets in one thread.
 */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

enum { BATCH = 64, PAYLOAD = 100, ROUNDS = 9, ROUND_MICROS = 50000, LIMIT_SECONDS = 25 };

struct end {
  int socket;
  struct sockaddr_in address;
};

static struct mmsghdr messages[BATCH];
static struct sockaddr_in names[BATCH];
static struct iovec vectors[BATCH];
static char payloads[BATCH][PAYLOAD];

static int checked(int result, const char *call) {
  if (result < 0) {
    perror(call);
    exit(1);
  }
  return result;
}

static void pin(const char *cpu) {
  cpu_set_t set;
  CPU_ZERO(&set);
  CPU_SET(atoi(cpu), &set);
  checked(sched_setaffinity(0, sizeof set, &set), "sched_setaffinity");
}

static struct end open_end(void) {
  struct end end = {checked(socket(AF_INET, SOCK_DGRAM, 0), "socket"),
                    {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)}};
  socklen_t length = sizeof end.address;
  checked(bind(end.socket, (struct sockaddr *)&end.address, length), "bind");
  checked(getsockname(end.socket, (struct sockaddr *)&end.address, &length), "getsockname");
  return end;
}

static void send_batch(struct end from, struct end to) {
  for (int i = 0; i < BATCH; i++) {
    names[i] = to.address;
  }
  for (int sent = 0; sent < BATCH;) {
    sent += checked(sendmmsg(from.socket, messages + sent, BATCH - sent, 0), "sendmmsg");
  }
}

static void receive_batch(struct end at) {
  for (int got = 0; got < BATCH;) {
    got += checked(recvmmsg(at.socket, messages + got, BATCH - got, 0, NULL), "recvmmsg");
  }
}

/* It spins, so that the measured side does not pay for waking it. */
static void echo(struct end at) {
  for (;;) {
    int count = recvmmsg(at.socket, messages, BATCH, MSG_DONTWAIT, NULL);
    if (count > 0) {
      sendmmsg(at.socket, messages, count, 0);
    }
  }
}

static double micros(clockid_t clock) {
  struct timespec now;
  clock_gettime(clock, &now);
  return now.tv_sec * 1e6 + now.tv_nsec / 1e3;
}

static int ascending(const void *a, const void *b) {
  return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double median_cost(struct end from, struct end to, struct end read) {
  double costs[ROUNDS];
  for (int round = 0; round < ROUNDS; round++) {
    double start = micros(CLOCK_PROCESS_CPUTIME_ID);
    double until = micros(CLOCK_MONOTONIC) + ROUND_MICROS;
    int moved = 0;
    do {
      send_batch(from, to);
      receive_batch(read);
      moved += BATCH;
    } while (micros(CLOCK_MONOTONIC) < until);
    costs[round] = (micros(CLOCK_PROCESS_CPUTIME_ID) - start) / moved;
  }
  qsort(costs, ROUNDS, sizeof costs[0], ascending);
  return costs[ROUNDS / 2];
}

int main(int argc, char **argv) {
  if (argc != 3) {
    fputs("usage: floor SERVER_CPU OTHER_CPU\n", stderr);
    return 2;
  }
  alarm(LIMIT_SECONDS);
  for (int i = 0; i < BATCH; i++) {
    vectors[i] = (struct iovec){payloads[i], PAYLOAD};
    messages[i].msg_hdr = (struct msghdr){
        .msg_name = &names[i], .msg_namelen = sizeof names[i], .msg_iov = &vectors[i], .msg_iovlen = 1};
  }
  struct end near = open_end(), far = open_end();
  pin(argv[1]);
  double alone = median_cost(near, far, far);

  if (checked(fork(), "fork") == 0) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    pin(argv[2]);
    echo(far);
  }
  /* One batch ahead, so that there is always something to read. */
  send_batch(near, far);
  printf("%.3f %.3f\n", median_cost(near, far, near), alone);
  return 0;
}
