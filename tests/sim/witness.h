// Compares what the PCEs have said with what the agent gives the RIB.
//
// Every route and every bandwidth that a model PCE makes up is unique, so an operation can be
// traced to the message that it came from. The operation is judged by what the agent had been told
// by the RIB when it sent it.
#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <unordered_map>

#include "tests/sim/model_rib.h"
#include "tests/sim/protocol.h"
#include "tests/sim/stage.h"

namespace pcc::sim {

// One PCRep, PCUpd or PCInitiate that gives an LSP routes or terms.
struct Offer {
  pcep::MessageType message;
  std::string pce;
  uint64_t session = 0;
  // It lacks the A flag, and the operator lets this PCE shut LSPs.
  bool shuts = false;

  size_t paths = 0;
  size_t depth = 0;
  double bandwidth_bps = 0;
  float te_metric = 0;
  std::optional<float> te_bound;
  float delay_difference_us = 0;
  bool foreign_headend = false;
  pcep::Address policy_endpoint;
  pcep::Address destination;

  // The constraints that were configured when the RIB was first given it.
  std::optional<std::string> basis;
  // A PCE other than its own has held the LSP while it had these routes.
  bool adopted = false;
  // Any PCE has.
  bool delegated = false;
};

class Witness {
 public:
  Witness(Stage& stage, const ModelRib& rib) : stage_(stage), rib_(rib) {}

  // Fills in the rest of `offer` from the message.
  const Offer& NoteOffer(Offer offer, const pcep::Message& message);
  // A PCE has sent what may rightly take the LSP's paths away, or shut it.
  void AllowTeardown(const std::string& name) { torn_down_.insert(name); }
  void AllowShutdown(const std::string& name) { shut_.insert(name); }

  void OnRibMessage(const v1::RibMessage& message);
  void OnOperation(const v1::Operation& operation);
  void OnReport(const std::string& pce, ObjectSpan report);
  void OnRequest(const std::string& pce, ObjectSpan request);

  // Null unless a PCE gave the LSP its present routes, or this bandwidth.
  const Offer* SourceOfRoutes(const v1::Lsp& lsp) const;
  const Offer* SourceOfBandwidth(double bps) const;
  // It is dynamic, and has no route, a broken one, one that breaks its delay difference bound, or
  // one that was asked for with other constraints.
  bool LacksRoute(const ModelRib::Entry& entry) const;

  // The search for its route may never end.
  bool KeepsSearching(const ModelRib::Entry& entry) const;

  // Begins anew the record of who is asked for which route, and how often.
  void WatchSearches();
  bool WasAsked(const std::string& pce, const std::string& name) const {
    return asked_.contains({pce, name});
  }
  // The most steps that the search for any one LSP's route has taken in a second, on average.
  double BusiestSearch() const;

 private:
  Offer* Find(uint64_t route) const;
  void NoteActivity(const std::string& name, bool is_step);
  void CheckInstruction(const std::string& name, const v1::Lsp& lsp, const v1::Update& route);
  void CheckTerms(const v1::Lsp& lsp, const v1::Update& route, const Offer* offer);
  void CheckArrival(const v1::Lsp& lsp, const v1::Update& route, const Offer& offer);
  const char* WhyInadmissible(const v1::Lsp& lsp, const Offer& offer) const;

  Stage& stage_;
  const ModelRib& rib_;
  std::deque<Offer> offers_;
  std::unordered_map<uint64_t, Offer*> by_route_;
  std::map<double, Offer*> by_bandwidth_;
  std::set<std::string> torn_down_;
  std::set<std::string> shut_;

  // What the agent has been told by the RIB, and the LSP of each operation that awaits its result.
  std::map<std::string, v1::Lsp> told_;
  std::map<uint64_t, v1::Operation> operations_;

  Time watching_since_;
  std::set<std::pair<std::string, std::string>> asked_;
  std::map<std::string, uint32_t> search_steps_;
};

// Those that the RIB acts on.
inline const v1::Constraints& ConstraintsInForce(const v1::Lsp& lsp, const v1::Update& route) {
  return route.has_constraints() ? route.constraints() : lsp.constraints();
}

}  // namespace pcc::sim
