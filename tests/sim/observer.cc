#include "tests/sim/observer.h"

#include "pcep/wire/codec.h"

namespace pcc::sim {

void Observer::OnAgentBytes(pcep::ByteView bytes) {
  while (!bytes.empty()) {
    const size_t length = pcep::FrameLength(bytes).value_or(0);
    if (length == 0 || !pcep::Decode(bytes.first(length), message_) ||
        pcep::FirstFault(message_.objects) != nullptr) {
      return stage_.Violate("grammar", "the agent sent {} a malformed message", pce_);
    }
    OnMessage(message_);
    bytes = bytes.subspan(length);
  }
}

void Observer::OnMessage(const pcep::Message& message) {
  using pcep::MessageType;
  if (message.type == MessageType::kKeepalive) return;
  pcep::Split(message, pcep::GrammarMode::kStrict, units_);
  for (const pcep::Unit& unit : units_) {
    if (stage_.tracing()) {
      stage_.Trace("agent > {}  {}{}", pce_, pcep::Name(message.type), Sketch(unit.objects));
    }
    if (!unit.verdict.conforming()) return stage_.Violate("grammar", "{}", unit.verdict.ToString());
    if (const auto* open = unit.First<pcep::Open>()) {
      agent_tlvs_ = open->tlvs;
      agent_refreshes_ = open->flags != 0;
      Renegotiate();
    } else if (const auto* note = unit.First<pcep::Notification>();
               note != nullptr && note->code == pcep::notifications::kOpenRefresh) {
      if (!agent_refreshes_ || !pce_refreshes_) {
        stage_.Violate("capability-use", "{} got an Open Refresh without the R flags", pce_);
      }
      agent_tlvs_ = note->tlvs;
      Renegotiate();
      stage_.last_message = stage_.last_activity = stage_.now();
    } else if (unit.kind == pcep::UnitKind::kReport || unit.kind == pcep::UnitKind::kRequest) {
      CheckTerms(unit.objects);
      unit.kind == pcep::UnitKind::kReport ? OnReport(unit.objects) : OnRequest(unit.objects);
    }
  }
}

void Observer::CheckTerms(ObjectSpan unit) {
  const char* misuse = "a session that is not open";
  for (const Terms& terms : terms_) {
    misuse = Misuse(unit, terms);
    if (misuse == nullptr) return;
  }
  stage_.Violate("capability-use", "{} was sent {}, which is not negotiated:{}", pce_, misuse,
                 Sketch(unit));
}

void Observer::OnRequest(ObjectSpan request) {
  witness_.OnRequest(pce_, request);
  // RFC 8231 section 5.8.3.
  const auto* lsp = pcep::First<pcep::Lsp>(request);
  if (lsp != nullptr && delegated_.contains(lsp->plsp_id)) {
    stage_.Violate("single-delegation", "{} got a PCReq for an LSP that it holds", pce_);
  }
  // RFC 5440 section 6.4: what follows an RRO is the old bandwidth.
  bool after_route = false;
  for (const pcep::Object& object : request) {
    after_route |= object.As<pcep::Rro>() != nullptr;
    const auto* bandwidth = object.As<pcep::Bandwidth>();
    if (after_route && bandwidth != nullptr && !bandwidth->existing) {
      stage_.Violate("grammar", "the requested bandwidth follows an RRO:{}", Sketch(request));
    }
  }
}

void Observer::OnReport(ObjectSpan report) {
  witness_.OnReport(pce_, report);
  const pcep::Lsp& lsp = *pcep::First<pcep::Lsp>(report);
  const std::string name = lsp.symbolic_name.value_or("");
  if (lsp.plsp_id == 0) {
    synced_ = true;
    return;
  }
  reported_.insert(lsp.plsp_id);
  inherited_.erase(lsp.plsp_id);
  if (lsp.remove || !lsp.delegate) {
    delegated_.erase(lsp.plsp_id);
  } else {
    delegated_[lsp.plsp_id] = name;
    for (const Observer* other : open_) {
      if (other == this || !other->Holds(lsp.plsp_id, name)) continue;
      stage_.Violate("single-delegation", "{} is delegated to {} before it is revoked from {}",
                     name, pce_, other->pce_);
    }
  }

  const bool up = lsp.operational == pcep::OperationalState::kUp ||
                  lsp.operational == pcep::OperationalState::kActive;
  if (!up || lsp.remove) return;
  for (const pcep::Object& object : report) {
    const auto* ero = object.As<pcep::Ero>();
    if (ero != nullptr && !rib_.Confirmed(name, RouteKey(*ero))) {
      stage_.Violate("up-is-confirmed", "{} was told that {} is up on a route that the RIB is not",
                     pce_, name);
    }
  }
}

bool Observer::Holds(uint32_t plsp_id, const std::string& name) const {
  const auto has = [&](const std::map<uint32_t, std::string>& names) {
    const auto found = names.find(plsp_id);
    return found != names.end() && found->second == name;
  };
  // A PCE that has withdrawn its U flag has given up every delegation.
  const auto updates = [](const Terms& terms) { return terms.flags.update; };
  return std::ranges::all_of(terms_, updates) &&
         (has(delegated_) || (established_ && synced_ && has(inherited_)));
}

void Observer::OnPceTlvs(const pcep::OpenTlvs& tlvs, bool open_refresh) {
  pce_tlvs_.push_back(tlvs);
  pce_refreshes_ = open_refresh;
  Renegotiate();
}

void Observer::SetRefreshesRead(size_t count) {
  for (; refreshes_read_ < count; ++refreshes_read_) {
    if (pce_tlvs_.at(refreshes_read_ + 1).stateful && pce_tlvs_[refreshes_read_].stateful) continue;
    delegated_.clear();
    inherited_.clear();
  }
  Renegotiate();
}

void Observer::Inherit(const LspDatabase& database) {
  synced_ |= database.synced();
  for (const auto& [id, known] : database.lsps()) {
    if (known.lsp().delegate && !reported_.contains(id)) {
      inherited_[id] = known.lsp().symbolic_name.value_or("");
    }
  }
}

void Observer::Renegotiate() {
  terms_.clear();
  for (size_t i = refreshes_read_; i < pce_tlvs_.size(); ++i) {
    terms_.push_back(Agree(agent_tlvs_, pce_tlvs_[i]));
  }
}

}  // namespace pcc::sim
