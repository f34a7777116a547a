#include "solve/direct/bidiagonal_tikhonov.hpp"

#include "choice/review.hpp"
#include "core/reductions.hpp"
#include "linalg/bidiagonal.hpp"
#include "solve/direct/filtering.hpp"
#include "spectral/svd_data.hpp"
#include "wellposed/spectral/filters.hpp"

namespace wellposed::detail {

namespace {

std::optional<Solution<double>> without_vectors(const MatrixView<double>& a, VectorIn<double> b,
                                                const Parameter& lam, double noise_std,
                                                double precision) {
  const Index m = a.rows(), n = a.cols();

  Matrix<double> both = Matrix<double>::Zero(std::max(m, n + 1), n + 1);
  both.col(0).head(m) = b;
  both.topRightCorner(m, n) = a;
  const Bidiagonalization reduced = bidiagonalize(std::move(both));
  Bidiagonal projected{{reduced.above.begin(), reduced.above.end()},
                       {reduced.diagonal.begin(), reduced.diagonal.end()}};
  projected.alphas.push_back(0);
  if (!reduced.diagonal.allFinite() || !reduced.above.allFinite()) return std::nullopt;

  PowerDistribution data = distribution_of(projected, n);
  if (data.nodes.size() < n ||
      data.nodes[n - 1] <= rank_tolerance(m, n, precision) * data.nodes[0]) {
    return std::nullopt;
  }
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

  Vector<double> x = projected_solution(projected, n, report.lam), v(n);
  for (Index j = n - 1; j >= 0; --j) {
    v[j] = 1;
    v.tail(n - j - 1) = reduced.reflectors.row(j).tail(n - j - 1).transpose();
    x.tail(n - j) -= reduced.tau[j] * v.tail(n - j).dot(x.tail(n - j)) * v.tail(n - j);
  }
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
  std::optional<SvdData<double>> factors = special_svd(a, precision);
  if (!factors) {
    if (auto solution = without_vectors(a, b, lam, noise_std[0], precision)) return *solution;
    factors = truncated_svd(a, {.precision = precision});
  }
  return tikhonov(Factorization<double>(finished(std::move(*factors))), b, lam,
                  {.noise_std = noise_std});
}

}  // namespace wellposed::detail
