#include "agent/daemon/metrics.h"

#include <prometheus/metric_family.h>
#include <prometheus/text_serializer.h>

#include <algorithm>
#include <limits>
#include <map>
#include <vector>

#include "agent/daemon/message_text.h"

namespace pcc::daemon {
namespace {

using Labels = std::vector<prometheus::ClientMetric::Label>;
using CounterMap = google::protobuf::Map<std::string, uint64_t>;

class Families {
 public:
  void Gauge(const std::string& name, const std::string& help, double value, Labels labels = {}) {
    Add(name, help, prometheus::MetricType::Gauge, std::move(labels)).gauge.value = value;
  }

  void Counter(const std::string& name, const std::string& help, double value, Labels labels = {}) {
    Add(name + "_total", help, prometheus::MetricType::Counter, std::move(labels)).counter.value =
        value;
  }

  void Histogram(const std::string& name, const std::string& help, const v1::Histogram& samples) {
    auto& histogram = Add(name, help, prometheus::MetricType::Histogram, {}).histogram;
    histogram.sample_sum = samples.sum_seconds();
    for (int i = 0; i < samples.counts_size(); ++i) {
      histogram.sample_count += samples.counts(i);
      histogram.bucket.push_back(
          {histogram.sample_count, i < samples.upper_bounds_seconds_size()
                                       ? samples.upper_bounds_seconds(i)
                                       : std::numeric_limits<double>::infinity()});
    }
  }

  // One gauge for each value of an enum: 1 for the present one, 0 for the others.
  template <typename Enum>
  void States(const std::string& name, const std::string& help, Enum present,
              const Labels& labels = {}) {
    const auto& type = *google::protobuf::GetEnumDescriptor<Enum>();
    for (int i = 1; i < type.value_count(); ++i) {
      Labels with_state = labels;
      with_state.push_back({"state", EnumWord(type, type.value(i)->number())});
      Gauge(name, help, type.value(i)->number() == present ? 1 : 0, std::move(with_state));
    }
  }

  void NamedCounters(const std::string& prefix, const CounterMap& counters, const Labels& labels) {
    for (const auto& [name, count] : counters) {
      std::string words = name;
      std::ranges::replace(words, '_', ' ');
      Counter(prefix + name, "Count of " + words + ".", count, labels);
    }
  }

  std::string Text() && {
    std::vector<prometheus::MetricFamily> sorted;
    sorted.reserve(families_.size());
    for (auto& [name, family] : families_) sorted.push_back(std::move(family));
    return prometheus::TextSerializer().Serialize(sorted);
  }

 private:
  prometheus::ClientMetric& Add(const std::string& name, const std::string& help,
                                prometheus::MetricType type, Labels labels) {
    prometheus::MetricFamily& family = families_["pcc_" + name];
    if (family.name.empty()) family = {.name = "pcc_" + name, .help = help, .type = type};
    family.metric.emplace_back().label = std::move(labels);
    return family.metric.back();
  }

  std::map<std::string, prometheus::MetricFamily> families_;
};

void AddAgentMetrics(const MetricsInput& input, Families& out) {
  const v1::AgentStatus& status = input.status;
  out.Gauge("build_info", "The agent's version.", 1, {{"version", status.version()}});
  out.States("rib_state", "1 for the state of the RIB's connection.", status.rib_state());
  const auto lsps = [&](const char* origin, uint32_t all, uint32_t up) {
    const std::string help = "LSPs by origin and state.";
    out.Gauge("lsps", help, up, {{"origin", origin}, {"state", "up"}});
    out.Gauge("lsps", help, all - up, {{"origin", origin}, {"state", "down"}});
  };
  lsps("local", status.lsps() - status.lsps_initiated(),
       status.lsps_up() - status.lsps_initiated_up());
  lsps("pce", status.lsps_initiated(), status.lsps_initiated_up());
  out.Gauge("delegated_lsps", "LSPs that a PCE controls.", status.lsps_delegated());
  const auto probed = [&](const char* state, uint32_t count) {
    out.Gauge("probed_paths", "Segment lists that the RIB probes.", count, {{"state", state}});
  };
  probed("up", status.probed_paths() - status.probed_paths_down());
  probed("down", status.probed_paths_down());
  out.Gauge("pending_operations", "Operations that await the RIB.", status.pending_operations());
  out.Gauge("rib_unsent_bytes", "Bytes queued for the RIB.", input.rib_unsent_bytes);
  out.Gauge("longest_turn_seconds", "The longest turn of the event loop since the start.",
            status.longest_turn_us() / 1e6);
  out.Gauge("longest_turn_cpu_seconds", "The most CPU time that one turn of the loop has taken.",
            input.longest_turn_cpu_seconds);
  out.Gauge("last_reload_successful", "0 if the last reload was refused.",
            input.last_reload_succeeded ? 1 : 0);
  out.Histogram("update_latency_seconds", "From a PCE's request to the RIB's result.",
                status.update_latency());
  out.NamedCounters("", status.counters(), {});
}

void AddPeerMetrics(const v1::PeerInfo& peer, Families& out) {
  const Labels pce = {{"pce", peer.name()}};
  out.States("peer_state", "1 for the state of the session.", peer.state(), pce);
  out.Gauge("peer_overloaded", "1 while the PCE says it is overloaded.", peer.overloaded(), pce);
  out.Gauge("peer_delegated_lsps", "LSPs that the PCE controls.", peer.delegated_lsps(), pce);
  out.Gauge("peer_initiated_lsps", "LSPs that the PCE created.", peer.initiated_lsps(), pce);
  out.Gauge("peer_pending_reports", "LSPs that await a report.", peer.pending_reports(), pce);
  out.Gauge("peer_pending_requests", "Requests that await the PCE.", peer.pending_requests(), pce);
  out.Gauge("peer_unsent_bytes", "Bytes queued for the PCE.", peer.unsent_bytes(), pce);
  out.NamedCounters("peer_", peer.counters(), pce);

  const auto by_type = [&](const char* name, const char* help, const char* direction,
                           const CounterMap& counters) {
    // Errors are keyed "type/value". Without the value, a PCE can cause at most 256 series.
    std::map<std::string, uint64_t> sums;
    for (const auto& [key, count] : counters) sums[key.substr(0, key.find('/'))] += count;
    for (const auto& [type, count] : sums) {
      out.Counter(name, help, count, {pce[0], {"direction", direction}, {"type", type}});
    }
  };
  by_type("peer_messages", "PCEP messages by type.", "sent", peer.messages_sent());
  by_type("peer_messages", "PCEP messages by type.", "received", peer.messages_received());
  by_type("peer_errors", "PCEP errors by Error-Type.", "sent", peer.errors_sent());
  by_type("peer_errors", "PCEP errors by Error-Type.", "received", peer.errors_received());
}

}  // namespace

std::string FormatMetrics(const MetricsInput& input) {
  Families families;
  AddAgentMetrics(input, families);
  for (const v1::PeerInfo& peer : input.peers.peers()) AddPeerMetrics(peer, families);
  return std::move(families).Text();
}

}  // namespace pcc::daemon
