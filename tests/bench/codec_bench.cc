// The codec and grammar on the messages that dominate a session.
#include <benchmark/benchmark.h>

#include "pcep/grammar/grammar.h"
#include "pcep/wire/codec.h"

namespace pcep {
namespace {

constexpr Address kHeadend = Address::FromIpv4(0xC0000201);
constexpr Address kEndpoint = Address::FromIpv4(0xC0000203);

Ero ThreeLabels() {
  return {{SrSubobject::FromLabel(16002), SrSubobject::FromLabel(16003),
           SrSubobject::FromLabel(16004)}};
}

// SR policy reports, 100 to a message, as in a state synchronisation.
void EncodeReports(benchmark::State& state) {
  constexpr uint32_t kReports = 100;
  const Srp srp{.path_setup_type = PathSetupType::kSrMpls};
  Lsp lsp{.delegate = true,
          .sync = true,
          .symbolic_name = "policy-123456/computed",
          .identifiers = {{kHeadend, 1, 1, kHeadend, kEndpoint}}};
  const Association association{.type = association_types::kSrPolicy,
                                .id = 1,
                                .source = kHeadend,
                                .policy_id = {{100, kEndpoint}},
                                .policy_name = "policy-123456",
                                .candidate_path_id = {{30, 0, kHeadend, 1}},
                                .candidate_path_name = "computed",
                                .preference = 200};
  const Ero ero = ThreeLabels();
  Bytes buffer;
  for ([[maybe_unused]] auto iteration : state) {
    buffer.clear();
    Writer writer(buffer);
    writer.BeginMessage(MessageType::kPcRpt);
    for (lsp.plsp_id = 1; lsp.plsp_id <= kReports; ++lsp.plsp_id) {
      Write(writer, srp);
      Write(writer, lsp);
      Write(writer, association);
      Write(writer, ero);
    }
    if (!writer.EndMessage()) state.SkipWithError("the message was refused");
    benchmark::DoNotOptimize(buffer.data());
  }
  state.SetItemsProcessed(state.iterations() * kReports);
}
BENCHMARK(EncodeReports);

Message Update() {
  return {MessageType::kPcUpd,
          {Srp{.srp_id = 1, .path_setup_type = PathSetupType::kSrMpls},
           Lsp{.plsp_id = 1, .delegate = true}, ThreeLabels(), Metric{.type = 2, .value = 30}}};
}

void DecodeUpdate(benchmark::State& state) {
  const Bytes bytes = Encode(Update()).value();
  Message message;
  for ([[maybe_unused]] auto iteration : state) {
    if (!Decode(bytes, message)) state.SkipWithError("the message did not decode");
  }
}
BENCHMARK(DecodeUpdate);

// With argument 1, an ASSOCIATION is out of place, which takes the tolerant path.
void SplitUpdate(benchmark::State& state) {
  Message message = Update();
  if (state.range(0) != 0) message.Add(Association{});
  std::vector<Unit> units;
  for ([[maybe_unused]] auto iteration : state) Split(message, GrammarMode::kTolerant, units);
  if (units.front().verdict.refused()) state.SkipWithError("the message was refused");
}
BENCHMARK(SplitUpdate)->Arg(0)->Arg(1);

// The worst that a peer can send: every object is a request to be refused.
void SplitRefusedRequests(benchmark::State& state) {
  const Message message{MessageType::kPcRep, std::vector<Object>(state.range(0), Rp{})};
  std::vector<Unit> units;
  for ([[maybe_unused]] auto iteration : state) Split(message, GrammarMode::kTolerant, units);
  state.SetItemsProcessed(state.iterations() * state.range(0));
}
BENCHMARK(SplitRefusedRequests)->Arg(50)->Arg(5000);

}  // namespace
}  // namespace pcep
