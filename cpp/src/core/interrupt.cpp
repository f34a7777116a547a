#include "core/interrupt.hpp"

#include <utility>

namespace wellposed::detail {
namespace {

thread_local InterruptScope::Hook current_hook = nullptr;

}  // namespace

InterruptScope::InterruptScope(Hook hook) : outer_(std::exchange(current_hook, hook)) {}

InterruptScope::~InterruptScope() { current_hook = outer_; }

void check_interrupt() {
  if (current_hook) current_hook();
}

}  // namespace wellposed::detail
