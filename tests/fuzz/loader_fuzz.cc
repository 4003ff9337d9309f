// Loads arbitrary text as the agent's file and as pcc-rib's.

#include <cstdint>
#include <cstdlib>
#include <string>

#include "pcc/v1/config.pb.h"
#include "pcc/v1/rib_file.pb.h"
#include "proto/loader/loader.h"

namespace {

template <typename Schema>
void LoadAs(const std::string& text) {
  Schema message;
  const auto document = pcc::loader::LoadText(text, message, "fuzz", {.max_alias_nodes = 10'000});
  if (document) {
    document->LineOf("policies[1].candidate_paths[0].name");
  } else if (document.error().ToString().find_first_of("\n\x1b") != std::string::npos) {
    std::abort();
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const std::string text(data, data + size);
  LoadAs<pcc::v1::Config>(text);
  LoadAs<pcc::v1::RibFile>(text);
  return 0;
}
