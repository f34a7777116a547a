// A program written against the releases: every public header, name, field and enumerator, in its
// place. It may grow, but what stands here must keep compiling and passing.
#include <wellposed/constrained/interval.hpp>
#include <wellposed/constrained/solve.hpp>
#include <wellposed/core/rules.hpp>
#include <wellposed/core/solution.hpp>
#include <wellposed/core/types.hpp>
#include <wellposed/iterative/methods.hpp>
#include <wellposed/operators/baseline.hpp>
#include <wellposed/operators/composite.hpp>
#include <wellposed/operators/convolution.hpp>
#include <wellposed/operators/difference.hpp>
#include <wellposed/operators/fan_beam.hpp>
#include <wellposed/operators/handle.hpp>
#include <wellposed/operators/matrices.hpp>
#include <wellposed/operators/operator.hpp>
#include <wellposed/operators/parallel_beam.hpp>
#include <wellposed/operators/real_parts.hpp>
#include <wellposed/operators/toeplitz.hpp>
#include <wellposed/operators/weighted.hpp>
#include <wellposed/proximal/methods.hpp>
#include <wellposed/spectral/factorization.hpp>
#include <wellposed/spectral/filters.hpp>
#include <wellposed/spectral/gsvd.hpp>
#include <wellposed/spectral/interval.hpp>
#include <wellposed/spectral/plan.hpp>
#include <wellposed/spectral/tomography.hpp>
#include <wellposed/wellposed.hpp>

#include <Eigen/SparseCore>

#include "check.hpp"

/// Whether the enumerators have the values 0, 1, 2, …, which a program may have stored.
template <class... Enum>
constexpr bool count_from_zero(Enum... values) {
  int expected = 0;
  return ((static_cast<int>(values) == expected++) && ...);
}

static_assert(count_from_zero(Stop::direct, Stop::steps, Stop::converged, Stop::rule,
                              Stop::max_iter, Stop::callback));
static_assert(count_from_zero(Doubt::none, Doubt::lower_edge, Doubt::upper_edge,
                              Doubt::unattainable, Doubt::unfinished, Doubt::no_corner,
                              Doubt::never_white, Doubt::no_solution, Doubt::diverged,
                              Doubt::unsuited, Doubt::hidden_noise, Doubt::outlier, Doubt::misfit,
                              Doubt::adjoint, Doubt::conflict, Doubt::axis, Doubt::limited_angle,
                              Doubt::truncated));
static_assert(count_from_zero(Boundary::zero, Boundary::periodic, Boundary::reflect,
                              Boundary::nearest, Boundary::valid, Boundary::full));
static_assert(count_from_zero(Solver::automatic, Solver::svd, Solver::stacked, Solver::cgls,
                              Solver::subspace));
static_assert(count_from_zero(Constraint::increasing, Constraint::decreasing, Constraint::convex,
                              Constraint::concave));
static_assert(count_from_zero(Misfit::squares, Misfit::huber, Misfit::poisson));
static_assert(count_from_zero(Window::ramp, Window::shepp_logan, Window::cosine, Window::hamming,
                              Window::hann));
static_assert(count_from_zero(SirtVariant::sart, SirtVariant::cimmino, SirtVariant::cav,
                              SirtVariant::drop));
static_assert(count_from_zero(RowOrder::cyclic, RowOrder::symmetric, RowOrder::random));
static_assert(std::is_same_v<Real<Complex>, double> && std::is_same_v<Index, Eigen::Index>);

TEST(values) {
  const Report report{1, 2, 3,    4,    5, true, Stop::rule, Doubt::no_corner,
                      6, 7, true, true, 8, 9,    10};
  CHECK(report.used_default && report.noise_coloured && report.outlier == 8);
  CHECK(report.fitted_count == 9 && report.equivalent_noise == 10);
  CHECK(report.lam == 1 && report.k == 2 && report.residual_norm == 3);
  CHECK(report.solution_norm == 4 && report.noise_std == 5 && report.noise_estimated);
  CHECK(report.stop == Stop::rule && report.doubt == Doubt::no_corner && !report.reliable());
  CHECK(report.least_residual == 6 && report.greatest_residual == 7);
  const Step step{1, 2, 3};
  CHECK(step.residual_norm == 1 && step.solution_norm == 2 && step.lam == 3);

  const double each[] = {1, 2};
  const PerColumn list{std::span<const double>(each)};
  CHECK(list[1] == 2 && list.fits(2) && PerColumn(3)[9] == 3 && std::isnan(unknown));
  CHECK(Parameter(list).value() && !Parameter().value() && (*Parameter(0.5).value())[0] == 0.5);
  CHECK(std::holds_alternative<rules::GCV>(Parameter(rules::GCV{}).rule()));
  CHECK(rules::RobustGCV{}.gamma == 0.1 && !rules::NCP{}.within_limits);
  CHECK(rules::Discrepancy{1, 2}.tau == 2 && rules::CompensatedDiscrepancy{1}.norm == 1);
  CHECK(rules::GfrererRaus{1, 3}.gamma == 3);

  const MatrixView<double> view(each, 2, 1, 1, 2);
  CHECK(view.transposed()(0, 1) == 2 && MatrixView<double>().size() == 0);
}

