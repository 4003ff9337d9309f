#include "agent/ctl/request.h"

#include <absl/strings/ascii.h>
#include <absl/strings/numbers.h>
#include <absl/strings/str_replace.h>
#include <absl/strings/str_split.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <string_view>
#include <utility>

#include "agent/ctl/lsp_text.h"
#include "agent/daemon/message_text.h"
#include "agent/model/try.h"
#include "pcep/wire/text.h"
#include "proto/loader/loader.h"

namespace pcc::ctl {
namespace {

using FlagResult = std::expected<void, std::string>;
using google::protobuf::EnumDescriptor;
template <typename T>
using ListOf = google::protobuf::RepeatedPtrField<T>;

std::unexpected<std::string> BadFlag(std::string_view flag, std::string_view value,
                                     std::string_view expected) {
  return std::unexpected(
      fmt::format("{}: expected {}, not \"{}\"", flag, expected, pcep::Printable(value)));
}

// In any letter case, with "-" or "_".
std::expected<int, std::string> ParseEnumFlag(std::string_view flag, const std::string& text,
                                              const EnumDescriptor& type) {
  const auto plain = [](const std::string& word) {
    return absl::StrReplaceAll(absl::AsciiStrToLower(word), {{"_", "-"}});
  };
  std::vector<std::string> words;
  for (int i = 1; i < type.value_count(); ++i) {
    words.push_back(plain(EnumWord(type, type.value(i)->number())));
    if (words.back() == plain(text)) return type.value(i)->number();
  }
  return BadFlag(flag, text, fmt::format("one of {}", fmt::join(words, ", ")));
}

std::expected<v1::MetricType, std::string> ParseMetricFlag(std::string_view flag,
                                                           const std::string& text) {
  int number = 0;
  if (!absl::SimpleAtoi(text, &number) || number < 1 || number > UINT8_MAX) {
    const auto named = ParseEnumFlag(flag, text, *v1::MetricType_descriptor());
    if (!named) return std::unexpected(named.error());
    number = *named;
  }
  return static_cast<v1::MetricType>(number);
}

bool ParseQuantity(const std::string& text, double& value) {
  return absl::SimpleAtod(text, &value) && std::isfinite(value) && value >= 0;
}

FlagResult SetBandwidthFlag(const std::string& text, v1::Constraints& constraints) {
  if (text.empty()) return {};
  const size_t prefix = std::string_view("kmgt").find(absl::ascii_tolower(text.back()));
  const bool scaled = prefix != std::string_view::npos;
  double value = 0;
  if (!ParseQuantity(text.substr(0, text.size() - (scaled ? 1 : 0)), value)) {
    return BadFlag("--bandwidth", text, "bits a second, such as 100M or 2.5G");
  }
  constraints.set_bandwidth_bps(scaled ? value * std::pow(1000.0, prefix + 1) : value);
  return {};
}

FlagResult AddBoundFlag(const std::string& text, v1::Constraints& constraints) {
  const std::pair<std::string, std::string> parts = absl::StrSplit(text, absl::MaxSplits('=', 1));
  double value = 0;
  if (!ParseQuantity(parts.second, value)) {
    return BadFlag("--bound", text, "METRIC=MAX, such as delay=20000");
  }
  const auto type = ParseMetricFlag("--bound", parts.first);
  if (!type) return std::unexpected(type.error());
  v1::Metric& metric = *constraints.add_metrics();
  metric.set_type(*type);
  metric.set_value(static_cast<float>(value));
  metric.set_bound(true);
  // Whoever sets a bound wants to see how near the path comes.
  metric.set_computed(true);
  return {};
}

// The agent checks addresses; here they only have to be text that the API can carry.
FlagResult CheckTextFlags(std::string_view flag, const std::vector<std::string>& values) {
  for (const std::string& value : values) {
    if (!pcep::IsValidUtf8(value)) return BadFlag(flag, value, "UTF-8 text");
  }
  return {};
}

FlagResult SetHopFlag(std::string_view flag, const std::string& text, v1::Segment& hop) {
  const std::pair<std::string, std::string> parts = absl::StrSplit(text, absl::MaxSplits(':', 1));
  const std::string kind = absl::AsciiStrToLower(parts.first);
  if (kind != "srlg" && kind != "as") {
    hop.set_address(text);
    return CheckTextFlags(flag, {text});
  }
  uint32_t number = 0;
  if (!absl::SimpleAtoi(parts.second, &number)) return BadFlag(flag, text, kind + ":NUMBER");
  kind == "as" ? hop.set_as_number(number) : hop.set_srlg(number);
  return {};
}

// The request without its target: the endpoint, leaves or path key.
std::expected<v1::PathRequest, std::string> CommonRequest(const RequestOptions& options) {
  v1::PathRequest request;
  request.set_source(options.source);
  if (!options.setup_type.empty()) {
    const auto type =
        ParseEnumFlag("--setup-type", options.setup_type, *v1::SetupType_descriptor());
    if (!type) return std::unexpected(type.error());
    request.set_setup_type(static_cast<v1::SetupType>(*type));
  }
  v1::Constraints constraints;
  PCC_RETURN_IF_ERROR(SetBandwidthFlag(options.bandwidth, constraints));
  if (!options.optimize.empty()) {
    const auto type = ParseMetricFlag("--optimize", options.optimize);
    if (!type) return std::unexpected(type.error());
    constraints.set_optimize(*type);
  }
  for (const std::string& bound : options.bounds) {
    PCC_RETURN_IF_ERROR(AddBoundFlag(bound, constraints));
  }
  constraints.set_paths(options.paths);
  if (options.max_delay_difference_us) {
    if (options.paths < 2 && options.leaves.size() < 2) {
      return std::unexpected("--max-delay-difference needs --paths 2 or more, or several leaves");
    }
    constraints.set_max_delay_difference_us(*options.max_delay_difference_us);
  }
  for (const std::string& hop : options.include) {
    PCC_RETURN_IF_ERROR(SetHopFlag("--include", hop, *constraints.add_include()));
    // The hop is loose, so that others may come before it (RFC 7896).
    constraints.mutable_include()->rbegin()->set_loose(true);
  }
  for (const std::string& hop : options.exclude) {
    PCC_RETURN_IF_ERROR(SetHopFlag("--exclude", hop, *constraints.add_exclude()));
  }
  constraints.set_objective_function(options.objective_function);
  if (constraints.ByteSizeLong() != 0) *request.mutable_constraints() = std::move(constraints);
  return request;
}

FlagResult SetPathKeyFlag(const std::string& text, v1::PathKey& out) {
  const std::pair<std::string, std::string> parts = absl::StrSplit(text, absl::MaxSplits('@', 1));
  // "key:" may come first, so that a hop can be copied from a printed path.
  const std::string number = parts.first.starts_with("key:") ? parts.first.substr(4) : parts.first;
  uint32_t key = 0;
  if (!absl::SimpleAtoi(number, &key) || parts.second.empty()) {
    return BadFlag("--path-key", text, "KEY@PCE-ADDRESS, such as 7@192.0.2.100");
  }
  out.set_key(key);
  out.set_pce(parts.second);
  return {};
}

FlagResult AddDiversityFlags(const std::vector<std::string>& kinds, v1::ComputeRequest& request) {
  if (kinds.empty()) return {};
  if (request.requests(0).has_path_key()) {
    return std::unexpected("--diverse does not go with --path-key");
  }
  if (request.requests_size() == 1) *request.add_requests() = request.requests(0);
  v1::RequestSet& set = *request.add_sets();
  for (const std::string& text : kinds) {
    const std::string kind = absl::AsciiStrToLower(text);
    if (kind == "link") {
      set.set_link_diverse(true);
    } else if (kind == "node") {
      set.set_node_diverse(true);
    } else if (kind == "srlg") {
      set.set_srlg_diverse(true);
    } else {
      return BadFlag("--diverse", text, "link, node or srlg");
    }
  }
  return {};
}

FlagResult AddRequestsFromFlags(const RequestOptions& options, v1::ComputeRequest& out) {
  const int kinds = int{!options.endpoints.empty()} + int{!options.leaves.empty()} +
                    int{!options.path_key.empty()};
  if (kinds != 1) return std::unexpected("give one of ENDPOINT, --leaf, --path-key and --file");
  PCC_RETURN_IF_ERROR(CheckTextFlags("ENDPOINT", options.endpoints));
  PCC_RETURN_IF_ERROR(CheckTextFlags("--leaf", options.leaves));
  PCC_RETURN_IF_ERROR(CheckTextFlags("--path-key", {options.path_key}));
  PCC_RETURN_IF_ERROR(CheckTextFlags("--source", {options.source}));
  const auto common = CommonRequest(options);
  if (!common) return std::unexpected(common.error());
  const auto add = [&]() -> v1::PathRequest& { return *out.add_requests() = *common; };
  for (const std::string& endpoint : options.endpoints) add().set_endpoint(endpoint);
  if (!options.leaves.empty()) {
    add().add_leaves()->mutable_addresses()->Assign(options.leaves.begin(), options.leaves.end());
  }
  if (!options.path_key.empty()) {
    PCC_RETURN_IF_ERROR(SetPathKeyFlag(options.path_key, *add().mutable_path_key()));
  }
  return AddDiversityFlags(options.diverse, out);
}

FlagResult LoadRequestFile(const std::string& path, google::protobuf::Message& out) {
  if (const auto loaded = loader::LoadFile(path, out); !loaded) {
    return std::unexpected(loaded.error().ToString());
  }
  return {};
}

// Collects lines, each made safe for a terminal.
class AnswerText {
 public:
  void Heading(std::string_view text) { text_ += pcep::Printable(text) + "\n"; }
  // An empty value adds nothing.
  void Field(std::string_view label, std::string_view value, int depth = 1) {
    if (value.empty()) return;
    Heading(fmt::format("{:{}}{:<{}} {}", "", 2 * depth, std::string(label) + ":", 16 - 2 * depth,
                        value));
  }

