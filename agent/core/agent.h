// The PCC without sockets or a clock. Bytes, RIB messages and the time go in; bytes, RIB messages
// and events come out through the Host. One thread calls everything.
//
// It wires the parts, each of which is a folder that uses only those below it:
//
//   admin        queries, actions, preview, one-off requests
//   control      decisions about one LSP: who owns it, whom to ask, whether to accept a route
//   pce   rib    one PCE's sessions, sync and reports  |  the RIB's stream and operations
//   translate    PCEP objects and API messages to and from the model
//   model        the LSP, its table, capabilities, settings
//
// Inputs only record what happened. After any input, admin call or drained socket, call Poll.
// Read Agent::Poll in agent.cc next, for the order of one turn, and then control/control.h.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "agent/core/host.h"
#include "agent/model/failure.h"
#include "agent/model/settings.h"
#include "pcc/v1/admin.pb.h"
#include "pcc/v1/rib.pb.h"

namespace pcc {

class Agent {
 public:
  // The seed drives the jitter of back-offs.
  Agent(Settings settings, Host& host, uint64_t seed, Time now);
  ~Agent();

  // Does one slice of the pending work. Returns when to call again: a time not after `now` if work
  // remains, kNever if only an input can cause any.
  Time Poll(Time now);

  // Applies the difference, and returns it in words.
  std::vector<std::string> Reconfigure(Settings settings, Time now);
  // Closes every session and fails every call in flight. Forwarding is left as it is.
  void Shutdown(Time now);

  void OnConnected(LinkId link, const pcep::Address& local, Time now);
  void OnTlsEstablished(LinkId link, Time now);
  void OnBytes(LinkId link, std::span<const uint8_t> bytes, Time now);
  void OnDisconnected(LinkId link, const std::string& reason, Time now);

  // The messages of the one RIB stream, from its Hello on. On a Failure, end the stream with that
  // status and call OnRibClosed. Choosing between two streams is the caller's job: it closes the
  // older one before it passes on the newer one's Hello, and checks that Hello first.
  static Outcome<void> CheckHello(const v1::Hello& hello);
  // It takes up to `most_entries` of a batch. While AmidRibMessage(), pass the same message again.
  Outcome<void> OnRibMessage(const v1::RibMessage& message, Time now,
                             size_t most_entries = SIZE_MAX);
  bool AmidRibMessage() const;
  void OnRibClosed(Time now);

  // The Admin service; see admin.proto. A Done is called exactly once, possibly before the method
  // returns, and must not call the agent.
  v1::AgentStatus GetStatus() const;
  Outcome<v1::ListPeersResponse> ListPeers(const v1::ListPeersRequest& request, Time now) const;
  Outcome<v1::LspInfo> GetLsp(const v1::GetLspRequest& request) const;
  Outcome<Pager<v1::ListLspsResponse>> ListLsps(const v1::ListLspsRequest& request) const;
  Outcome<Pager<v1::ListPoliciesResponse>> ListPolicies(const v1::ListLspsRequest& request) const;
  void PreviewCapabilities(const v1::PreviewCapabilitiesRequest& request,
                           Done<v1::PreviewCapabilitiesResponse> done);
  CallId Compute(const v1::ComputeRequest& request, Done<v1::ComputeResponse> done, Time now);
  CallId Monitor(const v1::MonitorRequest& request, Done<v1::MonitorResponse> done, Time now);
  // A call that has ended is ignored.
  void Cancel(CallId call, Time now);
  Outcome<v1::ResetSessionResponse> ResetSession(const v1::ResetSessionRequest& request, Time now);
  Outcome<v1::RevokeResponse> Revoke(const v1::RevokeRequest& request, Time now);
  Outcome<v1::RedelegateResponse> Redelegate(const v1::RedelegateRequest& request, Time now);
  Outcome<v1::ReoptimizeResponse> Reoptimize(const v1::ReoptimizeRequest& request, Time now);

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace pcc
