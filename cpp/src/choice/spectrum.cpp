#include "choice/spectrum.hpp"

#include <algorithm>
#include <cmath>

#include "choice/workspace.hpp"
#include "core/reductions.hpp"
#include "core/search.hpp"

namespace wellposed::detail {

const PicardTables& RuleTables::picard() const {
  std::call_once(picard_built_, [&] { picard_ = std::make_shared<PicardTables>(values_); });
  return *picard_;
}

std::shared_ptr<const ColourTables> RuleTables::colour(const RuleContext& context) const {
  const std::lock_guard lock(colour_guard_);
  if (!colour_ || colour_->data != context.data || colour_->nullity != context.nullity) {
    colour_ = std::make_shared<ColourTables>(values_, context);
  }
  return colour_;
}

const FilterGrid& RuleTables::tikhonov_grid() const {
  std::call_once(grid_built_, [&] {
    const Vector<double>&sigma = values_.sigma, &count = values_.count;
    const Index size = values_.size;
    const Eigen::ArrayXd mu = search_grid({sigma[size - 1], 1}).array().square();
    grid_ = {Matrix<double>(mu.size(), size), Vector<double>::Zero(mu.size()),
             Vector<double>::Zero(mu.size())};
    for (Index i = 0; i < size; ++i) {
      auto g = grid_.residual_share.col(i).array();
      g = mu / (mu + abs2(sigma[i]));
      grid_.rejected.array() += count[i] * g;
      grid_.squares.array() += count[i] * (1 - g).square();
      g = g.square();
    }
  });
  return grid_;
}

Spectrum::Spectrum(const SingularValues& values, const RuleContext& context)
    : values_(values),
      tables_(values.tables<RuleTables>()),
      context_(context),
      outside_count_(std::max(0.0, context.data - context.nullity - values.total_count)),
      power_(Vector<double>::Zero(values.sigma.size())),
      work_(std::make_shared<Workspace>()) {}

void Spectrum::reserve() const {
  if (size() == 0) return;
  work_->picard.reserve(values_);
  work_->colour.reserve(*tables().colour(context_));
  work_->truncations.reserve(size() + 1);
  work_->curve.reserve(size() + 1);
  work_->on_grid.resize(tables().tikhonov_grid().rejected.size());
}

template <class T>
void Spectrum::set_data(const T* beta, double outside_norm) {
  const double norms[] = {norm(beta, size()), outside_norm};
  const double square = abs2(norms[0]) + abs2(norms[1]);
  // hypot is slow, and needed only beyond the range of the squares.
  const bool is_safe = least_safe_square < square && square < greatest_safe_square;
  data_unit_ = is_safe ? std::sqrt(square) : std::hypot(norms[0], norms[1]);
  const double scale = 1 / std::max(data_unit_, std::numeric_limits<double>::min());
  vectorized([scale, beta, power = power_.data(), count = size()] {
    for (Index i = 0; i < count; ++i) power[i] = abs2(scale * beta[i]);
  });
  outside_ = abs2(scale * outside_norm);
}

#define INSTANTIATE(T) template void Spectrum::set_data(const T*, double);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
