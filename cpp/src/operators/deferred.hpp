#pragma once

#include <functional>
#include <mutex>

#include "operators/protocol.hpp"

namespace wellposed::detail {

/// An operator that is planned only when it is first used. A direct solve never uses it.
template <class T>
class Deferred {
 public:
  explicit Deferred(std::function<Shared<T>()> plan) : plan_(std::move(plan)) {}

  const Operator<T>& operator*() const {
    std::call_once(is_planned_, [&] { planned_ = plan_(); });
    return *planned_;
  }

 private:
  std::function<Shared<T>()> plan_;
  mutable std::once_flag is_planned_;
  mutable Shared<T> planned_;
};

}  // namespace wellposed::detail
