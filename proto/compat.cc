#include "proto/compat.h"

#include <event2/event.h>
#include <google/protobuf/stubs/logging.h>
#include <google/protobuf/util/json_util.h>
#include <grpc/support/log.h>

#include <utility>

namespace pcc {

std::string ToJson(const google::protobuf::Message& message) {
  google::protobuf::util::JsonPrintOptions options;
  options.preserve_proto_field_names = true;
  options.always_print_primitive_fields = true;
  std::string json;
  const auto status = google::protobuf::util::MessageToJsonString(message, &json, options);
  return status.ok() ? json : R"({"error":"the message has no JSON form"})";
}

void RedirectLibraryLogs(std::function<void(std::string_view)> log) {
  // Never destroyed: gRPC's threads may log while the process exits.
  static auto* const sink = new std::function<void(std::string_view)>;
  *sink = std::move(log);
  gpr_set_log_function(
      [](gpr_log_func_args* line) { (*sink)(std::string("gRPC: ") + line->message); });
  google::protobuf::SetLogHandler([](google::protobuf::LogLevel, const char*, int,
                                     const std::string& line) { (*sink)("protobuf: " + line); });
  event_set_log_callback([](int, const char* line) { (*sink)(std::string("libevent: ") + line); });
}

}  // namespace pcc
