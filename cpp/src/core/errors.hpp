// Bad input is reported as std::invalid_argument.
#pragma once

#include <sstream>
#include <stdexcept>

namespace wellposed::detail {

/// The arguments are in order, but this problem has no solution to give. In a stack, that spoils
/// only the one problem.
struct Unsolvable : std::invalid_argument {
  using std::invalid_argument::invalid_argument;
};

inline void require_solvable(bool condition, const char* message) {
  if (!condition) [[unlikely]]
    throw Unsolvable(message);
}

template <class... Parts>
[[noreturn, gnu::cold, gnu::noinline]] void reject(Parts... parts) {
  std::ostringstream message;
  (message << ... << parts);
  throw std::invalid_argument(message.str());
}

template <class... Parts>
void require(bool condition, Parts... parts) {
  if (!condition) [[unlikely]] {
    reject(parts...);
  }
}

}  // namespace wellposed::detail
