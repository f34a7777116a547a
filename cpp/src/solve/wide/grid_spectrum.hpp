// The spectrum of G = (AC)(AC)ᵀ for data on a grid, in the basis of the cosines.
//
// The data ACz of a white z have the covariance G. So a few such draws, which cost one product
// each, show the power of G at each frequency. Near frequencies are pooled in the cells of a polar
// grid.
#pragma once

#include "core/search.hpp"
#include "operators/protocol.hpp"
#include "transforms/cosine_transform.hpp"
#include "wellposed/core/rules.hpp"
#include "wellposed/core/solution.hpp"

namespace wellposed::detail {

/// Each μ here is (λ/unit)².
class GridSpectrum {
 public:
  /// `ac` is the weighted A, times C. The survey must outlive it.
  GridSpectrum(const Operator<double>& ac, const Survey& survey, const Weighting* weighting);

  /// The rule's choice, from y = (G/unit² + μI)⁻¹b for some μ near to it. Its λ is in units of
  /// `unit`.
  ///
  /// The strong, broad anomalies in b would leak from its edges into every frequency. But y is b
  /// with its spectrum made flat, so its cosines do not leak, and dividing that out gives those of
  /// b.
  Report choose(const Rule& rule, double mu, const Vector<double>& y, double noise_std,
                bool has_prior) const;

  /// The μ of greatest likelihood, if the cosines did diagonalize G. It serves as a start.
  double likeliest(VectorIn<double> b) const;

  /// About (G/unit² + μI)⁻¹r
  Vector<double> precondition(double mu, const Vector<double>& r) const;

  double unit = 1;  ///< About ‖AC‖.
  Range range;      ///< Beyond these μ, the filter keeps all or nothing.

 private:
  /// Those of factorsᵢ·dataᵢ.
  Vector<double> coefficients(VectorIn<double> data, const Vector<double>& factors) const;
  /// The sum of their squares in each cell.
  Vector<double> pooled(const Vector<double>& coefficients) const;

  const Survey& survey_;
  CosineTransform<double> cosines_;
  /// The reciprocals of the weights, over their root mean square. They take the weights off the
  /// data, whose spectrum those would blur.
  Vector<double> deviations_;
  std::vector<Index> cell_of_;
  Eigen::ArrayXd counts_, powers_;  // for each cell
};

}  // namespace wellposed::detail