  void Metrics(std::string_view label, const ListOf<v1::Metric>& metrics, int depth = 1) {
    std::vector<std::string> words;
    for (const v1::Metric& metric : metrics) {
      words.push_back(
          fmt::format("{}{}{}", Word(metric.type()), metric.bound() ? "<=" : "=", metric.value()));
    }
    Field(label, fmt::to_string(fmt::join(words, " ")), depth);
  }

  void Path(int number, const v1::ComputedPath& computed) {
    v1::LspState state;
    const v1::Path& path = *state.add_paths() = computed.path();
    std::string text = RouteSummary(state);
    if (path.has_weight()) text += fmt::format(", weight {}", path.weight());
    if (computed.secondary()) text += ", from its branching point";
    if (computed.reverse()) text += ", reverse";
    Field(fmt::format("Path {}", number), text);
    Metrics("Metrics", computed.metrics(), 2);
    Field("Attributes", FieldsText(computed.attributes()), 2);
    Field("Layers", FieldsText(computed.inter_layer()), 2);
  }

  void Reports(const ListOf<v1::PceReport>& reports, bool name_requests) {
    for (const v1::PceReport& report : reports) {
      std::string text = report.address();
      if (name_requests && report.has_request()) {
        text += fmt::format(", for request {}", report.request() + 1);
      }
      text += report.has_overload_seconds()
                  ? fmt::format(", overloaded for {} s", report.overload_seconds())
                  : ", alive";
      Field("PCE", text);
      if (!report.has_processing_time()) continue;
      const v1::ProcessingTime& time = report.processing_time();
      Field("Processing",
            fmt::format("{} ms{} (min {}, average {}, max {}, variance {})", time.current_ms(),
                        time.estimated() ? ", estimated" : "", time.min_ms(), time.average_ms(),
                        time.max_ms(), time.variance_ms()),
            2);
    }
  }

