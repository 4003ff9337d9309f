// Makes a pcc-rib that sends probes with the memory data plane too. It can then be measured at full
// speed on a kernel without MPLS, where the linux data plane would refuse every path.
#include "southbound/rib/probe/linux_prober.h"

namespace bench {

std::unique_ptr<pcc::rib::Prober> MakeRealProber(event_base* loop, bool forwards) __asm__(
    "__real__ZN3pcc3rib5probe15MakeLinuxProberEP10event_baseb");
std::unique_ptr<pcc::rib::Prober> MakeEagerProber(event_base* loop, bool forwards) __asm__(
    "__wrap__ZN3pcc3rib5probe15MakeLinuxProberEP10event_baseb");

std::unique_ptr<pcc::rib::Prober> MakeEagerProber(event_base* loop, bool /*forwards*/) {
  return MakeRealProber(loop, /*forwards=*/true);
}

}  // namespace bench
