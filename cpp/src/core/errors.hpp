// Bad input is reported as std::invalid_argument.
#pragma once

#include <sstream>
#include <stdexcept>

namespace wellposed::detail {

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
