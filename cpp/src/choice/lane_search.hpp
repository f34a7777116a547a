// Tikhonov's λ for a tile of columns, by a rule that minimizes a criterion on the Fit.
//
// The criterion on the grid of `minimize` is one product, in single precision. A polynomial through
// its deepest dip comes near the minimum, and a short parabola in double precision finds that.
#pragma once

#include "choice/rules.hpp"
#include "choice/spectrum.hpp"
#include "core/search.hpp"

namespace wellposed::detail {

/// A Fit for each lane.
struct FitRows {
  DoubleRow rho, residual_dof, squares;
};

/// The rest of the Fit at each point of the grid. An Entry is a double or a FloatRow.
template <class Entry>
struct GridTraces {
  Index points;
  const Entry *rejected, *squares;  ///< Σ(1 − fᵢ) and Σfᵢ², within the range
  Entry outside_count;
};

/// A rule's criterion, for one column or for all the lanes of a tile. `noise` holds η, if the rule
/// needs it.
class LaneCriterion {
 public:
  virtual double operator()(const Fit& fit, const Noise& noise) const = 0;

  /// Replaces the ρ within the range, at each point of the grid, by the criterion.
  virtual void on_grid(const Spectra& spectra, Index columns, const GridTraces<double>& traces,
                       const FloatRow& outside, const DoubleRow& noise, FloatRow* values) const = 0;
  virtual void on_grid(const Spectra& spectra, Index columns, const GridTraces<FloatRow>& traces,
                       const FloatRow& outside, const DoubleRow& noise, FloatRow* values) const = 0;

  virtual void on_fits(const Spectra& spectra, Index columns, std::span<const FitRows> fits,
                       const DoubleRow& noise, DoubleRow* values) const = 0;

 protected:
  ~LaneCriterion() = default;
};

/// From a function of a Fit and a Noise. `IsProportional` is the rule's trait of that name.
template <class Function, bool IsProportional>
class LaneCriterionOf final : public LaneCriterion {
 public:
  explicit LaneCriterionOf(Function function) : function_(function) {}

  double operator()(const Fit& fit, const Noise& noise) const override {
    return function_(fit, noise);
  }

  void on_grid(const Spectra& spectra, Index columns, const GridTraces<double>& traces,
               const FloatRow& outside, const DoubleRow& noise, FloatRow* values) const override {
    const RuleContext& context = spectra.context();
    if constexpr (IsProportional) {
      widely_vectorized([&, own = *this, grid = traces, rest = outside] {
        for (Index j = 0; j < grid.points; ++j) {
          const Fit unit{1, grid.rejected[j] + grid.outside_count,
                         grid.squares[j] + context.nullity};
          const auto factor = static_cast<float>(own.function_(unit, Noise{context.data}));
          for (Index first = 0; first < columns; first += widest_lanes) {
#pragma GCC unroll 1  // as a loop it is vectorized
            for (Index lane = first; lane < first + widest_lanes; ++lane)
              values[j][lane] = (values[j][lane] + rest[lane]) * factor;
          }
        }
      });
    } else {
      on_any_grid(context, columns, traces, outside, noise, values);
    }
  }

  void on_grid(const Spectra& spectra, Index columns, const GridTraces<FloatRow>& traces,
               const FloatRow& outside, const DoubleRow& noise, FloatRow* values) const override {
    on_any_grid(spectra.context(), columns, traces, outside, noise, values);
  }

  void on_fits(const Spectra& spectra, Index columns, std::span<const FitRows> fits,
               const DoubleRow& noise, DoubleRow* values) const override {
    vectorized([&, own = *this, m = spectra.context().data] {
      for (const FitRows& fit : fits) {
        DoubleRow& __restrict row = *values++;
        for (Index lane = 0; lane < columns; ++lane) {
          row[lane] = own.function_(Fit{fit.rho[lane], fit.residual_dof[lane], fit.squares[lane]},
                                    Noise{m, noise[lane]});
        }
      }
    });
  }

 private:
  WELLPOSED_INLINE static double in_lane(double shared, Index) { return shared; }
  WELLPOSED_INLINE static double in_lane(const FloatRow& row, Index lane) { return row[lane]; }

  template <class Entry>
  void on_any_grid(const RuleContext& context, Index columns, const GridTraces<Entry>& traces,
                   const FloatRow& outside, const DoubleRow& noise, FloatRow* values) const {
    widely_vectorized([&, own = *this, grid = traces, rest = outside, eta = noise, m = context.data,
                       nullity = context.nullity] {
      for (Index first = 0; first < columns; first += widest_lanes) {
        for (Index j = 0; j < grid.points; ++j) {
          const Entry rejected = grid.rejected[j], squares = grid.squares[j];
#pragma GCC unroll 1  // as a loop it is vectorized
          for (Index lane = first; lane < first + widest_lanes; ++lane) {
            const Fit fit{values[j][lane] + rest[lane],
                          in_lane(rejected, lane) + in_lane(grid.outside_count, lane),
                          in_lane(squares, lane) + nullity};
            values[j][lane] = static_cast<float>(own.function_(fit, Noise{m, eta[lane]}));
          }
        }
      }
    });
  }

  Function function_;
};

/// It belongs to one thread.
class LaneSearch {
 public:
  explicit LaneSearch(const Spectra& spectra) : spectra_(spectra) {}

  /// Builds and allocates now whatever it would otherwise on first use.
  void reserve();

  /// Sets found[column] for each of the queue. The λ is unknown if the search has to go on: beyond
  /// an edge of the grid if one is named, and otherwise all over again, in double precision.
  void run(const LaneCriterion& criterion, Queue queue, const double* noise, Found* found);

 private:
  /// The criterion for a tile. A column's grid begins at its own point, and is NaN before that.
  struct Grid {
    const double* lam;
    Index last;
    FloatRow first;
    FloatRow* values;
  };

  Grid on_shared_grid(const LaneCriterion& criterion, Queue columns, const DoubleRow& noise);
  Grid on_own_grids(const LaneCriterion& criterion, Queue columns, const DoubleRow& noise);
  /// The point of the grid at each lane's deepest dip.
  static FloatRow find_dips(Index columns, const Grid& grid);
  /// Of the columns at the low edge of the grid, finds those whose criterion never rises again.
  void follow_to_the_end(const LaneCriterion& criterion, Queue columns, const double* noise,
                         Found* found);
  /// Moves each λ that is at no edge to the vertex of a parabola, and queues those that have
  /// moved far. A λ becomes unknown if its parabola is not to be trusted.
  void narrow(const LaneCriterion& criterion, Queue columns, const double* noise, Found* found);

  const Spectra& spectra_;
  TileRows<float> values_;
  Vector<double> longest_grid_;
  std::vector<Index> refitted_, unsettled_, at_low_edge_;
};

}  // namespace wellposed::detail
