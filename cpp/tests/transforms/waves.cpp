// The Fourier and the cosine transform, against their defining sums.
#include <numbers>

#include "check.hpp"
#include "transforms/waves.hpp"

/// Entry (k, j) is wave(k, j, n) along one axis, times that along the other.
template <class Wave>
MatrixXcd transform_matrix(Index rows, Index cols, const Wave& wave) {
  MatrixXcd matrix(rows * cols, rows * cols);
  for (Index k = 0; k < matrix.rows(); ++k) {
    for (Index j = 0; j < matrix.cols(); ++j) {
      matrix(k, j) = wave(k / cols, j / cols, rows) * wave(k % cols, j % cols, cols);
    }
  }
  return matrix;
}

/// Lengths with small factors and prime ones, and a single line.
const std::vector<detail::Shape> wave_grids{{6, 10}, {7, 11}, {1, 45}};

TEST(fourier_waves) {
  for (const detail::Shape& grid : wave_grids) {
    const MatrixXcd dft = transform_matrix(grid[0], grid[1], [](double k, double j, double n) {
      return std::polar(1 / std::sqrt(n), -2 * std::numbers::pi * k * j / n);
    });
    const VectorXcd x = VectorXcd::Random(dft.rows());
    VectorXcd c(x.size()), back(x.size());
    const auto waves = detail::fourier_waves<Complex>(grid);
    waves.analyze(x.data(), c.data(), 1);
    waves.synthesize(c.data(), back.data(), 1);
    CHECK(close(c, VectorXcd(dft * x), 1e-13) && close(back, x, 1e-13));

    const VectorXd real = x.real();
    VectorXd real_back(x.size());
    const auto halves = detail::fourier_waves<double>(grid);
    halves.analyze(real.data(), c.data(), 1);
    halves.synthesize(c.data(), real_back.data(), 1);
    CHECK(close(real_back, real, 1e-13));
  }
}

TEST(cosine_waves) {
  for (const detail::Shape& grid : wave_grids) {
    const MatrixXcd dct = transform_matrix(grid[0], grid[1], [](double k, double j, double n) {
      return std::sqrt((k == 0 ? 1 : 2) / n) * std::cos(std::numbers::pi * k * (j + 0.5) / n);
    });
    const MatrixXcd x = MatrixXcd::Random(dct.rows(), 2);
    MatrixXcd c = x, back = x;
    const auto waves = detail::cosine_waves<Complex>(grid);
    waves.analyze(x.data(), c.data(), 2);
    waves.synthesize(c.data(), back.data(), 2);
    CHECK(close(c, MatrixXcd(dct * x), 1e-13) && close(back, x, 1e-13));
  }
}