template <class T>
void check_adjoint(const Operator<T>& a) {
  static_assert(std::is_same_v<typename Operator<T>::Scalar, T>);
  const Vector<T> x = Vector<T>::Random(a.cols()), y = Vector<T>::Random(a.rows());
  Vector<T> forward(a.rows()), back(a.cols());
  a.apply(x, forward);
  a.apply_adjoint(y, back);
  CHECK(std::abs(y.dot(forward) - back.dot(x)) < 1e-4 * forward.norm() * y.norm());
}

template <class T>
void check_operators() {
  const Vector<T> c = Vector<T>::Random(4);
  check_adjoint(Toeplitz(c));
  check_adjoint(Toeplitz(c, c));
  check_adjoint(Circulant(c));
  check_adjoint(Difference<T>(5, DifferenceOptions{2, true, 0.5, 2, 3}));
  const Index psf_shape[] = {2, 2}, shape[] = {3, 4};
  check_adjoint(Convolution<T>(c, psf_shape, shape));
  check_adjoint(Convolution<T>(c, psf_shape, shape, Boundary::zero));
  const double degrees[] = {0, 30};
  check_adjoint(ParallelBeam<T>(4, degrees, ParallelBeamOptions{5, false}));
  const std::int32_t starts[] = {0, 3, 4}, columns[] = {0, 1, 2, 1};
  const std::int64_t long_starts[] = {0, 3, 4}, long_columns[] = {0, 1, 2, 1};
  check_adjoint(Sparse<T>(3, starts, columns, std::span(c.data(), 4)));
  check_adjoint(Sparse<T>(3, long_starts, long_columns, std::span(c.data(), 4)));
  const typename FunctionOperator<T>::Product copy = [](VectorIn<T> x, VectorOut<T> y) { y = x; };
  check_adjoint(FunctionOperator<T>(3, 3, copy, copy));

  const double points[] = {0, 1, 3, 4};
  check_adjoint(Difference<T>(4, DifferenceOptions{1, false, 1, 1, 1, points}));
  check_adjoint(ParallelBeam<T>(4, degrees, ParallelBeamOptions{5, false, 2.5, 0.9}));
  check_adjoint(FanBeam<T>(4, degrees, 6, FanBeamOptions{9, 3, 1.1, 2.5, false}));
  const Composite<T> square = Toeplitz(c) * adjoint(Circulant(c));
  check_adjoint(kronecker(square, Circulant(c)));
  const Weighted weighted(square, Eigen::Vector4d(1, 0, 2, 3));
  CHECK(weighted.missing() == 1 && weighted.data(c)(1, 0) == T(0));
  const Baseline<T> baseline(c);
  CHECK(baseline.count() == 1 && std::abs(baseline.coefficients(c)(0, 0) - T(1)) < 1e-5);
  check_adjoint(Weighted(square, baseline));
}

