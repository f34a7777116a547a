#include "operators/cosine_model.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/instruction_set.hpp"
#include "core/random.hpp"
#include "core/reductions.hpp"
#include "core/scratch.hpp"
#include "core/threads.hpp"
#include "core/vectors.hpp"
#include "operators/impulse.hpp"

namespace wellposed::detail {
namespace {

/// A smaller problem is cheap anyway, and on a shorter axis an impulse's response meets the edges.
constexpr Index fewest_modelled = 4096;
constexpr Index shortest_modelled = 8;

/// A response has died away if it is below this share of its peak on the border of the grid.
constexpr double faded_response = 1e-6;

/// With λ‖L‖ below this fraction of ‖A‖, an iteration meets its tolerance before the penalty has
/// settled what A leaves open. Only without a preconditioner does x then keep the least norm.
constexpr double weakest_preconditioned = 1e-4;

/// No gain is beyond the reciprocal of this, since the model is no more accurate.
constexpr double least_modelled = 1e-10;

/// Calls f(flat index, place along each axis) for each entry of a grid.
template <class F>
void for_places(std::span<const Index> grid, const F& f) {
  std::vector<Index> place(grid.size());
  for (Index i = 0, size = size_of(grid); i < size; ++i) {
    f(i, place);
    for (Index axis = std::ssize(grid) - 1; axis >= 0; --axis) {
      ++place[axis];
      if (place[axis] < grid[axis]) break;
      place[axis] = 0;
    }
  }
}

/// The real part of MᴴM applied to an impulse, in units of its peak.
template <class T>
Symbol response_of(const Operator<T>& m, Index place) {
  Vector<T> v(m.cols()), image(m.rows());
  std::fill_n(v.data(), v.size(), T(0));
  v[place] = 1;
  Access::multiply(m, false, v.data(), image.data());
  const double unit = norm(image);
  if (!std::isnormal(narrow<T>(unit))) return {};
  rescale(1 / unit, image.data(), image.size());
  Access::multiply(m, true, image.data(), v.data());
  Symbol response{Vector<double>(v.size()), unit};
  for (Index i = 0; i < v.size(); ++i) response.values[i] = std::real(v[i]) / unit;
  return response;
}

/// Turns the response r at the centre into Σ r(d) Π cos(πkd/n), for each frequency k.
///
/// That is the transform of the response to an impulse in the corner, with reflecting edges, over
/// the transform of that impulse. A response that the grid cuts short is tapered by a triangle
/// first, which keeps the sums positive (T. Chan, 1988).
void transform_response(Vector<double>& r, std::span<const Index> grid) {
  double on_border = 0;
  for_places(grid, [&](Index i, const std::vector<Index>& place) {
    for (std::size_t axis = 0; axis < grid.size(); ++axis) {
      if (place[axis] == 0) on_border = std::max(on_border, std::abs(r[i]));
    }
  });
  Index stride = r.size();
  std::vector<Vector<double>> impulses;
  for (const Index n : grid) {
    stride /= n;
    Vector<double> folded = Vector<double>::Zero(r.size());
    for (Index line = 0; line < r.size() / stride; ++line) {
      const Index d = std::abs(line % n - n / 2);
      const double taper =
          on_border > faded_response ? 1 - static_cast<double>(2 * d) / static_cast<double>(n) : 1;
      const double weight = d == 0 ? 1 : taper / 2;
      for (Index j = std::max<Index>(d - 1, 0); j <= d; ++j) {
        folded.segment((line - line % n + j) * stride, stride) +=
            weight * r.segment(line * stride, stride);
      }
    }
    r = std::move(folded);
    impulses.push_back(Vector<double>::Unit(n, 0));
    CosineTransform<double>(std::array{n}).forward(impulses.back().data());
  }
  CosineTransform<double>(grid).forward(r.data());
  for_places(grid, [&](Index i, const std::vector<Index>& place) {
    double impulse = 1;
    for (std::size_t axis = 0; axis < grid.size(); ++axis) impulse *= impulses[axis][place[axis]];
    r[i] = std::abs(r[i] / impulse);
  });
}

/// With no values, unless L responds alike at two places.
template <class T>
Symbol penalty_symbol(const Operator<T>& l, std::span<const Index> grid) {
  Symbol symbol = response_of(l, centre_of(grid));
  Symbol moved = response_of(l, centre_of(grid, 1));
  if (symbol.values.size() == 0 || moved.values.size() == 0) return {};
  moved.values *= abs2(moved.unit / symbol.unit);
  if (!is_shifted_copy(symbol.values, moved.values, centre_of(grid, 1) - centre_of(grid))) {
    return {};
  }
  transform_response(symbol.values, grid);
  return symbol;
}

/// Cᵀ diag(scale)
template <class T>
class ScaledCosines final : public Operator<T> {
 public:
  ScaledCosines(const CosineTransform<T>& transform, Vector<Real<T>> scale)
      : Operator<T>(scale.size(), scale.size()), transform_(transform), scale_(std::move(scale)) {}

