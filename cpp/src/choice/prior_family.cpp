#include "choice/prior_family.hpp"

#include <cmath>

#include "choice/constants.hpp"
#include "core/interrupt.hpp"
#include "core/lane_math.hpp"
#include "core/reductions.hpp"
#include "core/vectors.hpp"
#include "linalg/matrix_product.hpp"

namespace wellposed::detail {
namespace {

/// The power outside a challenger's basis is a difference, which is uncertain by this share of
/// ‖b‖². Counting that against it keeps rounding error from winning.
constexpr double difference_error = 4 * epsilon<double>;

/// A given η² below this share of ‖b‖² is rounding error, and counts as unknown.
constexpr double least_given_variance = 1e-30;

Vector<double> lam_grid(const Vector<double>& d, bool spans_data) {
  if (d.size() == 0) return {};
  const double top = strongest_prior_lam * d[0];
  const double bottom =
      std::max(weakest_prior_lam * d[0], spans_data ? reach_below_spectrum * d[d.size() - 1] : 0);
  const double ratio = std::pow(10, -1 / prior_lams_per_decade);
  Vector<double> lam(std::lround(prior_lams_per_decade * std::log10(top / bottom)) + 1);
  for (Index k = 0; k < lam.size(); ++k) lam[k] = k == 0 ? top : ratio * lam[k - 1];
  return lam;
}

}  // namespace

PriorGrid::PriorGrid(Vector<double> values, const Vector<double>& lengths, double unseen,
                     bool spans_data)
    : d(std::move(values)), lam(lam_grid(d, spans_data)) {
  const Index count = lam.size();
  log_volume.setZero(count);
  log_risk.setConstant(count, unseen);
  if (count == 0) return;
  rejected.resize(count, d.size() + 1);
  std::fill_n(rejected.column(d.size()), count, 1.f);

  // So many gᵢ can be multiplied without underflow, and then share one logarithm.
  constexpr Index run = 8;
  Vector<double> product(count);
  for (Index first = 0; first < d.size(); first += run) {
    product.setOnes();
    for (Index i = first; i < std::min(first + run, d.size()); ++i) {
      vectorized([=, each = lam.data(), square = abs2(d[i]), length = lengths[i],
                  column = rejected.column(i), all = product.data(), risk = log_risk.data()] {
#pragma GCC ivdep
        for (Index k = 0; k < count; ++k) {
          const double mu = abs2(each[k]), g = mu / (square + mu);
          column[k] = static_cast<float>(g);
          all[k] *= g;
          risk[k] += g * length;
        }
      });
    }
    take_logarithms(product.data(), count);
    add_scaled<double>(1, product.data(), log_volume.data(), count);
  }
  log_risk.array() /= lam.array().square();
  take_logarithms(log_risk.data(), count);
}

template <class T>
PriorFamily<T>::PriorFamily(const SvdData<T>& a, Index leading) : terms(leading) {
  const Index n = a.V.rows();
  Index data = a.U.rows();
  if (a.weighting) data -= (a.weighting->diagonal.array() == 0).count();
  const Eigen::ArrayXd sigma = a.s.head(a.rank) / a.s[0];
  for (const double nu : incumbent_smoothness) {
    const Eigen::ArrayXd gains = sigma.pow(nu), lengths = gains.square();
    const double unseen =
        lengths.tail(a.rank - terms).sum() + (nu == 0 ? static_cast<double>(n - a.rank) : 0);
    incumbents.emplace_back((sigma * gains).head(terms), lengths.head(terms), unseen,
                            terms >= data);
  }
  for (const SignalPrior& prior : signal_priors) {
    check_interrupt();
    PriorFactors<T> factors(a, terms, *root_of<T>(prior, n));
    const Index rank = factors.d.size();
    Vector<double> lengths(rank);
    for (Index i = 0; i < rank; ++i) lengths[i] = abs2(norm(factors.W.col(i)));
    const double unseen = rank == n ? 0 : std::max(0.0, static_cast<double>(n) - lengths.sum());
    PriorGrid grid(factors.d, lengths, unseen, rank >= data);
    challengers.push_back({std::move(factors), std::move(grid)});
  }
}

template <class T>
const PriorFamily<T>& PriorSetUp<T>::family(double fitted_count) const {
  const Once* family = families_;
  Index terms = fewest_prior_terms;
  for (; terms < a_.rank && static_cast<double>(terms) < prior_terms_per_fitted * fitted_count;
       terms *= 2)
    ++family;
  return family->get<PriorFamily<T>>(a_, std::min(terms, a_.rank));
}

template <class T>
const SvdData<T>& PriorSetUp<T>::factorization(int number, const PriorFamily<T>& scored) const {
  struct Made {
    Made(const SvdData<T>& a, int which, const PriorFamily<T>& family)
        : factors(finished(
              family.terms == a.rank
                  ? family.challengers[which].factors.general_form(a)
                  : PriorFactors<T>(a, a.rank, *root_of<T>(signal_priors[which], a.V.rows()))
                        .general_form(a))) {}
    std::shared_ptr<const SvdData<T>> factors;
  };
  return *factorizations_[number].template get<Made>(a_, number, scored).factors;
}

template <class T>
void PriorJudge<T>::choose(const PriorFamily<T>& family, const Tile& tile, int* winners) {
  constexpr double half_reals = is_complex<T> ? 1 : 0.5;
  per_log_ = per_sum_ = {};
  for (Index lane = 0; lane < tile.columns; ++lane) {
    const double variance = abs2(tile.noise[lane] / tile.unit[lane]);
    if (variance > least_given_variance) {
      per_sum_[lane] = static_cast<float>(-half_reals / variance);
    } else {
      per_log_[lane] = static_cast<float>(-half_reals * data_ - 0.5);
    }
  }

  FloatRow best;
  std::fill_n(winners, tile.columns, -1);
  std::fill_n(best.entries, tile.columns, -greatest_float);
  const MatrixView<T> all = tile.coefficients.transposed(), rows = all.leftCols(family.terms);
  DoubleRow beyond = take_powers(tile, all.rightCols(all.cols() - family.terms));
  for (Index lane = 0; lane < tile.columns; ++lane) beyond[lane] += tile.outside[lane];
  const DoubleRow inside = take_powers(tile, rows);
  for (const PriorGrid& grid : family.incumbents) {
    const FloatRow own = score(grid, tile.columns, beyond);
    for (Index lane = 0; lane < tile.columns; ++lane)
      best[lane] = std::max(best[lane], own[lane] + least_prior_advantage);
  }

  for (int number = 0; number < std::ssize(family.challengers); ++number) {
    const auto& challenger = family.challengers[number];
    const Matrix<T>& q = challenger.factors.Q;
    if (q.cols() == 0 || (needs_markov_ && !signal_priors[number].is_markov())) continue;
    if (turned_.cols() < q.cols()) turned_.resize(rows.rows(), q.cols());
    auto turned = turned_.leftCols(q.cols());
    if (rows.rows() == 1) {
      serial_gemm<T>(1, Op::adjoint, q, as_vector(rows.data(), q.rows()), 0,
                     as_vector(turned.data(), q.cols()));
    } else {
      serial_product<T>(1, rows, true, q, 0, turned);  // the conjugates, which have the same powers
    }
    const DoubleRow explained = take_powers(tile, turned);
    DoubleRow outside = beyond;
    for (Index lane = 0; lane < tile.columns && q.cols() < q.rows(); ++lane)
      outside[lane] += std::max(0.0, inside[lane] - explained[lane]) + difference_error;
    const FloatRow own = score(challenger.grid, tile.columns, outside);
    for (Index lane = 0; lane < tile.columns; ++lane) {
      if (!(own[lane] > best[lane])) continue;
      best[lane] = own[lane];
      winners[lane] = number;
    }
  }
}

template <class T>
DoubleRow PriorJudge<T>::take_powers(const Tile& tile, const MatrixView<T>& rows) {
  FloatRow* powers = powers_.reserve(rows.cols() + 1);
  DoubleRow scale{}, sums{};
  for (Index lane = 0; lane < tile.columns; ++lane)
    scale[lane] = tile.unit[lane] > 0 ? 1 / tile.unit[lane] : 0;
  vectorized(
      [&, beta = rows.data(), stride = rows.colStride(), terms = rows.cols(), width = rows.rows()] {
        DoubleRow own{};
        for (Index i = 0; i < terms; ++i) {
          if (width == 1) {
            const double power = abs2(beta[i * stride] * scale[0]);
            own[0] += power;
            powers[i][0] = static_cast<float>(power);
            continue;
          }
          for (int lane = 0; lane < tile_width; ++lane) {
            const double power = abs2(beta[i * stride + lane] * scale[lane]);
            own[lane] += power;
            powers[i][lane] = static_cast<float>(power);
          }
        }
        sums = own;
      });
  return sums;
}

template <class T>
FloatRow PriorJudge<T>::score(const PriorGrid& grid, Index columns, const DoubleRow& outside) {
  constexpr double half_reals = is_complex<T> ? 1 : 0.5;
  FloatRow* powers = powers_.data();
  for (Index lane = 0; lane < tile_width; ++lane)
    powers[grid.d.size()][lane] = static_cast<float>(outside[lane]);
  FloatRow* sums = sums_.reserve(grid.rejected.padded_rows());
  multiply(grid.rejected, powers, columns, sums);
  FloatRow best;
  for_lanes<float>(columns, [&, volume = grid.log_volume.data(), risk = grid.log_risk.data(),
                             count = grid.lam.size()](auto at) WELLPOSED_INLINE_LAMBDA {
    auto own = at(-greatest_float);
    for (Index k = 0; k < count; ++k) {
      const auto sum = at(sums[k]) + least_float;
      own = greater(own, at(per_log_) * log_lanes(sum) + at(per_sum_) * sum +
                             static_cast<float>(half_reals * volume[k] - risk[k] / 2));
    }
    at(best) = own;
  });
  return best;
}

#define INSTANTIATE(T)            \
  template struct PriorFamily<T>; \
  template class PriorSetUp<T>;   \
  template class PriorJudge<T>;
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
