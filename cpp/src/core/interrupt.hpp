// Lets the caller abandon a long computation, by a hook that throws.
#pragma once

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

/// Long loops call this once a turn.
void check_interrupt();

}  // namespace wellposed::detail
