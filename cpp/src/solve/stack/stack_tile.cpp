#include "solve/stack/stack_tile.hpp"

#include "core/lane_copy.hpp"
#include "core/lane_math.hpp"
#include "core/vectors.hpp"

namespace wellposed::detail {
namespace {

/// The lanes do not rescale. They take matrices and data with norms within this factor of 1.
constexpr double lane_range = 1e50;

/// Free unknowns whose pivot is below this share of the matrix may not be determined.
constexpr double least_free_pivot = 1e-6;

/// The tolerance of the SVD if it serves a rule alone, which works in single precision.
constexpr double rule_tolerance = 1e-7;

// The bidiagonal matrix still has the singular values that are only rounding error. They may change
// x by the first share, or by the second times what that error does to the others anyway.
constexpr double harmless_share = 1e-8;
constexpr double harmless_multiple = 100;

/// Positive if x lies within the lanes' range. NaN does not.
template <class Doubles>
WELLPOSED_INLINE Doubles is_in_range(Doubles x) {
  return lesser(x - 1 / lane_range, lane_range - x) > 0 ? Doubles{} + 1 : Doubles{};
}

}  // namespace

StackTile::StackTile(const StackCall<double>& call, const StackBasis& basis, StackLoader& loader)
    : call_(call),
      basis_(basis),
      loader_(loader),
      reduced_(basis.rows, basis.columns, basis.nullity) {
  const Index m = basis.rows, q = basis.terms(), longest = std::max(m, call.a.cols());
  const Index rows = m + basis.columns + longest + 4 * q;
  data_ = storage_.reserve(rows);
  std::fill_n(data_, rows, DoubleRow{});
  z_ = data_ + m;
  spare_ = z_ + basis.columns;
  signed_ = spare_ + longest;
  sigma_ = signed_ + q;
  beta_ = sigma_ + q;
  gains_ = beta_ + q;
}

void StackTile::load(Queue problems, WeightKind kind, DifferenceStatistics* differences) {
  count_ = std::ssize(problems);
  present_ = kind.present;
  has_spectrum_ = has_v_ = false;
  for (Index lane = 0; lane < tile_width; ++lane)
    problems_[lane] = problems[std::min(lane, count_ - 1)];
  const Index covered = covered_lanes(count_);
  const DoubleRow* weights = loader_.load_data(problems_, covered, data_);
  if (differences) DifferenceStatistics::of_tile(data_, basis_.rows, count_, weights, differences);

  if (call_.shares_matrix()) loader_.subtract_prior(problems_, covered, data_);
  if (kind.are_mild) {
    reduced_.reduce_weighted(covered, *basis_.shared_qr, weights, data_);
    return measure();
  }
  // Each matrix is reduced while it is still in cache.
  constexpr Index group = lanes<double, widest_bytes>;
  for (Index first = 0; first < covered; first += group) {
    loader_.load_matrices(problems_, {first, first + group}, reduced_.matrices(), data_);
    reduced_.reduce({first, first + group}, data_,
                    loader_.upcoming(problems_[first + group - 1], group));
  }
  measure();
}

/// Scales B, and makes the lanes that are not sound harmless.
void StackTile::measure() {
  const Index q = basis_.terms(), reached = basis_.nullity + q;
  DoubleRow *d = reduced_.bidiagonal().diagonal(), *e = reduced_.bidiagonal().beside();
  for_lanes<double>(covered_lanes(count_), [&](auto at) WELLPOSED_INLINE_LAMBDA {
    using Doubles = NumbersOf<decltype(at)>;
    Doubles square = at(reduced_.coupling_square), greatest{}, data_size{}, beyond{};
    for (Index i = 0; i < q; ++i) {
      square += at(d[i]) * at(d[i]) + at(e[i]) * at(e[i]);
      greatest = greater(greatest, greater(magnitude(at(d[i])), magnitude(at(e[i]))));
    }
    for (Index i = 0; i < basis_.rows; ++i) data_size += magnitude(at(data_[i]));
    for (Index i = reached; i < basis_.rows; ++i) beyond += at(data_[i]) * at(data_[i]);

    const Doubles length = square_root(square);
    Doubles is_sound = is_in_range(length) * is_in_range(greatest) *
                       is_in_range(data_size == 0 ? at(1.0) : data_size);
    const Doubles whole = at(reduced_.free_square) + square / abs2(basis_.inverse_norm);
    if (basis_.nullity > 0)
      is_sound *= is_in_range(whole) *
                  (at(reduced_.least_pivot) > abs2(least_free_pivot) * whole ? at(1.0) : Doubles{});
    at(soundness_) = is_sound;
    at(unit_) = is_sound > 0 ? greatest : at(1.0);
    at(beyond_square_) = is_sound > 0.5 ? beyond : Doubles{};
    const Doubles scale = 1 / at(unit_);
    at(rank_floor_) = basis_.has_penalty ? 4 * basis_.precision * length * scale : Doubles{};
    for (Index i = 0; i < q; ++i) {
      at(d[i]) *= scale;
      at(e[i]) *= scale;
    }
  });
  for (Index lane = 0; lane < covered_lanes(count_); ++lane) {
    if (is_sound(lane)) continue;
    rank_floor_[lane] = 0;
    for (Index i = 0; i < basis_.rows; ++i) data_[i][lane] = 0;
    for (Index i = 0; i < q; ++i) {
      d[i][lane] = 1;
      e[i][lane] = 0;
    }
  }
}

void StackTile::diagonalize(bool with_u, bool with_v) {
  const Index q = basis_.terms(), covered = covered_lanes(count_);
  for_lanes<double>(covered, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    for (Index i = 0; i < q; ++i) {
      at(signed_[i]) = at(reduced_.bidiagonal().diagonal()[i]);
      at(spare_[i]) = at(reduced_.bidiagonal().beside()[i]);
      at(beta_[i]) = at(data_[basis_.nullity + i]);
    }
  });
  const DoubleRow unconverged = detail::diagonalize(
      {covered, q, reduced_.bidiagonal().is_wide(), signed_, spare_, beta_,
       with_v ? 0 : rule_tolerance, with_u ? &u_ : nullptr, with_v ? &v_ : nullptr});
  has_spectrum_ = true;
  has_v_ = with_v;

