// How a model PCE answers a PCReq.
#include "tests/sim/model_pce.h"

namespace pcc::sim {

using pcep::MessageType;

ModelPce::Reply ModelPce::AnyBadReply() {
  using enum Reply;
  return stage_.OneOf(
      {kNoPath, kNoPath, kUnavailable, kOverload, kCancel, kError, kError, kSilence, kBadRoute});
}

void ModelPce::OnRequest(ObjectSpan request) {
  const std::string lsp = LspEndingAt(pcep::First<pcep::EndPoints>(request)->destination);
  // RFC 8231 section 5.8.1. An operator's one-off request is about no LSP.
  if (first_sync_open_ && !lsp.empty()) {
    stage_.Violate("sync-comes-first", "{} is asked for {} before its sync", name_, lsp);
  }
  if (stage_.settled && unexplained_.contains(lsp)) {
    stage_.Violate("refusal-has-cause", "{} is asked for {} again, and was not told why", name_,
                   lsp);
  }
  Later(stage_.Latency(),
        [this, copy = std::vector(request.begin(), request.end())] { Answer(copy); });
}

void ModelPce::Answer(const std::vector<pcep::Object>& request) {
  const pcep::Rp& asked = *pcep::First<pcep::Rp>(request);
  const auto* lsp = pcep::First<pcep::Lsp>(request);
  const pcep::Rp rp{.request_id = asked.request_id, .path_setup_type = asked.path_setup_type};
  stage_.Note("path requests");
  if (!computes_) return;
  Reply reply = stage_.calm || stage_.Percent(65) ? habit_ : AnyBadReply();
  if (!terms_.For(SetupTypeOf(request)).allowed) reply = Reply::kNoPath;
  switch (reply) {
    case Reply::kRoute:
    case Reply::kBadRoute:
      return AnswerWithRoute(request, rp, reply == Reply::kBadRoute);
    case Reply::kNoPath:
      return Send({MessageType::kPcRep, {{rp, pcep::kMandatory}, pcep::NoPath{}}});
    case Reply::kUnavailable:
      return Send(
          {MessageType::kPcRep,
           {{rp, pcep::kMandatory}, pcep::NoPath{.vector = pcep::no_path_bits::kPceUnavailable}}});
    case Reply::kOverload:
      overloaded_ = true;
      return Send({MessageType::kPcNtf,
                   {rp, pcep::Notification{.code = pcep::notifications::kOverloaded}}});
    case Reply::kCancel:
      return Send({MessageType::kPcNtf,
                   {rp, pcep::Notification{.code = pcep::notifications::kPceCancelsRequests}}});
    case Reply::kError: {
      // Types 3 to 5 object to what the LSP asks for.
      const auto code = stage_.OneOf<pcep::ErrorCode>({{4, 4}, {5, 1}, {6, 1}, {10, 11}});
      if (lsp != nullptr && code.type <= 5) declined_.insert(lsp->plsp_id);
      return Send({MessageType::kPcErr, {rp, pcep::PcepError{code}}});
    }
    case Reply::kSilence:
      return;
  }
}

void ModelPce::AnswerWithRoute(ObjectSpan request, const pcep::Rp& rp, bool bad) {
  const auto* lsp = pcep::First<pcep::Lsp>(request);
  pcep::Message reply{MessageType::kPcRep, {{rp, pcep::kMandatory}}};
  RepeatPolicy(request, reply);
  AddPaths(SetupTypeOf(request), lsp != nullptr && lsp->multipath ? lsp->multipath->max_paths : 1,
           reply);
  AddMetrics(bad, reply);
  witness_.NoteOffer({.pce = name_, .session = connections_}, reply);
  if (bad && stage_.settled && BoundIn(request, pcep::metric_types::kTe)) {
    stage_.Note("replies that must be refused");
    unexplained_[LspEndingAt(pcep::First<pcep::EndPoints>(request)->destination)] = rp.request_id;
  }
  Send(reply);
}

}  // namespace pcc::sim
