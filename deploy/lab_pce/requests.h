#pragma once

#include <map>
#include <optional>
#include <vector>

#include "deploy/lab_pce/context.h"
#include "pcep/grammar/grammar.h"

namespace lab {

// The stateless half of the PCE: answers PCReq and PCMonReq.
class Requests {
 public:
  explicit Requests(Context& context) : context_(context) {}

  void Handle(const pcep::Message& message);
  // Tells the PCC. While overloaded, requests are turned away.
  void SetOverload(std::optional<uint16_t> seconds);

 private:
  struct Request {
    pcep::Rp rp;
    Objects objects;  // of every fragment
    Demand demand;
    std::vector<Route> routes;
    Objects answer;
  };

  void Admit(const pcep::Unit& unit, std::vector<Request>& requests);
  void SolveSets(std::span<const pcep::Unit> sets, std::vector<Request>& requests);
  void SolveAlone(Request& request);
  void SolveTree(Request& request);
  void ExpandKey(Request& request);
  void AnswerPaths(Request& request, const Plan& plan);
  void AddMetrics(std::span<const pcep::Object> asked, std::span<const Route> routes, bool mdd,
                  Objects& into) const;
  Objects SetResults(std::span<const pcep::Unit> sets, std::span<const Request> requests) const;
  Objects MonitoringHead(const pcep::Message& question) const;
  Objects Health(const pcep::Monitoring& asked, bool specific) const;
  void ReplyToMonitoring(std::span<const Request> requests, const pcep::Message& question);
  void Reply(const Request& request, Objects sets, const pcep::Message& question);

  Context& context_;
  std::map<uint32_t, Objects> fragments_;  // by request id
  std::optional<uint16_t> overload_;
  double last_milliseconds_ = 0;
  struct {
    double count = 0, min = 0, max = 0, sum = 0, squares = 0;
  } timing_;  // of every computation, in milliseconds
};

}  // namespace lab
