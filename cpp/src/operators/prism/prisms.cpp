#include "wellposed/operators/prisms.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/instruction_set.hpp"
#include "core/reductions.hpp"
#include "core/threads.hpp"
#include "core/vectors.hpp"
#include "operators/automatic_penalty.hpp"
#include "operators/composite.hpp"
#include "operators/prism/joint_penalty.hpp"
#include "operators/prism/station_grid.hpp"
#include "operators/sobolev.hpp"
#include "operators/widened.hpp"

namespace wellposed {
namespace detail {
namespace {

constexpr double gravitational_constant = 6.6743e-11;  // in m³/(kg s²), from CODATA 2018
constexpr double mgal_per_si = 1e5;

/// Far beyond any planet, and far from where the squares of the coordinates would overflow.
constexpr double farthest_coordinate = 1e30;

/// The length over which the penalty smooths, in cells of the median size.
constexpr double smoothing_cells = 1.5;

/// The sums of squares on a grid are in error by the rounding of the greatest. No cell counts as
/// less sensitive than this share of the most sensitive one.
constexpr double least_sensitivity = 1e-7;

Edges checked_edges(const PrismMesh& mesh) {
  Edges edges;
  const char* names[] = {"east", "north", "up"};
  double cells = 1;
  for (int axis = 0; const std::span<const double> given : {mesh.east, mesh.north, mesh.up}) {
    require(given.size() >= 2, "a mesh needs at least two edges along each axis, but has ",
            given.size(), " for ", names[axis]);
    for (std::size_t k = 0; k < given.size(); ++k) {
      require(std::abs(given[k]) < farthest_coordinate,
              "the edges must be finite numbers of metres");
      require(k == 0 || given[k] > given[k - 1], "the edges must increase, but edge ", k, " for ",
              names[axis], " does not");
    }
    cells *= static_cast<double>(given.size() - 1);
    edges[axis++] = as_vector(given.data(), std::ssize(given));
  }
  require_memory(cells * sizeof(double), "a value for each cell", "use larger cells");
  require(mesh.active.empty() || static_cast<double>(mesh.active.size()) == cells,
          "active must have ", cells, " entries, got ", mesh.active.size());
  require(mesh.active.empty() || std::ranges::count(mesh.active, true) > 0,
          "active must be true for at least one cell");
  return edges;
}

void require_outside(const MatrixView<double>& stations, const Edges& edges,
                     std::span<const bool> active) {
  for (Index i = 0; i < stations.rows(); ++i) {
    Index first[3], end[3];  // the cells that the station touches, along each axis
    for (int axis = 0; axis < 3; ++axis) {
      const double* start = edges[axis].data();
      const auto [low, high] =
          std::equal_range(start, start + edges[axis].size(), stations(i, axis));
      first[axis] = std::max<Index>(low - start - 1, 0);
      end[axis] = std::min<Index>(high - start, edges[axis].size() - 1);
    }
    for (Index up = first[2]; up < end[2]; ++up) {
      for (Index north = first[1]; north < end[1]; ++north) {
        for (Index east = first[0]; east < end[0]; ++east) {
          const Index cell = (up * (edges[1].size() - 1) + north) * (edges[0].size() - 1) + east;
          require(!active.empty() && !active[cell], "station ", i,
                  " lies in or on the active cell (", up, ", ", north, ", ", east,
                  "), where its magnetic field is not defined; raise the station, or leave the "
                  "cell out of active");
        }
      }
    }
  }
}

/// The same matrix in single precision, which a product reads in half the time.
Shared<double> rounded_matrix(const MatrixView<double>& rows) {
  const double unit = power_of_two_near(norm(rows.data(), rows.cols()));
  Matrix<float> entries(rows.cols(), rows.rows());
  parallel_pieces(rows.size(), [&](Index first, Index count) {
    vectorized([=, from = rows.data(), to = entries.data()] {
      for (Index i = first; i < first + count; ++i)
        to[i] = static_cast<float>(from[i] * (1 / unit));
    });
  });
  return widen(own_dense(std::move(entries), true), unit);
}

/// All that is known before the operator is built.
struct PrismSurvey {
  PrismSurvey(const MatrixView<double>& stations, const PrismMesh& mesh, const FieldKind& field)
      : edges(checked_edges(mesh)), kind(field) {
    require(stations.rows() > 0 && stations.cols() == 3, "stations must have shape (m, 3), got (",
            stations.rows(), ", ", stations.cols(), ")");
    require((stations.array().abs() < farthest_coordinate).all(),
            "the stations must be finite numbers of metres");
    if (kind.direction) require_outside(stations, edges, mesh.active);
    for (Index j = 0; j < std::ssize(mesh.active); ++j) {
      if (!mesh.active[j]) survey.inactive.push_back(j);
    }
    grid = StationGrid::of(stations, edges);
    if (grid && grid->is_full()) {
      survey.grid = {grid->rows, grid->cols};
      survey.places = grid->places;
    }
  }