  for_lanes<double>(covered, [&, filtered = static_cast<double>(present_ - basis_.nullity)](
                                 auto at) WELLPOSED_INLINE_LAMBDA {
    using Doubles = NumbersOf<decltype(at)>;
    const Doubles floor = greater(basis_.tolerance * magnitude(at(signed_[0])), at(rank_floor_));
    Doubles terms{}, rest = at(beyond_square_);
    for (Index i = 0; i < q; ++i) {
      const Doubles size = magnitude(at(signed_[i]));
      const Doubles counts =
          lesser(size - floor, at(filtered - static_cast<double>(i))) > 0 ? at(1.0) : Doubles{};
      terms += counts;
      rest += (1 - counts) * at(beta_[i]) * at(beta_[i]);
      at(beta_[i]) *= counts;
      at(sigma_[i]) = size * at(unit_);
    }
    at(soundness_) *= lesser(terms, 1 - at(unconverged));
    at(rank) = greater(terms, at(1.0));
    at(outside) = terms < filtered ? square_root(rest) : Doubles{};
  });
}

const DoubleRow* StackTile::direction(Index k) {
  const Index covered = covered_lanes(count_);
  std::fill_n(z_, basis_.columns, DoubleRow{});
  std::fill_n(z_[k].entries, tile_width, 1.0);
  if (k >= basis_.nullity) v_.undo(covered, z_ + basis_.nullity);
  reduced_.restore_solution(covered, z_);
  return loader_.expand(covered, z_, nullptr);
}

const DoubleRow* StackTile::find_gains() {
  if (!basis_.has_penalty) return nullptr;
  for (Index i = 0; i < basis_.terms(); ++i) {
    const DoubleRow* v = direction(basis_.nullity + i);
    for_lanes<double>(covered_lanes(count_),
                      [&, n = call_.a.cols(), scale = 1 / basis_.inverse_norm](auto at)
                          WELLPOSED_INLINE_LAMBDA {
                            auto square = at(0.0);
                            for (Index j = 0; j < n; ++j)
                              square += scale * at(v[j]) * (scale * at(v[j]));
                            at(gains_[i]) = at(soundness_) > 0 ? square_root(square) : at(1.0);
                          });
  }
  return gains_;
}

