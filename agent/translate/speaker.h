// This folder turns PCEP objects and API messages into the model and back, by pure functions:
//
//   PCE  -> repairs -> route_reader, policy_reader, terms_reader -> model
//   PCE  <- lsp_encoder <- view <- model
//   RIB <-> lsp_api, checkpoint <-> model
//   the router's capabilities and the PCE's Open -> capabilities -> Negotiated
//   the configuration file -> config -> Settings
//
// routes, constraints, associations and bindings each convert one part of an LSP, both ways. Read
// route_reader.h next for what comes from a PCE, or view.h for what goes to it.
//
// A Speaker is all that the readers may know of the PCE whose message they read.
#pragma once

#include <cstdint>

#include "agent/model/negotiated.h"
#include "agent/model/settings.h"

namespace pcc {

struct MetricPolicy {
  uint8_t delay_difference_metric;
  bool delay_difference_allowed;
};

inline MetricPolicy MetricPolicyFor(const Settings& agent, const PeerSettings& peer,
                                    v1::SetupType type) {
  return {peer.link.code_points.delay_difference_metric, !agent.RefusesDelayDifference(type)};
}

struct Speaker {
  bool has(Negotiated::Feature feature) const { return negotiated.has(feature); }
  bool strict() const { return peer.switches.strict; }
  MetricPolicy MetricsFor(v1::SetupType type) const { return MetricPolicyFor(agent, peer, type); }

  const Settings& agent;
  const PeerSettings& peer;
  const Negotiated& negotiated;
  // `negotiated` plus what we have withdrawn in this session, which the PCE may not have heard of
  // yet.
  const Negotiated& ever;
  // We have advertised SR policies in some encoding, and still would.
  bool offers_policies;
};

}  // namespace pcc
