// Tiles, and the functions of their lanes.
#include "check.hpp"
#include "core/lane_math.hpp"
#include "core/tile.hpp"

TEST(logarithms_and_exponentials_in_the_lanes) {
  using namespace detail;
  FloatRow x, y, t, ratio, rough, power;
  for (int lane = 0; lane < tile_width; ++lane) {
    x[lane] = std::pow(10.f, 2.3f * (lane - 15));
    y[lane] = lane % 2 == 0 ? x[lane] * (1 + 1e-3f * lane) : 3e-20f;
    t[lane] = 5.1f * (lane - 16);
  }
  for_lanes<float>(tile_width, [&](auto at) WELLPOSED_INLINE_LAMBDA {
    at(ratio) = log_ratio(at(x), at(y));
    at(rough) = rough_log(at(x)) - rough_log(at(y));
    at(power) = exp_lanes(at(t));
  });
  for (int lane = 0; lane < tile_width; ++lane) {
    const double expected = std::log(static_cast<double>(x[lane]) / y[lane]);
    CHECK(std::abs(ratio[lane] - expected) <= 3e-7 * std::abs(expected));
    CHECK(std::abs(rough[lane] - expected) <= rough_log_error);
    // An argument is itself rounded in proportion to its size.
    CHECK(std::abs(std::log(power[lane] + 0.0) - t[lane]) <= 3e-7 * (1 + std::abs(t[lane])));
  }
}

TEST(a_queue_is_gathered_and_put_back) {
  using namespace detail;
  TiledMatrix<float> matrix;
  matrix.resize(2, 70);
  const std::vector<Index> all = first_integers(70), some{3, 40, 69};
  for (const Index j : all) matrix(0, j) = matrix(1, j) = static_cast<float>(j);

  const FloatRow* tile = matrix.gather(some);
  CHECK(tile[1][0] == 3 && tile[1][1] == 40 && tile[1][2] == 69 && tile[1][15] == 69);
  CHECK(matrix.gather(Queue(all).subspan(64)) == matrix.tile_of(64));
  matrix.fill(some, [&](FloatRow* rows) {
    rows[0] = rows[1] = row_of<float>(some, [](Index j) { return -j; });
  });
  for (const Index j : all) CHECK(matrix(1, j) == (j == 3 || j == 40 || j == 69 ? -j : j));
}
