#include "agent/core/operations.h"

#include <algorithm>

#include "agent/core/delegation.h"
#include "agent/core/reports.h"
#include "agent/core/statuses.h"

namespace pcc {
namespace {

bool HasRoomForOperation(const Core& core) {
  return core.rib.operations.size() < core.settings.max_pending_operations &&
         core.host.RibHasRoom();
}

v1::Operation& Record(Core& core, Lsp& lsp, Operation operation, size_t bytes) {
  RibState& rib = core.rib;
  operation.lsp = lsp.id;
  operation.serial = lsp.serial;
  operation.name = lsp.name();
  operation.started = core.now;
  ++lsp.operations;
  ++core.totals.operations;
  v1::Operation& message = rib.batch.Add(bytes + operation.name.size());
  message.set_id(rib.next_operation);
  message.set_name(operation.name);
  rib.operations.emplace(rib.next_operation++, std::move(operation));
  return message;
}

// Adds the overrides and the checkpoint, and returns roughly the size of the result.
size_t CompleteRoute(Core& core, const Lsp& lsp, const Operation& operation, v1::Update& route) {
  if (const Attributes* overrides = operation.overrides.get()) {
    *route.mutable_binding_sids() = overrides->binding_sids();
    route.set_admin_down(overrides->admin_down());
    if (overrides->has_constraints()) *route.mutable_constraints() = overrides->constraints();
    if (overrides->has_candidate_path()) {
      *route.mutable_candidate_path() = overrides->candidate_path();
    }
  }
  if (operation.overrides != LatestOverrides(core, lsp)) {
    core.rib.proposed[lsp.id] = operation.overrides;
  }
  WriteCheckpoint(core, lsp, operation.supplier, operation.overrides.get(),
                  *route.mutable_checkpoint());
  constexpr size_t kLongestSegment = 160;
  size_t bytes = 2 * route.checkpoint().size();
  for (const v1::Path& path : route.paths()) bytes += kLongestSegment * path.segments_size();
  return bytes;
}

void FlushIfFull(Core& core) {
  if (core.rib.batch.full()) FlushOperations(core);
}

// A binding SID that the RIB chose is in use upstream, so a restarted RIB is asked for the same.
void PinChosenBindings(const Core& core, const Lsp& lsp, v1::Update& route) {
  LspState chosen{.bindings = lsp.state.bindings};
  // Those that it has without the PCE's paths are configured.
  if (const auto bare = core.rib.unrestored.find(lsp.id); bare != core.rib.unrestored.end()) {
    for (const pcep::Binding& binding : bare->second.bindings) std::erase(chosen.bindings, binding);
  }
  v1::LspState state;
  WriteState(chosen, state);
  for (v1::BindingSid& wanted : *route.mutable_binding_sids()) {
    if (wanted.value_case() != v1::BindingSid::VALUE_NOT_SET) continue;
    for (const v1::BindingSid& present : state.binding_sids()) {
      const auto is_same = [&](const v1::BindingSid& other) {
        return other.label() == present.label() && other.sid() == present.sid();
      };
      if (std::ranges::none_of(route.binding_sids(), is_same)) {
        wanted = present;
        break;
      }
    }
  }
}

void Resend(Core& core, Lsp& lsp, Operation operation) {
  const bool restoring = operation.chore == Chore::kRestore;
  operation.supplier = lsp.supplier;
  operation.overrides = lsp.overrides;
  operation.computed = lsp.notes->computed;
  auto& route = core.rib.batch.New<v1::Update>();
  if (restoring) {
    ++core.rib.restores;
    for (const Path& path : lsp.state.paths) WritePath(path, *route.add_paths());
  } else {
    WritePath(*lsp.main_path(), *route.add_paths());
    operation.computed.clear();
  }
  if (restoring && lsp.initiated()) {
    auto& definition = core.rib.batch.New<v1::Lsp>();
    WriteDefinition(lsp, definition);
    return StartCreate(core, lsp, std::move(operation), definition, route);
  }
  StartUpdate(core, lsp, std::move(operation), route);
}

void RunChore(Core& core, Lsp& lsp) {
  // It depends on their outcome, and their results queue it again.
  if (lsp.operations != 0 && lsp.chore != Chore::kRemove) return;
  Operation operation{.cause = Operation::kChore, .chore = std::exchange(lsp.chore, Chore::kNone)};
  switch (operation.chore) {
    case Chore::kRemove:
      return StartRemove(core, lsp, std::move(operation));
    case Chore::kRevert:
      operation.kind = Operation::kRevert;
      Record(core, lsp, std::move(operation), 0).mutable_revert();
      return FlushIfFull(core);
    case Chore::kKeepOnePath:
      // A request for a new route may have been waiting for this chore.
      if (lsp.state.paths.size() < 2 || !lsp.pce_supplied) return Reconcile(core, lsp);
      [[fallthrough]];
    case Chore::kRestore:
      return Resend(core, lsp, std::move(operation));
    case Chore::kNone:
      return;
  }
}

}  // namespace

Admission AdmitOperation(Core& core, Time since) {
  RibState& rib = core.rib;
  if (!rib.ready()) return Admission::kRefuse;
  // What the RIB lacks goes first, since a PCE's request may build on it.
  if (!rib.sweeping && rib.chores.empty() && HasRoomForOperation(core)) {
    rib.unresponsive = false;
    return Admission::kGo;
  }
  if (!rib.unresponsive && !rib.sweeping) {
    rib.unresponsive = core.Due(std::max(since, rib.last_result) + core.settings.operation_timeout);
  }
  return rib.unresponsive ? Admission::kRefuse : Admission::kWait;
}

std::string WhyRibUnavailable(const Core& core) {
  return core.rib.ready() ? "the RIB is not answering" : "the RIB is not connected";
}

void StartCreate(Core& core, Lsp& lsp, Operation operation, v1::Lsp& definition,
                 v1::Update& route) {
  operation.kind = Operation::kCreate;
  const bool restoring = operation.chore == Chore::kRestore;
  const Lsp& created = operation.replacement ? *operation.replacement : lsp;
  size_t bytes = CompleteRoute(core, created, operation, route) + 2 * created.name().size();
  if (created.intent.attributes) bytes += created.intent.attributes->ByteSizeLong();
  bytes += created.names.policy().size() + created.names.path().size();
  if (restoring && !route.binding_sids().empty()) PinChosenBindings(core, lsp, route);
  v1::Create& create = *Record(core, lsp, std::move(operation), bytes).mutable_create();
  create.unsafe_arena_set_allocated_lsp(&definition);
  create.unsafe_arena_set_allocated_route(&route);
  FlushIfFull(core);
}

void StartUpdate(Core& core, Lsp& lsp, Operation operation, v1::Update& route) {
  operation.kind = Operation::kUpdate;
  const size_t bytes = CompleteRoute(core, lsp, operation, route);
  if (operation.chore == Chore::kRestore && !route.binding_sids().empty()) {
    PinChosenBindings(core, lsp, route);
  }
  Record(core, lsp, std::move(operation), bytes).unsafe_arena_set_allocated_update(&route);
  FlushIfFull(core);
}

void StartRemove(Core& core, Lsp& lsp, Operation operation) {
  operation.kind = Operation::kRemove;
  lsp.removing = true;
  Record(core, lsp, std::move(operation), 0).mutable_remove();
  FlushIfFull(core);
}

void FlushOperations(Core& core) {
  if (const v1::AgentMessage* message = core.rib.batch.message()) core.host.SendToRib(*message);
  core.rib.batch.Clear();
}

const SharedAttributes& LatestOverrides(const Core& core, const Lsp& lsp) {
  if (core.rib.proposed.empty()) return lsp.overrides;
  const auto proposed = core.rib.proposed.find(lsp.id);
  return proposed != core.rib.proposed.end() ? proposed->second : lsp.overrides;
}

void AddChore(Core& core, Lsp& lsp, Chore chore) {
  // An update would not bring back an LSP that the RIB lacks, so the one path is what is restored.
  if (std::min(chore, lsp.chore) == Chore::kRestore &&
      std::max(chore, lsp.chore) == Chore::kKeepOnePath) {
    if (lsp.state.paths.size() > 1) lsp.state.paths = {Path(*lsp.main_path())};
    MarkChanged(core, lsp);
    lsp.chore = chore = Chore::kRestore;
  }
  lsp.chore = std::max(lsp.chore, chore);
  core.rib.chores.push(lsp.id);
  core.WakeAt(core.now);
}

void RunChores(Core& core) {
  RibState& rib = core.rib;
  if (!rib.ready() || rib.chores.empty()) return;
  for (size_t i = 0; i < kSlice && !rib.chores.empty(); ++i) {
    if (!HasRoomForOperation(core)) return;
    if (Lsp* lsp = core.table.Find(rib.chores.pop())) RunChore(core, *lsp);
  }
  core.WakeAt(core.now);
}

}  // namespace pcc
