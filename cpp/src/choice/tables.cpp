#include "choice/tables.hpp"

#include <algorithm>
#include <cmath>

#include "choice/colour_models.hpp"
#include "choice/picard_models.hpp"
#include "core/search.hpp"

namespace wellposed::detail {

RoundedValues::RoundedValues(const SingularValues& values) {
  centre = std::sqrt(std::max(values.sigma[values.size - 1], least_sigma));
  double place = 0;
  for (Index i = 0; i < values.size; place += values.count[i++]) {
    if (2 * place < values.total_count) later_half = i + 1;
    count.push_back(static_cast<float>(values.count[i]));
    const double centred = std::max(values.sigma[i], least_sigma) / centre;
    sigma.push_back(static_cast<float>(centred));
    sigma_squared.push_back(static_cast<float>(centred * centred));
    weight.push_back(static_cast<float>(std::min(values.weight[i], greatest_weight)));
  }
}

FilterGrid::FilterGrid(const SingularValues& values)
    : lam(search_grid({values.sigma[values.size - 1], 1})),
      rejected(Vector<double>::Zero(lam.size())),
      squares(rejected) {
  residual_share.resize(lam.size(), values.size);
  vectorized([&, points = lam.size()] {
    for (Index i = 0; i < values.size; ++i) {
      const double d = abs2(values.sigma[i]), count = values.count[i];
      float* share = residual_share.column(i);
      for (Index j = 0; j < points; ++j) {
        const double g = abs2(lam[j]) / (abs2(lam[j]) + d);
        rejected[j] += count * g;
        squares[j] += count * abs2(1 - g);
        share[j] = static_cast<float>(g * g);
      }
    }
  });
}

template <class Part>
const Part& RuleTables::Lazy<Part>::get(const SingularValues& values) const {
  std::call_once(built, [&] { part = std::make_shared<Part>(values); });
  return *part;
}

const RoundedValues& RuleTables::rounded() const { return rounded_.get(values_); }
const FilterGrid& RuleTables::tikhonov_grid() const { return grid_.get(values_); }
const PicardTables& RuleTables::picard() const { return picard_.get(values_); }

std::shared_ptr<const ColourTables> RuleTables::colour(const RuleContext& context) const {
  const std::lock_guard lock(colour_guard_);
  if (!colour_ || colour_->data != context.data || colour_->nullity != context.nullity) {
    colour_ = std::make_shared<ColourTables>(values_, PicardAxes(values_), context);
  }
  return colour_;
}

}  // namespace wellposed::detail