 private:
  void multiply(bool adjoint, const T* x, T* y) const override {
    const auto scale = [&](const T* from) {
      parallel_pieces(scale_.size(), [&](Index first, Index count) {
        scale_entries(scale_.data() + first, from + first, y + first, count);
      });
    };
    if (adjoint) {
      parallel_pieces(scale_.size(),
                      [=](Index first, Index count) { std::copy_n(x + first, count, y + first); });
      transform_.forward(y);
      scale(y);
    } else {
      scale(x);
      transform_.inverse(y);
    }
  }
  double cost() const override { return transform_.cost(); }

  const CosineTransform<T>& transform_;
  Vector<Real<T>> scale_;
};

}  // namespace

template <class T>
std::shared_ptr<const CosineModel<T>> CosineModel<T>::of(const Operator<T>& a,
                                                         const Operator<T>* l) {
  const Stationary<T> stationary = Access::stationary(a);
  const std::span<const Index> grid = stationary.grid;
  if (grid.size() < 2 || a.cols() < fewest_modelled || std::ranges::min(grid) < shortest_modelled) {
    return nullptr;
  }
  Symbol of_l = l ? penalty_symbol(*l, grid) : Symbol{Vector<double>::Ones(a.cols())};
  if (of_l.values.size() == 0) return nullptr;
  Symbol of_a = response_of(*stationary.part, centre_of(grid));
  of_a.unit *= stationary.weight;
  if (of_a.values.size() == 0 || !std::isnormal(of_a.unit)) return nullptr;
  transform_response(of_a.values, grid);
  of_a.values = of_a.values.cwiseMax(stationary.floor);
  return std::shared_ptr<const CosineModel>(new CosineModel{
      CosineTransform<T>(grid), std::move(of_a), std::move(of_l), stationary.is_tomography()});
}

template <class T>
Shared<T> CosineModel<T>::preconditioner(double lam, double damping) const {
  const double peak = a.values.maxCoeff();
  const double weight = abs2(lam / a.unit * l.unit);
  const double balance = weight * l.values.maxCoeff() / peak;
  if (!(abs2(weakest_preconditioned) < balance && balance < 1 / least_modelled)) return nullptr;
  Vector<Real<T>> scale(a.values.size());
  vectorized([&, of_a = a.values.data(), of_l = l.values.data(), to = scale.data()] {
    for (Index i = 0; i < scale.size(); ++i) {
      const double sum = (of_a[i] + weight * of_l[i]) / peak + damping;
      to[i] = narrow<T>(1 / std::sqrt(sum > least_modelled ? sum : least_modelled));
    }
  });
  return std::make_shared<ScaledCosines<T>>(transform, std::move(scale));
}

template <class T>
double CosineModel<T>::condition(double lam) const {
  const double least = (a.values + abs2(lam / a.unit * l.unit) * l.values).minCoeff();
  return std::sqrt(a.values.maxCoeff() / least);
}

template <class T>
bool CosineModel<T>::is_exact(const Operator<T>& m, const Symbol& symbol) const {
  constexpr double roundings = 30;  // of the two products, the transforms and the symbol itself
  Vector<T> v = generic_vector<T>(m.cols()), image(m.rows()), exact(m.cols());
  Access::multiply(m, false, v.data(), image.data());
  rescale(1 / symbol.unit, image.data(), image.size());
  Access::multiply(m, true, image.data(), exact.data());
  rescale(1 / symbol.unit, exact.data(), exact.size());
  const std::vector<Real<T>> gains(symbol.values.data(), symbol.values.data() + v.size());
  transform.filter(v.data(), gains.data());
  add_scaled<T>(-1, exact.data(), v.data(), v.size());
  return norm(v) <= std::max(roundings * epsilon<T>, least_modelled) * norm(exact);
}

#define INSTANTIATE(T) template class CosineModel<T>;
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
