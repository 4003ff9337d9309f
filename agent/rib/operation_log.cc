#include "agent/rib/operation_log.h"

#include <algorithm>
#include <map>
#include <utility>

namespace pcc {

const SharedTerms& OperationLog::LatestTerms(const Lsp& lsp) const {
  if (proposed_.empty()) return lsp.terms.said;
  const auto proposed = proposed_.find(lsp.id);
  return proposed != proposed_.end() ? proposed->second : lsp.terms.said;
}

bool OperationLog::HasRoom() const {
  return operations_.size() < env_.settings().max_pending_operations && host_.RibHasRoom();
}

Admission OperationLog::Admit(Time since) {
  if (!stream_.ready()) return Admission::kRefuse;
  // Chores go ahead of a PCE's request, which may build on what they restore.
  if (!surveying_ && chores_.empty() && HasRoom()) {
    unresponsive_ = false;
    return Admission::kGo;
  }
  if (!unresponsive_ && !surveying_) {
    unresponsive_ = env_.Due(std::max(since, last_result_) + env_.settings().operation_timeout);
  }
  return unresponsive_ ? Admission::kRefuse : Admission::kWait;
}

std::string OperationLog::WhyUnavailable() const {
  return stream_.ready() ? "the RIB is not answering" : "the RIB is not connected";
}

void OperationLog::SetSurveying(bool surveying) {
  surveying_ = surveying;
  if (surveying) last_result_ = env_.now();
}

v1::Operation& OperationLog::Start(Lsp& lsp, Operation operation, size_t bytes) {
  const bool has_route =
      operation.kind == Operation::kCreate || operation.kind == Operation::kUpdate;
  if (has_route && operation.terms != LatestTerms(lsp)) proposed_[lsp.id] = operation.terms;
  if (operation.restores()) ++restores_;
  if (operation.cause == Operation::kPceRequest) ++owed_[operation.requester.peer];
  if (operation.kind == Operation::kRemove) lsp.rib.removing = true;
  ++lsp.rib.operations;
  ++lsp.rib.awaited;
  ++totals_.started;
  operation.lsp = lsp.id;
  operation.serial = lsp.serial;
  operation.name = lsp.name();
  operation.started = env_.now();

  if (batch_ == nullptr) batch_ = &New<v1::AgentMessage>();
  batch_bytes_ += bytes + operation.name.size();
  v1::Operation& message = *batch_->mutable_operations()->add_operations();
  message.set_id(next_id_);
  message.set_name(operation.name);
  operations_.emplace(next_id_++, std::move(operation));
  return message;
}

void OperationLog::FlushIfFull() {
  // Small enough that the RIB starts on one batch while we fill the next.
  if (batch_->operations().operations_size() >= 256 || batch_bytes_ >= (256 << 10)) Flush();
}

void OperationLog::Flush() {
  if (batch_ != nullptr) host_.SendToRib(*batch_);
  ClearBatch();
}

void OperationLog::ClearBatch() {
  batch_ = nullptr;
  batch_bytes_ = 0;
  arena_.Reset();
}

void OperationLog::StopAwaiting(const Operation& operation, Lsp* lsp) {
  if (operation.cause == Operation::kPceRequest) --owed_[operation.requester.peer];
  if (lsp != nullptr) --lsp->rib.awaited;
}

void OperationLog::Finish(const Operation& operation) {
  Lsp* lsp = table_.Find(operation.lsp, operation.serial);
  if (operation.restores()) --restores_;
  if (!operation.timed_out) StopAwaiting(operation, lsp);
  if (lsp == nullptr) return;
  if (operation.kind == Operation::kRemove) lsp->rib.removing = false;
  if (--lsp->rib.operations != 0) return;
  if (!proposed_.empty()) proposed_.erase(lsp->id);
  if (lsp->rib.chores != 0) QueueChores(*lsp);
}

std::optional<Operation> OperationLog::TakeAnswered(const v1::Result& result) {
  auto entry = operations_.extract(result.id());
  if (!entry) {
    env_.Emit(kWarning, v1::EVENT_KIND_RIB, {}, nullptr, "result for unknown operation {}",
              result.id());
    return std::nullopt;
  }
  Operation& operation = entry.mapped();
  last_result_ = env_.now();
  unresponsive_ = false;
  if (result.has_refusal()) ++totals_.refusals;
  if (operation.cause == Operation::kPceRequest) {
    const double seconds = std::chrono::duration<double>(env_.now() - operation.started).count();
    const auto& bounds = Totals::kLatencyBounds;
    ++totals_.latency_counts[std::ranges::lower_bound(bounds, seconds) - bounds.begin()];
    totals_.latency_sum += seconds;
  }
  Finish(operation);
  return std::move(operation);
}

Operation* OperationLog::NextTimedOut() {
  if (operations_.empty()) next_to_expire_ = next_id_;
  for (; next_to_expire_ < next_id_; ++next_to_expire_) {
    const auto entry = operations_.find(next_to_expire_);
    if (entry == operations_.end()) continue;
    Operation& operation = entry->second;
    if (!env_.Due(operation.started + env_.settings().operation_timeout)) return nullptr;
    ++next_to_expire_;
    ++totals_.timeouts;
    operation.timed_out = true;
    StopAwaiting(operation, table_.Find(operation.lsp, operation.serial));
    // Requests that were waiting for this one need not any longer.
    env_.WakeNow();
    return &operation;
  }
  return nullptr;
}

std::vector<Operation> OperationLog::TakeAll() {
  ClearBatch();
  surveying_ = unresponsive_ = false;
  std::map<uint64_t, Operation*> by_id;
  for (auto& [id, operation] : operations_) by_id.emplace(id, &operation);
  std::vector<Operation> all;
  all.reserve(by_id.size());
  for (const auto& [id, operation] : by_id) all.push_back(std::move(*operation));
  operations_.clear();
  return all;
}

void OperationLog::QueueChores(const Lsp& lsp) {
  chores_.push(lsp.id);
  env_.WakeNow();
}

Lsp* OperationLog::NextWithChores() {
  while (stream_.ready() && !chores_.empty() && HasRoom()) {
    env_.WakeNow();
    if (Lsp* lsp = table_.Find(chores_.pop())) return lsp;
  }
  return nullptr;
}

void OperationLog::ForgetPeer(PeerSlot peer) {
  for (auto& [id, operation] : operations_) {
    if (operation.supplier == peer) operation.supplier = kNoPeer;
    if (Lsp* created = operation.replacement.get(); created && created->owner() == peer) {
      created->delegation.Release();
      created->creator = kNoPeer;
    }
  }
}

}  // namespace pcc
