// Lets the caller abandon a long computation, by a hook that throws.
#pragma once

#include <atomic>

namespace wellposed::detail {

/// While it lives, check_interrupt() on this thread calls `hook`.
class InterruptScope {
 public:
  using Hook = void (*)();

  explicit InterruptScope(Hook hook);
  ~InterruptScope();
  InterruptScope(const InterruptScope&) = delete;
  InterruptScope& operator=(const InterruptScope&) = delete;

 private:
  Hook outer_;
};

/// Thrown on the other threads of a job when one has failed or was interrupted.
struct Abandoned {};

/// While it lives, check_interrupt() on this thread throws Abandoned once `flag` is set.
class AbandonScope {
 public:
  explicit AbandonScope(const std::atomic<bool>& flag);
  ~AbandonScope();
  AbandonScope(const AbandonScope&) = delete;
  AbandonScope& operator=(const AbandonScope&) = delete;

 private:
  const std::atomic<bool>* outer_;
};

/// Long loops call this once a turn.
void check_interrupt();

}  // namespace wellposed::detail