  /// It has contiguous rows.
  Shared<double> matrix(const MatrixView<double>& stations) const {
    const Index m = stations.rows(), area = (edges[0].size() - 1) * (edges[1].size() - 1),
                layers = edges[2].size() - 1;
    const double entries = static_cast<double>(m) * static_cast<double>(area * layers);
    require_memory(entries * sizeof(double), "the matrix for these stations and cells",
                   "use larger cells or fewer stations, or put the stations on a level grid with "
                   "the cells' spacing");
    Matrix<double> transposed(area * layers, m);
    constexpr double cost_of_entry = 50;
    const int threads = threads_for(cost_of_entry * entries);
    std::vector<CellFields> workers(threads, CellFields(kind, edges));
    parallel_tasks(threads, m, [&](Index i, int worker) {
      workers[worker].begin({stations(i, 0), stations(i, 1), stations(i, 2)});
      for (Index layer = 0; layer < layers; ++layer)
        workers[worker].next_layer(&transposed(layer * area, i));
      for (const Index cell : survey.inactive) transposed(cell, i) = 0;
    });
    return own_dense(std::move(transposed), true);
  }

  Edges edges;
  FieldKind kind;
  std::optional<StationGrid> grid;
  Survey survey;
};

class Prisms final : public Handle<double>, public HasPenalty<double> {
 public:
  Prisms(const MatrixView<double>& stations, PrismSurvey own)
      : Handle(own.grid ? layer_convolutions(*own.grid, own.edges, own.kind, own.survey.inactive)
                        : own.matrix(stations)),
        own_(std::move(own)) {}

  std::optional<NamedPenalty<double>> penalty(std::span<const double> weights) const override {
    const Vector<double> each = weights.empty() ? Vector<double>::Ones(rows())
                                                : Vector<double>(as_vector(weights.data(), rows()));
    return {{"smallness and smoothness", penalty_for(column_powers(each / each.maxCoeff()))}};
  }

  /// The squared norm of each column, with these weights on the rows.
  Vector<double> column_powers(const Vector<double>& weights) const {
    const Vector<double> factors = weights.cwiseAbs2();
    Vector<double> powers = own_.grid ? column_squares(*own_.grid, own_.edges, own_.kind, factors)
                                      : stored_squares(factors);
    for (const Index cell : own_.survey.inactive) powers[cell] = 0;
    return powers;
  }

  /// ∫(wx)² + ℓ²|∇(wx)|², where w² is a cell's sensitivity: the norm of its weighted column, over
  /// its volume. Without w, all of x would gather at the surface (Li and Oldenburg, 1996).
  Shared<double> penalty_for(Vector<double> powers) const {
    std::vector<SobolevAxis> axes;
    std::vector<double> sides;
    for (int axis = 2; axis >= 0; --axis) {
      const Vector<double>& edges = own_.edges[axis];
      const Index n = edges.size() - 1;
      const Vector<double> widths = edges.tail(n) - edges.head(n);
      axes.push_back({(edges.head(n).array() - edges[0]).matrix() + widths / 2, widths});
      sides.insert(sides.end(), widths.begin(), widths.end());
    }
    const auto median = sides.begin() + std::ssize(sides) / 2;
    std::ranges::nth_element(sides, median);
    const double alphas[] = {1, smoothing_cells * *median};
    return sobolev_on<double>(axes, alphas, cell_weights(axes, std::move(powers)));
  }

