// The PCE that drives the load. It keeps its own table of what each policy should be, and checks
// every report against it.
#pragma once

#include <atomic>
#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "tests/bench/load/link.h"
#include "tests/bench/load/messages.h"

namespace bench {

struct PceOptions {
  uint8_t host = 1;        // See Listener.
  std::string tls_folder;  // See Link::AcceptTls(). Empty for plain TCP.
  // False for a PCC that has no data plane here, and so cannot bring a path up.
  bool require_up = true;
};

struct Pace {
  uint32_t count = 0;
  uint32_t window = 1;  // Requests outstanding. With 1, each round trip is timed.
  double seconds = 60;  // No request is sent later than this.
  bool wake = false;    // Send a Keepalive after each 0.5 ms of silence.
};

class Pce {
 public:
  explicit Pce(PceOptions options);

  uint16_t port() const { return listener_.port(); }

  // Ends any session, accepts the next, and expects exactly `lsps` in its synchronisation.
  Figures Synchronize(uint32_t lsps);
  void AwaitDelegations(uint32_t lsps);
  void AwaitLabel(uint32_t policy, uint32_t label);
  void AwaitMsd(uint32_t msd);
  void AwaitClose();
  // Reads until the PCC falls silent. Gives the "messages" and "bytes" since the last call.
  Figures Settle();
  // Reads until `leader` is `finished` and both have been told of the same labels.
  void Follow(const Pce& leader, const std::atomic<bool>& finished);

  // Each gives "rate" and "count", and with a window of 1 "median" and "p99".
  Figures Update(Pace pace);
  Figures Create(uint32_t first_policy, const Pace& pace);
  Figures Remove(uint32_t first_policy, const Pace& pace);
  // Expects a PCErr for the creation of this policy, and gives its "type" and "value".
  Figures CreateRefused(uint32_t policy);

  uint32_t LabelOf(uint32_t policy) { return PolicyAt(policy).label; }

 private:
  struct Policy {
    uint32_t label = 0;
    uint32_t plsp_id = 0;
    bool delegated = false;
  };
  struct Request {
    uint32_t policy = 0;
    uint32_t plsp_id = 0;  // 0 for a creation.
    uint32_t label = 0;    // 0 for a removal.
    bool answered = false;
  };

  // `write` puts request number n in the outbox, with the given SRP-ID.
  Figures Drive(const Pace& pace, const std::function<Request(uint32_t n, uint32_t srp_id)>& write);
  void Until(const char* what, const std::function<bool()>& holds, bool wake = false);
  void Flush();
  void Read();
  void OnMessage(const pcep::Message& message);
  void OnReport(const Report& report);
  void OnAnswer(const Report& report, Request& request);
  void Record(uint32_t number, const Report& report);
  Policy& PolicyAt(uint32_t number);

  PceOptions options_;
  Listener listener_;
  std::unique_ptr<Link> link_;
  Outbox outbox_;
  std::vector<Report> reports_;
  std::vector<Policy> policies_;
  std::deque<Request> requests_;  // From the oldest that is unanswered, in order of SRP-ID.
  uint32_t oldest_srp_id_ = 1;
  bool refusal_expected_ = false;
  pcep::ErrorCode refusal_;

  struct Session {
    bool tls_offered = false;
    std::optional<Clock::time_point> opened;
    bool has_association = false;
    bool synchronized = false;
    bool closed = false;
    uint32_t msd = 0;
    uint32_t synchronized_lsps = 0;
    uint32_t delegated_lsps = 0;
    uint64_t messages = 0;
    uint64_t bytes = 0;
    std::vector<bool> ids_in_use = std::vector<bool>(pcep::kMaxPlspId + 1);
  } session_;
};

}  // namespace bench
