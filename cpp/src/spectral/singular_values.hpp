// The half of a spectrum that does not depend on b.
#pragma once

#include <memory>
#include <mutex>

#include "core/scalars.hpp"

namespace wellposed::detail {

/// Threads share it. The arrays are padded to whole registers with entries that count for nothing.
struct SingularValues {
  /// `values` are positive and descending. Empty counts or gains are all 1.
  explicit SingularValues(std::span<const double> values, std::span<const double> counts = {},
                          std::span<const double> gains = {}) {
    assign(values, counts, gains);
  }

  /// Takes other values, and forgets its tables. No other thread may be using it.
  void assign(std::span<const double> values, std::span<const double> counts,
              std::span<const double> gains);

  /// A Tables(*this) that is made on first use, and kept. Every call must name the same type.
  template <class Tables>
  const Tables& tables() const {
    std::call_once(tables_made_, [&] { tables_ = std::make_shared<Tables>(*this); });
    return *static_cast<const Tables*>(tables_.get());
  }

  Index size;
  double unit;             ///< σ₁
  Vector<double> sigma;    ///< σᵢ / σ₁
  Vector<double> inverse;  ///< σ₁ / σᵢ
  Vector<double> count;    ///< How many singular values each entry stands for.
  Vector<double> weight;   ///< ‖vᵢ‖²/σᵢ², up to a factor: what a unit of βᵢ² adds to ‖x‖².
  double total_count;

 private:
  mutable std::once_flag tables_made_;
  mutable std::shared_ptr<const void> tables_;
};

}  // namespace wellposed::detail
