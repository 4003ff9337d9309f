// Every dialect and quirk of a real PCE is a switch, and this is where they are set.
#pragma once

#include <cstdint>

#include "agent/model/settings.h"

namespace pcc {

// The profile's switches, with `given` laid over them. The auto profile has the standard ones.
Switches ResolveSwitches(v1::Profile profile, const v1::Switches& given);

// `seconds`, or else the nearest keepalive that a PCE of this profile survives.
uint8_t UsableKeepalive(v1::Profile profile, uint8_t seconds);

}  // namespace pcc
