#include "southbound/rib/zebra/releases.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <memory>
#include <optional>

namespace pcc::rib::zebra {
namespace {

// Only 8.4.4 has been run. The rest is from lib/zclient.h and zebra/zapi_msg.c of each
// release; 10.8 is FRR's development branch as of August 2026.
// clang-format off
constexpr Release kReleases[] = {
    // first  last     hello nexthop policy connect get error  type  sizes    mpls freezes
    {{8, 4},  {9, 0},  18,   20,     46,    50,     52, 118,   29,   9, 10,   4,   true},
    {{9, 1},  {9, 1},  18,   20,     45,    49,     51, 117,   29,   9, 11,   4,   true},
    {{10, 0}, {10, 1}, 19,   21,     46,    50,     52, 118,   30,   8, 11,   4,   true},
    {{10, 2}, {10, 5}, 19,   21,     45,    49,     51, 120,   30,   8, 12,   4,   false},
    {{10, 6}, {10, 8}, 19,   21,     45,    49,     51, 120,   30,   8, 9,    1,   false},
};
// clang-format on

std::string ToString(Release::Version version) {
  return fmt::format("{}.{}", version.first, version.second);
}

// What follows the minor number, as in "8.4.4" or "10.8-dev", does not change the protocol.
std::optional<Release::Version> ParseVersion(std::string_view name) {
  const char* const begin = std::to_address(name.begin());
  const char* const end = begin + name.size();
  Release::Version version;
  const auto major = std::from_chars(begin, end, version.first);
  if (major.ec != std::errc() || major.ptr == end || *major.ptr != '.') return std::nullopt;
  const auto minor = std::from_chars(major.ptr + 1, end, version.second);
  if (minor.ec != std::errc()) return std::nullopt;
  if (minor.ptr != end && *minor.ptr != '.' && *minor.ptr != '-') return std::nullopt;
  return version;
}

}  // namespace

std::string Release::Name() const {
  return first == last ? ToString(first) : ToString(first) + " to " + ToString(last);
}

std::span<const Release> Releases() { return kReleases; }

std::expected<const Release*, std::string> FindRelease(std::string_view name) {
  if (const auto version = ParseVersion(name)) {
    for (const Release& release : kReleases) {
      if (release.first <= *version && *version <= release.last) return &release;
    }
  }
  return std::unexpected(fmt::format(
      R"(zebra.release: "{:.40}" is not a known FRR release; name one from "{}" to "{}")", name,
      ToString(Releases().front().first), ToString(Releases().back().last)));
}

const Release* ReleaseOfCapabilities(uint16_t command, size_t body_size) {
  const auto* const found = std::ranges::find_if(kReleases, [&](const Release& release) {
    return release.capabilities() == command && release.capabilities_size == body_size;
  });
  return found == std::end(kReleases) ? nullptr : found;
}

}  // namespace pcc::rib::zebra
