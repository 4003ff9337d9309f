#pragma once

#include <optional>
#include <string>

#include "pcep/wire/objects.h"

namespace lab {

// What the PCE advertises. The `capability` command flips each of these.
struct Features {
  bool update = true;
  bool initiate = true;
  bool rsvp_te = true;
  bool sr_mpls = true;
  bool srv6 = true;
  bool sr_policy = true;
  bool multipath = true;
};

pcep::OpenTlvs Advertise(const Features& features);

// What both ends of a session support, with the PCC's limits.
struct Terms : Features {
  Terms() = default;
  Terms(const Features& ours, const pcep::OpenTlvs& pcc);

  bool Supports(pcep::PathSetupType type) const;
  std::optional<double> Msd(pcep::PathSetupType type) const;
  std::string ToString() const;

  std::optional<double> sr_msd;
  std::optional<double> srv6_msd;
  size_t max_paths = 1;
};

}  // namespace lab
