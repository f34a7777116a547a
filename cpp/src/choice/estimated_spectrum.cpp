#include "choice/estimated_spectrum.hpp"

#include <algorithm>
#include <cmath>

#include "choice/choose.hpp"
#include "choice/constants.hpp"

namespace wellposed::detail {
namespace {

/// Nodes this close, relative to their size, have converged to one singular value.
constexpr double same_node = 1e-6;

struct Node {
  double sigma, amplitude, count, gain;
};

/// In descending order. The amplitudes of the data are coefficients, and the squares of a probe's
/// are counts.
std::vector<Node> nodes_of(std::span<const PowerDistribution> distributions, bool are_probes) {
  std::vector<Node> nodes;
  for (const PowerDistribution& each : distributions) {
    for (Index i = 0; i < each.nodes.size(); ++i) {
      const double count = abs2(each.amplitudes[i]) / static_cast<double>(distributions.size());
      nodes.push_back({each.nodes[i], are_probes ? 0 : each.amplitudes[i], are_probes ? count : 0,
                       each.gains.size() > 0 ? each.gains[i] : 1});
    }
  }
  std::ranges::sort(nodes, std::greater(), &Node::sigma);
  return nodes;
}

/// Both kinds of node in one list. Those that have converged to one singular value become one, or
/// else rounding errors would decide their order.
std::vector<Node> interleaved(const std::vector<Node>& data, const std::vector<Node>& probes) {
  std::vector<Node> all, distinct;
  std::ranges::merge(data, probes, std::back_inserter(all), std::greater(), &Node::sigma,
                     &Node::sigma);
  for (const Node& node : all) {
    if (distinct.empty() || node.sigma <= (1 - same_node) * distinct.back().sigma) {
      distinct.push_back(node);
    } else {
      distinct.back().amplitude = std::hypot(distinct.back().amplitude, node.amplitude);
      distinct.back().count += node.count;
    }
  }
  return distinct;
}

/// A node stands for the singular values that are nearer to it than to its neighbours, on a
/// logarithmic scale. This is where that range of node i begins, and that of node i − 1 ends.
double log_boundary(const std::vector<Node>& nodes, std::size_t i) {
  const double above = nodes[i == 0 ? 0 : i - 1].sigma;
  return (std::log(above) + std::log(nodes[std::min(i, nodes.size() - 1)].sigma)) / 2;
}

/// Adds a probe's counts to the data's nodes, in proportion as their ranges overlap.
void share_counts(const std::vector<Node>& probe, double weight, std::vector<Node>& data) {
  std::size_t i = 0;
  for (std::size_t j = 0; j < probe.size(); ++j) {
    double top = log_boundary(probe, j);
    const double bottom = log_boundary(probe, j + 1);
    double left = weight * probe[j].count;
    for (; i + 1 < data.size() && log_boundary(data, i + 1) > bottom; ++i) {
      const double end = std::min(top, log_boundary(data, i + 1));
      const double part = top > end ? left * (top - end) / (top - bottom) : 0;
      data[i].count += part;
      left -= part;
      top = end;
    }
    data[i].count += left;
  }
}

EstimatedSpectrum::Choice choose_on(const std::vector<Node>& nodes, double outside,
                                    const RuleContext& context, const Rule& rule,
                                    double noise_std) {
  const auto field = [&](double Node::* member) {
    std::vector<double> list;
    for (const Node& node : nodes) list.push_back(node.*member);
    return list;
  };
  const SingularValues values(field(&Node::sigma), field(&Node::count), field(&Node::gain));
  const Report report =
      choose_lam(rule, values, context, field(&Node::amplitude).data(), outside, noise_std);
  // With nothing to choose, λ is zero and every term is fitted.
  const double all = std::min(context.data, context.nullity + values.total_count);
  return {report, std::isnan(report.fitted_count) ? all : report.fitted_count};
}

}  // namespace

EstimatedSpectrum::EstimatedSpectrum(PowerDistribution data, std::vector<PowerDistribution> probes,
                                     RuleContext context, const DifferenceStatistics& differences)
    : data_(std::move(data)), probes_(std::move(probes)), context_(std::move(context)) {
  context_.differences = differences;
}

EstimatedSpectrum::Choice EstimatedSpectrum::choose(const Rule& rule, double noise_std) const {
  RuleContext context = context_;
  context.adopts_colour = false;
  const Choice white = choose_on(interleaved(nodes_of({&data_, 1}, false), nodes_of(probes_, true)),
                                 data_.outside, context, rule, noise_std);
  return {allow_for_colour(white, rule, noise_std), white.trace, white.report.lam};
}

// Colour shows in the power for each singular value, so counts and powers must lie at the same
// nodes.
Report EstimatedSpectrum::allow_for_colour(const Choice& white, const Rule& rule,
                                           double noise_std) const {
  const bool asks = std::holds_alternative<rules::Auto>(rule) || traits_of(rule).needs.noise;
  // Without reorthogonalization a node comes several times.
  std::vector<Node> nodes = interleaved(nodes_of({&data_, 1}, false), {});
  const double noise_norm = white_shortfall * white.report.noise_std * std::sqrt(context_.data);
  if (!asks || !context_.may_be_coloured || context_.scene || nodes.size() < 2 ||
      !context_.differences.suggests_colour(noise_norm)) {
    return white.report;
  }
  for (const PowerDistribution& probe : probes_) {
    share_counts(interleaved({}, nodes_of({&probe, 1}, true)),
                 1 / static_cast<double>(probes_.size()), nodes);
  }
  // The last node cannot be told from what has not been reached, and joins it.
  double outside = data_.outside;
  double total = context_.nullity;
  for (const Node& node : nodes) total += node.count;
  do {
    outside = std::hypot(outside, nodes.back().amplitude);
    total -= nodes.back().count;
    nodes.pop_back();
  } while (nodes.size() > 1 && total + 1 > context_.data);
  const Report report = choose_on(nodes, outside, context_, rule, noise_std).report;
  return report.noise_coloured && report.noise_std <= context_.noise_ceiling ? report
                                                                             : white.report;
}

}  // namespace wellposed::detail
