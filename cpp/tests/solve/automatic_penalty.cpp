// A penalty that the library chooses.
#include <string_view>

#include "check.hpp"

namespace {

/// With noise of about a thousandth.
MatrixXd perturbed(const MatrixXd& exact) {
  return exact + 1e-3 * exact.cwiseAbs().maxCoeff() * MatrixXd::Random(exact.rows(), exact.cols());
}

bool took(const Report& report, std::string_view name) {
  return report.penalty && std::string_view(report.penalty).starts_with(name);
}

}  // namespace

TEST(each_signal_gets_its_own_prior) {
  const MatrixXd a = smoothing_matrix(50, 40);
  MatrixXd x = MatrixXd::Zero(40, 2);
  x.col(0) = VectorXd::LinSpaced(40, 1, 2);
  x(11, 1) = x(30, 1) = 1;
  const MatrixXd b = perturbed(a * x);
  const AutomaticPenalty<double> l(40);
  const Solution<double> chosen = solve(a, b, {}, {.l = &l}), plain = solve(a, b);
  CHECK(took(chosen.reports[0], "Gaussian") && took(chosen.reports[1], "identity"));
  CHECK((chosen.x - x).col(0).norm() < 0.3 * (plain.x - x).col(0).norm());
  CHECK(close(chosen.x.col(1), plain.x.col(1)) && !plain.reports[0].penalty);

  const Factorization<double> f = factorize<double>(a, l);
  CHECK(close(tikhonov(f, b).x, chosen.x));
  const auto [low, high] = interval(f, b.col(0));
  CHECK(close((low + high) / 2, chosen.x.col(0), 1e-5) && (high - low).minCoeff() > 0);

  const Solution<double> bounded = solve(a, b, {}, {.l = &l, .bounds = {zero}});
  CHECK(took(bounded.reports[0], "Matern") && bounded.x.minCoeff() >= 0);
  CHECK(rejects([&] { tikhonov(f, b, 0.1); }) && rejects([&] { tsvd(f, b); }));
  CHECK(rejects([&] { Plan<double> plan(f); }));
}

TEST(a_picture_gets_the_gradient) {
  constexpr Index side = 6, shape[] = {side, side}, psf_shape[] = {3, 3};
  const Convolution<double> a(VectorXd::Ones(9), psf_shape, shape, Boundary::reflect);
  const AutomaticPenalty<double> l(a);
  MatrixXd gradient(l.rows(), l.cols());
  gradient << entries(Difference<double>(side, {.after = side})),
      entries(Difference<double>(side, {.before = side}));
  const VectorXd b = VectorXd::Random(side * side);
  const Solution<double> solution = solve(a, b, 0.5, {.l = &l});
  CHECK(took(solution.reports[0], "gradient"));
  CHECK(close(solution.x, normal_equations(entries(a), gradient, b, 0.5)));
}