// It is the data less what the filter fits.
void StackTile::find_residual(Index lane, const Vector<double>& rejected,
                              Vector<Complex>& residual) {
  const Index m = basis_.rows, nullity = basis_.nullity;
  for (Index i = 0; i < m; ++i) std::fill_n(spare_[i].entries, lanes<double, widest_bytes>, 0.0);
  for (Index i = 0; i < basis_.terms(); ++i)
    spare_[nullity + i][0] = (rejected[i] - 1) * beta_[i][lane];
  u_.undo_for_lane(lane, 1, spare_ + nullity);
  for (Index i = nullity; i < m; ++i) spare_[i][0] += data_[i][lane];
  reduced_.restore_data(lane, 1, spare_);
  residual.resize(m);
  for (Index i = 0; i < m; ++i) residual[i] = spare_[i][0];
}

// Hᵢᵢ is the squared norm of row i of U·√f, whose columns take the lanes here.
void StackTile::find_leverage_complement(Index lane, const Vector<double>& rejected,
                                         Vector<double>& complement) {
  const Index m = basis_.rows, nullity = basis_.nullity;
  auto kept = static_cast<Index>(rank[lane]);
  while (kept > 0 && rejected[kept - 1] == 1) --kept;
  complement.setOnes(m);
  for (Index first = 0; first < nullity + kept; first += tile_width) {
    const Index count = std::min<Index>(tile_width, nullity + kept - first);
    std::fill_n(spare_, m, DoubleRow{});
    for (Index k = first; k < first + count; ++k)
      spare_[k][k - first] = k < nullity ? 1 : std::sqrt(1 - rejected[k - nullity]);
    u_.undo_for_lane(lane, count, spare_ + nullity);
    reduced_.restore_data(lane, count, spare_);
    for (Index i = 0; i < m; ++i)
      complement[i] -= inner_product(spare_[i].entries, spare_[i].entries, count);
  }
}

DoubleRow StackTile::settings_of(const double* parameters) const {
  DoubleRow settings;
  vectorized([&, filter = call_.filter, count = count_] {
    for (Index lane = 0; lane < count; ++lane) {
      settings[lane] = filter == Filter::truncated
                           ? parameters[lane]
                           : filter_power(filter, parameters[lane] / unit_[lane]);
    }
    std::fill(settings.entries + count, settings.entries + tile_width, settings[count - 1]);
  });
  return settings;
}

DoubleRow StackTile::solve_on_bidiagonal(const DoubleRow& settings) {
  const Index q = basis_.terms(), covered = covered_lanes(count_);
  const DoubleRow* c = data_ + basis_.nullity;
  DoubleRow *y = z_ + basis_.nullity, mu, risk;
  for_lanes<double>(covered, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    auto size = at(0.0);
    for (Index i = 0; i < q; ++i) size += magnitude(at(c[i]));
    at(mu) = size > 0 ? at(settings) : at(1.0);  // with no data, every λ gives zero
  });
  reduced_.bidiagonal().solve_damped(covered, c, mu, y, residual_square_);

  for_lanes<double>(covered, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    using Doubles = NumbersOf<decltype(at)>;
    Doubles square{}, least_kept = at(1.0);
    const Doubles raise = 1 + at(mu);  // or the squares could underflow
    for (Index i = 0; i < q; ++i) square += raise * at(y[i]) * (raise * at(y[i]));
    at(solution_norm_) = square_root(square) / raise;

    // A singular value of size ε adds at most ε‖By − c‖/λ² to y, if λ is above it.
    const Doubles error = greater(at(basis_.tolerance), at(rank_floor_)), lam = square_root(at(mu));
    for (Index i = 0; has_spectrum_ && i < q; ++i) {
      least_kept = static_cast<double>(i) < at(rank) ? magnitude(at(signed_[i])) : least_kept;
    }
    const Doubles allowed =
        greater(at(harmless_share), harmless_multiple * error / greater(lam, least_kept));
    const Doubles slack =
        allowed * at(solution_norm_) * at(mu) - error * square_root(at(residual_square_));
    at(risk) = lesser(lam - error, slack) >= 0 ? Doubles{} : at(soundness_);
    if (has_spectrum_) at(risk) *= static_cast<double>(q) - at(rank);
    at(residual_square_) += at(beyond_square_);
  });
  return risk;
}

