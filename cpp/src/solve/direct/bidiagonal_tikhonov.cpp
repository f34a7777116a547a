#include "solve/direct/bidiagonal_tikhonov.hpp"

#include <functional>

#include "choice/review.hpp"
#include "core/copy.hpp"
#include "core/reductions.hpp"
#include "linalg/tridiagonal.hpp"
#include "solve/direct/filtering.hpp"
#include "spectral/svd_data.hpp"
#include "wellposed/spectral/filters.hpp"

namespace wellposed::detail {

namespace {

/// y ← Py, for P the product of the reflections I − τⱼvvᵀ, where v has 1 at entry j and after it
/// the rest of column j of `reflectors`.
void apply_reflections(const MatrixView<double>& reflectors, const Vector<double>& tau,
                       Vector<double>& y) {
  const Index n = y.size();
  Vector<double> v(n);
  for (Index j = n - 1; j >= 0; --j) {
    v[j] = 1;
    v.tail(n - j - 1) = reflectors.col(j).tail(n - j - 1);
    y.tail(n - j) -= tau[j] * v.tail(n - j).dot(y.tail(n - j)) * v.tail(n - j);
  }
}

/// A problem in a basis that makes A banded, and b a multiple of the first vector.
struct Reduced {
  PowerDistribution data;  ///< With no nodes if the reduction has overflowed.
  std::function<Vector<double>(double lam)> solution;
};

Reduced to_bidiagonal(const MatrixView<double>& a, VectorIn<double> b) {
  const Index m = a.rows(), n = a.cols();
  Matrix<double> both = Matrix<double>::Zero(std::max(m, n + 1), n + 1);
  both.col(0).head(m) = b;
  both.topRightCorner(m, n) = a;
  Bidiagonalization reduced = bidiagonalize(std::move(both));
  if (!reduced.diagonal.allFinite() || !reduced.above.allFinite()) return {};
  Bidiagonal projected{{reduced.above.begin(), reduced.above.end()},
                       {reduced.diagonal.begin(), reduced.diagonal.end()}};
  projected.alphas.push_back(0);
  return {distribution_of(projected, n), [n, projected, reduced = std::move(reduced)](double lam) {
            Vector<double> x = projected_solution(projected, n, lam);
            apply_reflections(MatrixView<double>(reduced.reflectors).transposed(), reduced.tau, x);
            return x;
          }};
}

/// For a symmetric A, or with `is_reversed` for one that becomes so with its columns reversed.
Reduced to_tridiagonal(const MatrixView<double>& a, bool is_reversed, VectorIn<double> b) {
  const Index n = a.cols();
  Matrix<double> bordered(n + 1, n + 1);
  bordered.row(0).setZero();
  bordered.col(0).tail(n) = b;
  copy_into(a, &bordered(1, 1), n + 1);
  if (is_reversed) bordered.rightCols(n).rowwise().reverseInPlace();
  Tridiagonalization reduced = tridiagonalize(std::move(bordered));
  if (!reduced.diagonal.allFinite() || !reduced.below.allFinite()) return {};
  const Tridiagonal projected{reduced.diagonal.tail(n), reduced.below.tail(n - 1),
                              reduced.below[0]};
  return {distribution_of(projected), [=, reduced = std::move(reduced)](double lam) {
            Vector<double> x = projected_solution(projected, lam);
            apply_reflections(reduced.reflectors, reduced.tau, x);
            if (is_reversed) x.reverseInPlace();
            return x;
          }};
}

/// The vectors of a repeated singular value may be any basis of their space, and a reduction that
/// starts from b turns one of them towards b. The rest would then seem free of noise. So this
/// shares the power evenly among values that are within `rounding` of each other.
void level_repeated_values(PowerDistribution& data, double rounding) {
  for (Index first = 0, end = 1; first < data.nodes.size(); first = end++) {
    while (end < data.nodes.size() && data.nodes[first] - data.nodes[end] <= rounding) ++end;
    auto cluster = data.amplitudes.segment(first, end - first);
    cluster.setConstant(norm(cluster.data(), cluster.size()) /
                        std::sqrt(static_cast<double>(cluster.size())));
  }
}

std::optional<Solution<double>> without_vectors(const MatrixView<double>& a, Symmetry symmetry,
                                                VectorIn<double> b, const Parameter& lam,
                                                double noise_std, double precision) {
  const Index m = a.rows(), n = a.cols();
  Reduced reduced = symmetry == Symmetry::none
                        ? to_bidiagonal(a, b)
                        : to_tridiagonal(a, symmetry == Symmetry::persymmetric, b);
  PowerDistribution& data = reduced.data;
  if (data.nodes.size() < n ||
      data.nodes[n - 1] <= rank_tolerance(m, n, precision) * data.nodes[0]) {
    return std::nullopt;
  }
  level_repeated_values(data, rank_tolerance(m, n) * data.nodes[0]);
  const SingularValues values(as_span(data.nodes));
  const DifferenceStatistics differences(b.data(), m, nullptr);
  BlockFilter filter(values, {.data = static_cast<double>(m), .differences = differences});
  const double outside = m > n ? data.outside : 0;
  filter.spectra.set_data(data.amplitudes.data(), 1, {&outside, 1});
  Report report;
  filter.find_parameters({Filter::tikhonov, lam}, 0, noise_std, nullptr, &report);
  filter.apply({Filter::tikhonov, lam}, data.amplitudes.data(), 1, &report);

  // Without U the default rule cannot look at single data. If they call for that, the SVD must.
  const double residual = report.residual_norm;
  if (is_default(lam) && differences.suggests_outlier(residual)) return std::nullopt;

  const Vector<double> x = reduced.solution(report.lam);
  const auto form = [&]() -> Vector<double> { return b - a * x; };
  if (is_default(lam))
    review({.differences = differences, .residual_norm = residual}, form, report);
  if (report.noise_coloured &&
      (report.doubt == Doubt::misfit ||
       how_localized(form().cast<Complex>(), static_cast<double>(m)) != Localized::no)) {
    return std::nullopt;  // the SVD must tell whether that is detail of x
  }
  return Solution<double>{x, {report}, {}};
}

}  // namespace

Solution<double> tikhonov_by_bidiagonalization(const MatrixView<double>& a, VectorIn<double> b,
                                               const Parameter& lam, const PerColumn& noise_std,
                                               double precision) {
  require(a.rows() >= a.cols() && b.size() == a.rows(), "A must not be wide, and b must fit it");
  require_svd_memory(a.rows(), a.cols(), sizeof(double));
  Symmetry symmetry = Symmetry::none;
  std::optional<SvdData<double>> factors = cheap_svd(a, precision, symmetry);
  if (!factors) {
    if (auto solution = without_vectors(a, symmetry, b, lam, noise_std[0], precision))
      return *solution;
    factors = truncated_svd(a, {.precision = precision});
  }
  return tikhonov(Factorization<double>(finished(std::move(*factors))), b, lam,
                  {.noise_std = noise_std});
}

}  // namespace wellposed::detail
