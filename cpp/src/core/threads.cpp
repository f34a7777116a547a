#include "core/threads.hpp"

#include <algorithm>
#include <atomic>
#include <exception>

#include "core/interrupt.hpp"

#ifdef _OPENMP
#include <omp.h>
#include <pthread.h>
#endif

namespace wellposed::detail {

#ifdef _OPENMP

namespace {

// The child of a fork inherits OpenMP's thread pool without its threads, and would wait for them
// for ever.
bool forked = false;
[[maybe_unused]] const int fork_handler = pthread_atfork(nullptr, nullptr, note_fork);

}  // namespace

void note_fork() { forked = true; }

int max_threads() { return forked || omp_in_parallel() ? 1 : omp_get_max_threads(); }

void set_threads(int count) { omp_set_num_threads(count); }

void parallel(int parts, FunctionRef<void(int)> body) {
  if (parts == 1) return body(0);
  std::exception_ptr failure;
#pragma omp parallel for schedule(static, 1) num_threads(parts)
  for (int part = 0; part < parts; ++part) {
    try {
      body(part);
    } catch (...) {
#pragma omp critical(wellposed_failure)
      failure = std::current_exception();
    }
  }
  if (failure) std::rethrow_exception(failure);
}

#else

int max_threads() { return 1; }

void set_threads(int) {}

void note_fork() {}

void parallel(int parts, FunctionRef<void(int)> body) {
  for (int part = 0; part < parts; ++part) body(part);
}

#endif

int threads_for(double operations) {
  constexpr double per_thread = 1.5e5;  // some 50 µs: more than it takes to wake a thread
  if (operations < 2 * per_thread) return 1;
  return static_cast<int>(std::min<double>(max_threads(), operations / per_thread));
}

void parallel_tasks(int threads, Index count, FunctionRef<void(Index, int)> body) {
  std::atomic<Index> next = 0;
  const auto work = [&](int worker) {
    for (Index task = next++; task < count; task = next++) {
      if (task > 0) check_interrupt();
      body(task, worker);
    }
  };
  if (threads == 1 || count <= 1) return work(0);

  std::atomic<bool> failed = false;
  parallel(static_cast<int>(std::min<Index>(count, threads)), [&](int worker) {
    try {
      const AbandonScope scope(failed);
      work(worker);
    } catch (const Abandoned&) {  // the first failure is the one to report
    } catch (...) {
      failed = true;
      throw;
    }
  });
}

}  // namespace wellposed::detail