template <class T>
void check_iterative() {
  const Matrix<T> entries = Matrix<T>::Identity(6, 4) + T(0.1) * Matrix<T>::Random(6, 4);
  const Vector<T> x = Vector<T>::Random(4), b = entries * x;
  const Dense a(entries);
  int calls = 0;
  const auto watch = [&](Index, VectorIn<T>) { return calls < 0; };
  const IterativeOptions<T> options{{}, unknown, 0, 500, watch, {}, [&] { ++calls; }};
  const LandweberOptions landweber_options{unknown, false, {}, {}, Box{{}, {}}};
  for (const Solution<T>& solution :
       {cgls(a, b, 8, options, CglsOptions{true}),
        hybrid(a, b, std::nullopt, options, HybridOptions<T>{0.0, nullptr, 1e-6, 1e6}),
        landweber(a, b, 60, options, landweber_options),
        sirt(a, b, 200, options, SirtOptions{SirtVariant::cav, 1, {}}),
        art(a, b, 40, options, ArtOptions{1, RowOrder::random, {}, 7})}) {
    CHECK(close(solution.x, x, 1e-3));
    CHECK(std::ssize(solution.histories[0]) == solution.reports[0].k);
  }
  CHECK(calls > 0);
  CHECK(
      rrgmres(Dense(entries.topRows(4)), b.head(4), 2, options, RrgmresOptions{1e6}).reports[0].k ==
      2);
  CHECK(sirt_steps == 10'000);

  const Index line[] = {4};
  const ProximalOptions<T> proximal{Misfit::squares,
                                    {},
                                    {},
                                    Box{},
                                    unknown,
                                    0,
                                    1e-4,
                                    9999,
                                    watch,
                                    [] {},
                                    {},
                                    std::optional<FastTransform<T>>(),
                                    {}};
  for (const Solution<T>& solution :
       {tv(a, b, 1e-6, proximal, TvOptions{line, true}), l1(a, b, 1e-6, proximal, nullptr),
        tikhonov(a, b, 1e-6, proximal, nullptr)}) {
    CHECK(close(solution.x, x, 1e-2));
  }
  const FastTransform<T> transform{{}, {}, [](VectorOut<T>, VectorIn<Real<T>>) {}, true, {}};
  CHECK(transform.is_exact && transform.filter && transform.a.empty() && transform.k.empty() &&
        transform.weights.empty());
}

template <class T>
void check_direct() {
  const Matrix<T> a = Matrix<T>::Random(9, 4);
  const Vector<T> x = Vector<T>::Random(4), b = a * x;
  const Factorization<T> f(a, FactorOptions{true, 0}), smooth(a, Difference<T>(4));
  CHECK(f.rows() == 9 && f.cols() == 4 && f.rank() == 4 && smooth.rank() == 3);
  CHECK(factorize(a).rank() == 4 && factorize(a, Difference<T>(4), {.full = true}).rank() == 3);
  CHECK(close(Vector<T>(a * f.V().col(0)), Vector<T>(f.s()[0] * f.U().col(0))));

  const DirectOptions<T> options{x, 1e-9, 0, {}};
  const double ones[] = {1, 1, 1, 1};
  for (const Solution<T>& solution : {tikhonov(f, b, 1.0, options), tsvd(f, b, 4), dsvd(f, b, 0.0),
                                      lsqi(f, b, 100), filtered(f, b, ones), lstsq(f, b)}) {
    CHECK(close(solution.x, x));
  }
  for (const Rule& rule : std::initializer_list<Rule>{
           rules::Auto{}, rules::GCV{}, rules::RobustGCV{}, rules::LOOCV{}, rules::LCurve{},
           rules::NCP{}, rules::QuasiOptimality{}, rules::UPRE{}, rules::Discrepancy{},
           rules::CompensatedDiscrepancy{}, rules::GfrererRaus{}}) {
    CHECK(close(tikhonov(f, b, rule, options).x, x));
  }

  const Difference<T> slope(4);
  const Dense dense(a);
  CHECK(factorize(dense).rank() == 4 && factorize(dense, slope).rank() == 3);
  CHECK(close(mtsvd(f, slope, b, 4, options).x, x) && close(cgls(dense, slope, b, 9).x, x, 1e-8));
  const GSVD<T> both = gsvd(a, a);
  CHECK(both.U.rows() == 9 && both.V.cols() == 4 && both.X.rows() == 4 && close(both.c, both.s));
  const SolveOptions<T> all{&slope,          x,    {}, unknown, 0, Box{}, {}, {}, {},
                            Solver::stacked, 1e-9, 99, {}};
  CHECK(close(solve(a, b, 1.0, all).x, x) && close(solve(dense, b, 0.0).x, x));

  Plan first(f, options);
  Plan plan = std::move(first);
  Vector<T> y(4);
  CHECK(plan.tikhonov(b, y, 2.0).lam == 2 && close(y, x));
  CHECK(plan.tsvd(b, y, 3).k == 3 && plan.dsvd(b, y, 2.0).lam == 2);
}

TEST(released_names) {
  check_operators<float>();
  check_operators<double>();
  check_operators<Complex>();
  check_iterative<float>();
  check_iterative<double>();
  check_iterative<Complex>();
  check_direct<double>();
  check_direct<Complex>();
  const Eigen::SparseMatrix<double> sparse = Eigen::MatrixXd::Random(3, 2).sparseView();
  check_adjoint(Sparse(sparse));
}

TEST(released_names_for_real_problems) {
  const MatrixXd a = smoothing_matrix(30, 6);
  const VectorXd b = a * VectorXd::Ones(6) + 1e-4 * VectorXd::Random(30);
  const Interval free = interval(factorize(a), b, 0.9, DirectOptions<double>{});
  const Interval bounded = interval(Dense(a), b, 0.9, {.bounds = {zero}, .total = 6.0});
  CHECK(free.low[2] < free.high[2] && bounded.low[2] < bounded.high[2]);
  const SolveOptions<double> shaped{.constraints = {Constraint::convex}, .g = a};
  CHECK(close(solve(a, b, 1e-6, shaped).x, VectorXd::Ones(6), 0.1));
  CHECK(richardson_lucy(Dense(a), b, 3, {}, RichardsonLucyOptions<double>{{}, {}}).reports[0].k ==
        3);

  const MatrixXcd z = MatrixXcd::Random(3, 2);
  check_adjoint(RealParts(Dense(z)));
  CHECK(RealParts::data(z).rows() == 6);

  const double degrees[] = {0, 60, 120};
  const ParallelBeam<double> beam(4, degrees);
  const VectorXd blank = VectorXd::Zero(beam.rows());
  CHECK(fbp(beam, blank, Window::hann).x.isZero() && !find_center(beam, blank));
}
