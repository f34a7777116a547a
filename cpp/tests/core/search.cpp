// Searches over a parameter, and the vector loops, against known answers.

#include "core/search.hpp"
#include "check.hpp"
#include "core/reductions.hpp"
#include "core/vectors.hpp"

TEST(minimum_of_the_deeper_dip) {
  const auto two_dips = [](double x) {
    const double t = std::log(x);
    return std::min(1 + (t + 9) * (t + 9), 0.5 + (t + 2) * (t + 2));
  };
  const detail::Found found = detail::minimize(two_dips, {1e-6, 1}, {1e-9, 1e3});
  CHECK(found.edge == detail::Edge::none && std::abs(std::log(found.at) + 2) < 1e-8);
  CHECK(detail::minimize([](double x) { return x; }, {1e-3, 1}, {1e-5, 10}).edge ==
        detail::Edge::low);
}

TEST(root_of_an_increasing_curve) {
  const auto cubic = [](double x) { return x * x * x - 2; };
  CHECK(std::abs(detail::find_root(cubic, {1e-8, 1e8}).at - std::cbrt(2)) < 1e-11);
  CHECK(detail::find_root(cubic, {1e-8, 1}).edge == detail::Edge::high);
}

TEST(norms_beyond_the_range_of_squares) {
  for (const double unit : {1e-300, 1.0, 1e300}) {
    const double sides[] = {3 * unit, 4 * unit};
    CHECK(std::abs(detail::norm(sides, 2) / unit - 5) < 1e-15);
  }
}

TEST(logarithms_and_exponentials) {
  std::vector<double> exponents, values;
  for (double t = -700; t < 700; t += 3.7) exponents.push_back(t);
  values = exponents;
  detail::take_exponentials(values.data(), std::ssize(values));
  // The error of exp grows with its argument, whose reduction is rounded.
  for (std::size_t i = 0; i < values.size(); ++i)
    CHECK(std::abs(values[i] / std::exp(exponents[i]) - 1) < 2e-13);
  detail::take_logarithms(values.data(), std::ssize(values));
  for (std::size_t i = 0; i < values.size(); ++i) CHECK(std::abs(values[i] - exponents[i]) < 3e-13);
}
