// `pccctl request` and `pccctl monitor`: from flags to a request, and from the answer to text.
// Each comment gives the flag and its help text.
#pragma once

#include <cstdint>
#include <expected>
#include <optional>
#include <string>
#include <vector>

#include "pcc/v1/compute.pb.h"

namespace pcc::ctl {

struct RequestOptions {
  // --pce: the PCE to ask; by default the most preferred usable one
  std::string pce;
  // --file: a whole ComputeRequest in YAML or JSON; only --pce and --monitor go with it
  std::string file;

  // ENDPOINT... (positional): one request for each
  std::vector<std::string> endpoints;
  // --leaf (repeatable): a leaf of a point-to-multipoint tree
  std::vector<std::string> leaves;
  // --path-key: KEY@PCE-ADDRESS to expand
  std::string path_key;
  // --source: by default the router's address
  std::string source;
  // --setup-type: sr-mpls, srv6 or rsvp-te
  std::string setup_type;

  // --bandwidth: bits a second, such as 100M or 2.5G
  std::string bandwidth;
  // --optimize: the metric to minimise, such as igp, te, hops or delay
  std::string optimize;
  // --bound (repeatable): METRIC=MAX, such as delay=20000 (microseconds) or hops=6
  std::vector<std::string> bounds;
  // --paths: how many paths to compute, at most
  uint32_t paths = 0;
  // --max-delay-difference: between the paths or branches, in microseconds
  std::optional<float> max_delay_difference_us;
  // --include (repeatable): an address or prefix to pass, in order
  std::vector<std::string> include;
  // --exclude (repeatable): an address, a prefix, srlg:N or as:N to avoid
  std::vector<std::string> exclude;
  // --objective-function: a code of RFC 5541
  uint32_t objective_function = 0;
  // --diverse (repeatable): link, node or srlg; with one endpoint, asks for two paths to it
  std::vector<std::string> diverse;
  // --monitor: also ask for the PCE's processing time and load
  bool monitor = false;

  bool operator==(const RequestOptions&) const = default;
};

struct MonitorOptions {
  // --pce: as above
  std::string pce;
  // --file: a whole MonitorRequest in YAML or JSON; only --pce goes with it
  std::string file;
  // --liveness, --processing-time, --overload: what to ask about; by default all
  bool liveness = false;
  bool processing_time = false;
  bool overload = false;
  // --chain (repeatable): the address of a PCE to ask, in order
  std::vector<std::string> chain;
  // ENDPOINT... (positional): ask about computing a path to each, rather than in general
  std::vector<std::string> endpoints;

  bool operator==(const MonitorOptions&) const = default;
};

// An error is one line, safe for a terminal.
std::expected<v1::ComputeRequest, std::string> BuildComputeRequest(const RequestOptions& options);
std::expected<v1::MonitorRequest, std::string> BuildMonitorRequest(const MonitorOptions& options);

// Whole lines, safe for a terminal.
std::string FormatComputeResponse(const v1::ComputeResponse& response);
std::string FormatMonitorResponse(const v1::MonitorResponse& response);

// For the exit status: every request has a path; the PCE neither refused nor cancelled.
bool Succeeded(const v1::ComputeResponse& response);
bool Succeeded(const v1::MonitorResponse& response);

}  // namespace pcc::ctl
