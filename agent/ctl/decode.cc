#include "agent/ctl/decode.h"

#include <fcntl.h>
#include <unistd.h>

#include <bit>
#include <cerrno>
#include <cstring>
#include <expected>
#include <iostream>
#include <utility>

#include "pcep/inspect/input.h"
#include "pcep/inspect/inspect.h"
#include "pcep/wire/text.h"

namespace pcc::ctl {
namespace {

std::expected<pcep::InspectOptions, std::string> ToInspectOptions(const DecodeOptions& options) {
  if (options.open_refresh_flag > 0x1F || !std::has_single_bit(options.open_refresh_flag)) {
    return std::unexpected("the Open Refresh flag must be 1, 2, 4, 8 or 16");
  }
  for (const auto& [value, name] :
       {std::pair(options.open_refresh_notification, "Open Refresh notification type"),
        std::pair(options.open_refresh_error, "Open Refresh error type"),
        std::pair(options.mdd_metric, "MDD metric type")}) {
    if (value == 0 || value > 255) {
      return std::unexpected(std::string("the ") + name + " must be from 1 to 255");
    }
  }
  return pcep::InspectOptions{
      options.json,
      options.check,
      {static_cast<uint8_t>(options.open_refresh_flag),
       static_cast<uint8_t>(options.open_refresh_notification),
       static_cast<uint8_t>(options.open_refresh_error), static_cast<uint8_t>(options.mdd_metric)}};
}

}  // namespace

int RunDecode(const DecodeOptions& options) {
  const auto inspect_options = ToInspectOptions(options);
  if (!inspect_options) {
    std::cerr << "pccctl: " << inspect_options.error() << '\n';
    return 1;
  }
  const bool from_stdin = options.file == "-";
  const std::string name = from_stdin ? "standard input" : pcep::Printable(options.file);
  bool failed = false;
  const auto note = [&](const std::string& text) {
    std::cerr << "pccctl: " << name << ": " << text << '\n';
  };
  const auto fail = [&](const std::string& text) {
    note(text);
    failed = true;
  };

  const int fd = from_stdin ? STDIN_FILENO : open(options.file.c_str(), O_RDONLY | O_CLOEXEC);
  if (fd < 0) {
    fail(std::strerror(errno));
    return 1;
  }
  size_t count = 0;
  const auto show = [&](const pcep::InputMessage& message) {
    const pcep::Inspection inspection = pcep::Inspect(message, *inspect_options);
    ++count;
    // Flushed each time, for a capture that is still being made.
    std::cout << (count > 1 && !options.json ? "\n" : "") << inspection.text << std::flush;
    if (inspection.failure.empty()) return;
    // On a terminal the printed tree has just shown the failure.
    if (options.json || isatty(STDOUT_FILENO) == 0) {
      note("message " + std::to_string(count) + ": " + inspection.failure);
    }
    failed = true;
  };
  const auto read = pcep::ReadInput(fd, options.port, {show, fail, note});
  if (!from_stdin) close(fd);
  if (!read) fail(read.error());
  if (count == 0 && !failed) fail("no PCEP message found");
  if (!std::cout) fail("cannot write to standard output");
  return failed ? 1 : 0;
}

}  // namespace pcc::ctl
