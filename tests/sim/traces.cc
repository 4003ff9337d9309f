#include "tests/sim/traces.h"

#include <string>

#include "agent/translate/checkpoint.h"
#include "proto/compat.h"

namespace pcc::sim {
namespace {

std::string SketchPaths(const google::protobuf::RepeatedPtrField<v1::Path>& paths) {
  std::string text;
  for (const v1::Path& path : paths) {
    text +=
        fmt::format(" <{}>x{}", path.segments().empty() ? "" : path.segments(0).ShortDebugString(),
                    path.segments_size());
  }
  return text;
}

std::string SketchCheckpoint(const std::string& bytes) {
  stored::Checkpoint checkpoint;
  if (bytes.empty() || !checkpoint.ParseFromString(bytes.substr(1))) return "";
  return " checkpoint {" + checkpoint.ShortDebugString() + "}";
}

std::string SketchState(v1::LspState state) {
  const std::string paths = SketchPaths(state.paths());
  state.clear_paths();
  return state.ShortDebugString() + paths;
}

}  // namespace

void TraceFromRib(const Stage& stage, const v1::RibMessage& message) {
  if (!message.has_changes() && !message.has_results()) {
    stage.Trace("rib > agent  {}", message.ShortDebugString());
  }
  for (const v1::Change& change : message.changes().changes()) {
    v1::Lsp lsp = change.put();
    lsp.clear_state();
    lsp.clear_checkpoint();
    stage.Trace("rib > agent  {}", change.has_put()
                                       ? "put " + lsp.ShortDebugString() + " " +
                                             SketchState(change.put().state()) +
                                             SketchCheckpoint(change.put().checkpoint())
                                       : change.ShortDebugString());
  }
  for (const v1::Result& result : message.results().results()) {
    stage.Trace("rib > agent  result {} {}{}", result.id(), SketchState(result.state()),
                result.refusal().ShortDebugString());
  }
}

void TraceToRib(const Stage& stage, const v1::AgentMessage& message) {
  for (const v1::Operation& operation : message.operations().operations()) {
    const v1::Update& route =
        operation.has_create() ? operation.create().route() : operation.update();
    stage.Trace("agent > rib  operation {} {} {}{}{}", operation.id(),
                NameOf(*v1::Operation::descriptor()->FindFieldByNumber(operation.action_case())),
                operation.name(), SketchPaths(route.paths()), SketchCheckpoint(route.checkpoint()));
  }
  for (const v1::LspStatus& status : message.statuses().statuses()) {
    stage.Trace("agent > rib  status {} owner={}{}", status.name(), status.delegated_to(),
                SketchCheckpoint(status.checkpoint()));
  }
}

}  // namespace pcc::sim
