#pragma once

#include <cstdint>
#include <string>

namespace pcc::ctl {

struct DecodeOptions {
  std::string file = "-";  // "-" is standard input.
  bool json = false;       // One line a message.
  bool check = false;      // Explain departures from the grammar, and fail on them.
  // In a capture, the TCP port to read. With 0: port 4189, and any stream that starts like PCEP.
  uint16_t port = 0;

  // Code points that have no assignment yet.
  uint32_t open_refresh_flag = 0x01;  // A mask within the five OPEN flags.
  uint32_t open_refresh_notification = 255;
  uint32_t open_refresh_error = 252;
  uint32_t mdd_metric = 127;
};

// Runs `pccctl decode` on standard output and standard error, and returns the exit status: 0 if
// everything decodes (and with `check`, conforms), 1 if not. Link with pcep_inspect.
int RunDecode(const DecodeOptions& options);

}  // namespace pcc::ctl