void StackTile::solve_by_filter(const DoubleRow& settings, const DoubleRow& wanted) {
  if (!has_v_) diagonalize(false, true);
  const Index q = basis_.terms(), covered = covered_lanes(count_);
  for_lanes<double>(covered, [&, filter = call_.filter](auto at) WELLPOSED_INLINE_LAMBDA {
    using Doubles = NumbersOf<decltype(at)>;
    const Doubles raise = 1 + at(settings);
    Doubles rho = at(outside) * at(outside), xi{};
    for (Index i = 0; i < q; ++i) {
      const auto [f, g] =
          filter_shares(filter, at(settings), i, filter_power(filter, magnitude(at(signed_[i]))));
      at(spare_[i]) = f * at(beta_[i]) / at(signed_[i]);
      rho += g * at(beta_[i]) * (g * at(beta_[i]));
      xi += raise * at(spare_[i]) * (raise * at(spare_[i]));
    }
    at(residual_square_) = at(wanted) > 0 ? rho : at(residual_square_);
    at(solution_norm_) = at(wanted) > 0.5 ? square_root(xi) / raise : at(solution_norm_);
  });
  v_.undo(covered, spare_);
  for_lanes<double>(covered, [&, y = z_ + basis_.nullity](auto at) WELLPOSED_INLINE_LAMBDA {
    for (Index i = 0; i < q; ++i) at(y[i]) = at(wanted) > 0 ? at(spare_[i]) : at(y[i]);
  });
}

void StackTile::solve(const double* parameters, MatrixOut<double> x, Report* reports) {
  const Index covered = covered_lanes(count_);
  // Writing x would otherwise wait for memory.
  for (Index lane = 0; lane < count_; ++lane) {
    for (Index i = 0; i < x.rows(); i += lanes<double, cache_line_bytes>)
      __builtin_prefetch(&x(i, problems_[lane]), 0, 2);
  }
  const DoubleRow settings = settings_of(parameters);
  const DoubleRow wanted =
      call_.filter == Filter::tikhonov ? solve_on_bidiagonal(settings) : soundness_;
  if (std::any_of(wanted.entries, wanted.entries + count_, [](double flag) { return flag > 0; })) {
    solve_by_filter(settings, wanted);
  }
  DoubleRow residual_norm;
  for_lanes<double>(covered, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    const auto scale = 1 / at(unit_);
    for (Index i = 0; i < basis_.nullity; ++i) at(z_[i]) = at(data_[i]);
    for (Index i = 0; i < basis_.terms(); ++i) at(z_[basis_.nullity + i]) *= scale;
    at(solution_norm_) *= scale;
    at(residual_norm) = square_root(at(residual_square_));
    at(soundness_) = at(settings) < abs2(lane_range) ? at(soundness_) : at(0.0);
  });
  reduced_.restore_solution(covered, z_);
  scatter(loader_.expand(covered, z_, &problems_), x);

  for (Index lane = 0; lane < count_; ++lane) {
    Report& report = reports[lane];
    if (call_.filter == Filter::truncated) {
      report.k = static_cast<Index>(std::min(parameters[lane], rank[lane]));
    } else {
      report.lam = parameters[lane];
    }
    report.residual_norm = residual_norm[lane];
    report.solution_norm = solution_norm_[lane];
  }
}

// Each reduced datum has noise of variance 1, and moves x in a direction of its own.
void StackTile::find_variances(const double* parameters, MatrixOut<double> variances) {
  diagonalize(false, true);
  const DoubleRow settings = settings_of(parameters);
  const Index n = call_.a.cols();
  std::fill_n(spare_, n, DoubleRow{});
  for (Index k = 0; k < basis_.nullity + basis_.terms(); ++k) {
    const DoubleRow* v = direction(k);
    for_lanes<double>(covered_lanes(count_), [&, i = k - basis_.nullity, filter = call_.filter](
                                                 auto at) WELLPOSED_INLINE_LAMBDA {
      auto gain = at(1.0);
      if (i >= 0) {
        const auto f =
            filter_shares(filter, at(settings), i, filter_power(filter, magnitude(at(signed_[i]))))
                .kept;
        gain = static_cast<double>(i) < at(rank) ? f / at(sigma_[i]) : at(0.0);
      }
      gain = at(soundness_) > 0 ? gain : at(unknown);
      for (Index j = 0; j < n; ++j) at(spare_[j]) += gain * at(v[j]) * (gain * at(v[j]));
    });
  }
  scatter(spare_, variances);
}

// A spare lane has the same result as the one that it repeats, and writes it again.
void StackTile::scatter(const DoubleRow* rows, MatrixOut<double> target) const {
  double* columns[tile_width];
  for (int lane = 0; lane < tile_width; ++lane) columns[lane] = &target(0, problems_[lane]);
  for_lanes<double>(count_, [&, n = target.rows()](auto at)
                                WELLPOSED_INLINE_LAMBDA { scatter_rows(at, rows, n, columns); });
}

}  // namespace wellposed::detail