  void Notifications(const ListOf<v1::PcepNotification>& notifications) {
    for (const v1::PcepNotification& note : notifications) {
      std::string text = fmt::format("{} ({}/{})", note.description(), note.type(), note.value());
      if (note.has_overload_seconds()) text += fmt::format(", for {} s", note.overload_seconds());
      Field("Notification", text);
    }
  }

  std::string Take() { return std::move(text_); }

 private:
  std::string text_;
};

}  // namespace

std::expected<v1::ComputeRequest, std::string> BuildComputeRequest(const RequestOptions& options) {
  v1::ComputeRequest request;
  if (options.file.empty()) {
    PCC_RETURN_IF_ERROR(AddRequestsFromFlags(options, request));
  } else if (options !=
             RequestOptions{.pce = options.pce, .file = options.file, .monitor = options.monitor}) {
    return std::unexpected("only --pce and --monitor go with --file");
  } else {
    PCC_RETURN_IF_ERROR(LoadRequestFile(options.file, request));
  }
  PCC_RETURN_IF_ERROR(CheckTextFlags("--pce", {options.pce}));
  if (!options.pce.empty()) request.set_pce(options.pce);
  if (options.monitor) request.mutable_monitoring();
  return request;
}

std::expected<v1::MonitorRequest, std::string> BuildMonitorRequest(const MonitorOptions& options) {
  v1::MonitorRequest request;
  if (options.file.empty()) {
    PCC_RETURN_IF_ERROR(CheckTextFlags("--chain", options.chain));
    PCC_RETURN_IF_ERROR(CheckTextFlags("ENDPOINT", options.endpoints));
    v1::Monitoring& asked = *request.mutable_monitoring();
    asked.set_liveness(options.liveness);
    asked.set_processing_time(options.processing_time);
    asked.set_overload(options.overload);
    asked.mutable_chain()->Assign(options.chain.begin(), options.chain.end());
    for (const std::string& to : options.endpoints) request.add_requests()->set_endpoint(to);
  } else if (options != MonitorOptions{.pce = options.pce, .file = options.file}) {
    return std::unexpected("only --pce goes with --file");
  } else {
    PCC_RETURN_IF_ERROR(LoadRequestFile(options.file, request));
  }
  PCC_RETURN_IF_ERROR(CheckTextFlags("--pce", {options.pce}));
  if (!options.pce.empty()) request.set_pce(options.pce);
  return request;
}

std::string FormatComputeResponse(const v1::ComputeResponse& response) {
  AnswerText text;
  int number = 0;
  for (const v1::PathResponse& answer : response.responses()) {
    text.Heading(
        fmt::format("Request {} ({}, id {}) to {}: {}", ++number, Word(answer.setup_type()),
                    answer.request_id(), response.pce(),
                    absl::StrReplaceAll(Word(answer.outcome()), {{"_", " "}, {"-", " "}})));
    text.Field("Reason", answer.reason());
    for (int i = 0; i < answer.paths_size(); ++i) text.Path(i + 1, answer.paths(i));
    text.Metrics("Overall", answer.metrics());
    text.Field("Unreachable", fmt::to_string(fmt::join(answer.unreachable_leaves(), " ")));
    text.Metrics("Unmet", answer.no_path().unmet_metrics());
    text.Field("Unmet", FieldsText(answer.no_path().unmet()));
    if (answer.objective_function() != 0) {
      text.Field("Objective", std::to_string(answer.objective_function()));
    }
    text.Notifications(answer.notifications());
    text.Reports(answer.monitoring(), /*name_requests=*/false);
  }
  for (const v1::SetResponse& set : response.sets()) {
    std::vector<uint32_t> numbers;
    for (const uint32_t position : set.requests()) numbers.push_back(position + 1);
    text.Heading(fmt::format("Set of requests {}", fmt::join(numbers, ", ")));
    text.Metrics("Metrics", set.metrics());
    if (set.objective_function() != 0) {
      text.Field("Objective", std::to_string(set.objective_function()));
    }
  }
  return text.Take();
}

std::string FormatMonitorResponse(const v1::MonitorResponse& response) {
  AnswerText text;
  text.Heading(response.pce() + (!response.errors().empty()          ? " refused the question"
                                 : !response.notifications().empty() ? " cancelled the question"
                                 : response.incomplete()             ? " answered in part"
                                                                     : " answered"));
  text.Reports(response.reports(), /*name_requests=*/true);
  for (const v1::PcepError& error : response.errors()) {
    text.Field("Error",
               fmt::format("{} ({}/{})", error.description(), error.type(), error.value()));
  }
  text.Notifications(response.notifications());
  return text.Take();
}

bool Succeeded(const v1::ComputeResponse& response) {
  return std::ranges::all_of(response.responses(), [](const v1::PathResponse& answer) {
    return answer.outcome() == v1::PATH_OUTCOME_FOUND;
  });
}

bool Succeeded(const v1::MonitorResponse& response) {
  return response.errors().empty() && response.notifications().empty();
}

}  // namespace pcc::ctl
