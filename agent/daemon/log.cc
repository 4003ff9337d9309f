#include "agent/daemon/log.h"

#include "agent/daemon/message_text.h"
#include "pcep/wire/text.h"
#include "southbound/watchers.h"

namespace pcc::daemon {
namespace {

std::string LineFor(const v1::Event& event, bool json) {
  return json ? ToJson(event) : EventLine(event);
}

v1::Event DroppedLines(uint64_t count) {
  v1::Event event;
  southbound::Stamp(event);
  event.set_kind(v1::EVENT_KIND_EVENTS_LOST);
  event.set_level(v1::LOG_LEVEL_WARNING);
  event.set_lost(count);
  event.set_text(std::to_string(count) + " log lines dropped");
  return event;
}

}  // namespace

Log::Log(int descriptor)
    : writer_(descriptor,
              [json = json_](uint64_t dropped) { return LineFor(DroppedLines(dropped), *json); }) {}

void Log::Configure(const v1::LogConfig& config) {
  level_ = config.level() == v1::LOG_LEVEL_UNSPECIFIED ? v1::LOG_LEVEL_INFO : config.level();
  *json_ = config.format() == v1::LOG_FORMAT_JSON;
}

void Log::Write(const v1::Event& event, pcep::Time now) {
  if (!Wants(event.level())) return;
  Enqueue(event.kind() * v1::LogLevel_ARRAYSIZE + event.level(), event, now);
}

void Log::Warn(std::string_view text) {
  v1::Event event;
  southbound::Stamp(event);
  event.set_kind(v1::EVENT_KIND_ERROR);
  event.set_level(v1::LOG_LEVEL_WARNING);
  event.set_text(pcep::Printable(text));
  // An allowance of its own, so that clients cannot crowd out the errors of PCEs.
  if (Wants(event.level())) Enqueue(-1, event, std::chrono::steady_clock::now());
}

void Log::Enqueue(int topic, const v1::Event& event, pcep::Time now) {
  writer_.Write(topic, now, sizeof event + event.ByteSizeLong(),
                [event = v1::Event(event), json = json_->load()] { return LineFor(event, json); });
}

}  // namespace pcc::daemon