 private:
  /// Turns the columns' powers into the w, of which the greatest is 1.
  Vector<double> cell_weights(std::span<const SobolevAxis> axes, Vector<double> w) const {
    vectorized([&, east = axes[2].widths.data(), width = axes[2].widths.size()] {
      double* line = w.data();
      for (const double up : axes[0].widths) {
        for (const double north : axes[1].widths) {
          for (Index j = 0; j < width; ++j)
            line[j] = std::sqrt(std::max(line[j], 0.0)) / (up * north * east[j]);
          line += width;
        }
      }
    });
    const double most = greatest(w.data(), w.size());
    if (!(most > 0)) return {};
    vectorized([=, each = w.data(), n = w.size()] {
      for (Index j = 0; j < n; ++j)
        each[j] = std::sqrt(std::max(each[j] / most, least_sensitivity));
    });
    // In the air, w·x only continues that of the ground smoothly, and bounds should not hinder
    // that.
    for (const Index cell : own_.survey.inactive) w[cell] = 1;
    return w;
  }

  Vector<double> stored_squares(const Vector<double>& factors) const {
    Vector<double> squares = Vector<double>::Zero(cols());
    parallel_ranges(threads_to_copy(rows() * cols()), cols(),
                    [&, entries = stored_entries<double>(*this).data()](Index begin, Index end) {
                      vectorized([&, sums = squares.data()] {
                        for (Index i = 0; i < rows(); ++i) {
                          const double *row = entries + i * cols(), factor = factors[i];
                          for (Index j = begin; j < end; ++j) sums[j] += factor * row[j] * row[j];
                        }
                      });
                    });
    return squares;
  }

  Stationary<double> stationary() const override { return {.survey = &own_.survey}; }

  Shared<double> in_single_precision() const override {
    return own_.grid ? nullptr : rounded_matrix(stored_entries<double>(*this));
  }

  PrismSurvey own_;
};

FieldKind magnetic_kind(const InducingField& field) {
  require(field.strength > 0 && field.strength < infinity,
          "the field's strength must be positive, got ", field.strength);
  require(std::abs(field.inclination) <= 90 && std::abs(field.declination) <= 360,
          "the field is (nT, inclination, declination), with an inclination from -90 to 90 "
          "degrees and a declination from -360 to 360; got ",
          field.inclination, " and ", field.declination);
  constexpr double radians = std::numbers::pi / 180;
  const double down = field.inclination * radians, east = field.declination * radians;
  return {field.strength / (4 * std::numbers::pi),
          Point{std::cos(down) * std::sin(east), std::cos(down) * std::cos(east), -std::sin(down)}};
}

}  // namespace

Shared<double> joint_penalty(std::span<const WeightedSurvey> surveys) {
  double unit = std::numeric_limits<double>::min();
  for (const auto& [a, weights] : surveys) {
    require(
        Access::find<Prisms>(a) && weights.size() == a->rows() && a->cols() == surveys[0].a->cols(),
        "expected surveys of one mesh, with a weight for each station");
    unit = std::max(unit, weights.maxCoeff());
  }
  require(!surveys.empty(), "expected at least one survey");
  const auto powers_of = [&](const WeightedSurvey& survey) {
    return Access::find<Prisms>(survey.a)->column_powers(survey.weights / unit);
  };
  Vector<double> powers = powers_of(surveys[0]);
  for (const WeightedSurvey& survey : surveys.subspan(1)) powers += powers_of(survey);
  return Access::find<Prisms>(surveys[0].a)->penalty_for(std::move(powers));
}

}  // namespace detail

using namespace detail;

Gravity::Gravity(MatrixIn<double> stations, const PrismMesh& mesh)
    : Handle(std::make_shared<Prisms>(
          stations, PrismSurvey(stations, mesh, {gravitational_constant * mgal_per_si, {}}))) {}

Magnetic::Magnetic(MatrixIn<double> stations, const PrismMesh& mesh, const InducingField& field)
    : Handle(
          std::make_shared<Prisms>(stations, PrismSurvey(stations, mesh, magnetic_kind(field)))) {}

}  // namespace wellposed
