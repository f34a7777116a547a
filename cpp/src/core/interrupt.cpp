#include "core/interrupt.hpp"

#include <utility>

namespace wellposed::detail {
namespace {

thread_local InterruptScope::Hook current_hook = nullptr;
thread_local const std::atomic<bool>* abandoned = nullptr;

}  // namespace

InterruptScope::InterruptScope(Hook hook) : outer_(std::exchange(current_hook, hook)) {}

InterruptScope::~InterruptScope() { current_hook = outer_; }

AbandonScope::AbandonScope(const std::atomic<bool>& flag)
    : outer_(std::exchange(abandoned, &flag)) {}

AbandonScope::~AbandonScope() { abandoned = outer_; }

void check_interrupt() {
  if (abandoned && *abandoned) throw Abandoned{};
  if (current_hook) current_hook();
}

}  // namespace wellposed::detail
