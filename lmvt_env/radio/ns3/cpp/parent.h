// The link to the Python process: records in, records out, and no life after it.
#pragma once

#include <sys/time.h>
#include <unistd.h>

#include <csignal>
#include <cstdint>
#include <cstdio>
#include <vector>

namespace lmvt {

// downlink.py has these two records too, and the meaning of their fields is `BEARER`'s.
struct Request {
  double weight;
  int64_t wanted_bits, ready_ms, new_viewer;
};

struct Report {
  int64_t delivered_bits, last_ms, blocks, lost_blocks;
  double rate_bps, group_share;
};

class Parent {
 public:
  explicit Parent(pid_t pid) : out_(fdopen(dup(STDOUT_FILENO), "wb")) {
    dup2(STDERR_FILENO, STDOUT_FILENO);  // what ns-3 prints must not land among the records
    ExitWith(pid);
  }

  // The end of the input is the end of the program.
  template <class T>
  std::vector<T> Read(size_t count) {
    std::vector<T> items(count);
    if (fread(items.data(), sizeof(T), count, stdin) != count) _exit(0);
    return items;
  }

  void Write(const std::vector<Report>& reports) {
    fwrite(reports.data(), sizeof(Report), reports.size(), out_);
    fflush(out_);
  }

 private:
  // The input may never end, as the parent's forks hold it open. Linux's signal on a parent's
  // death won't do either: it comes when the thread that started us ends.
  static void ExitWith(pid_t pid) {
    static const pid_t parent = pid;
    struct sigaction check = {};
    check.sa_handler = [](int) {
      if (getppid() != parent) _exit(0);
    };
    check.sa_flags = SA_RESTART;
    sigaction(SIGALRM, &check, nullptr);
    sigprocmask(SIG_SETMASK, &check.sa_mask, nullptr);  // a blocked signal is inherited
    const itimerval period = {{0, 200'000}, {0, 200'000}};
    setitimer(ITIMER_REAL, &period, nullptr);
  }

  FILE* out_;
};

}  // namespace lmvt
