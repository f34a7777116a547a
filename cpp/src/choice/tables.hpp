// What the rules tabulate once for given singular values. Threads share it.
#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "choice/context.hpp"
#include "linalg/tile_product.hpp"
#include "spectral/singular_values.hpp"

namespace wellposed::detail {

struct ColourTables;
struct PicardTables;

/// The singular values in single precision. They are divided by the centre of their range, so that
/// their squares and those of any λ stay within its own.
struct RoundedValues {
  explicit RoundedValues(const SingularValues& values);

  // No data in double precision show anything beyond these, and single precision holds them.
  static constexpr double least_sigma = 1e-20, greatest_weight = 1e36;

  double centre;
  std::vector<float> sigma, sigma_squared, weight, count;
  Index later_half = 0;  ///< The first entry of the later half of the singular values.
};

/// Tikhonov's filter at each λ of the searches' grid. A criterion on the whole grid is then one
/// matrix product, with no divisions.
struct FilterGrid {
  explicit FilterGrid(const SingularValues& values);

  Vector<double> lam;
  FloatTable residual_share;         ///< (1 − fᵢ)², with one λ in each row.
  Vector<double> rejected, squares;  ///< Σ(1 − fᵢ) and Σfᵢ²
};

/// Each part is built on first use.
class RuleTables {
 public:
  explicit RuleTables(const SingularValues& values) : values_(values) {}

  const RoundedValues& rounded() const;
  const FilterGrid& tikhonov_grid() const;
  const PicardTables& picard() const;
  std::shared_ptr<const ColourTables> colour(const RuleContext& context) const;

 private:
  template <class Part>
  struct Lazy {
    const Part& get(const SingularValues& values) const;

    mutable std::once_flag built;
    mutable std::shared_ptr<const Part> part;
  };

  const SingularValues& values_;
  Lazy<RoundedValues> rounded_;
  Lazy<FilterGrid> grid_;
  Lazy<PicardTables> picard_;
  mutable std::mutex colour_guard_;
  mutable std::shared_ptr<const ColourTables> colour_;
};

}  // namespace wellposed::detail
