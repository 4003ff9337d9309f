#include "agent/model/profiles.h"

namespace pcc {
namespace {

Switches Preset(v1::Profile profile) {
  switch (profile) {
    case v1::PROFILE_POLA:
      // Pola echoes our Open, so whatever we offer would seem agreed. It misreads PCReq, PCNtf and
      // PATH-ATTRIB, and drops the session on what each of the later switches avoids.
      return {.open_refresh = false,
              .path_requests = false,
              .multipath = false,
              .sync_optimizations = false,
              .always_send_policy = true,
              .notifications = false,
              .srp_first_in_errors = false,
              .report_empty_paths = false,
              .report_adjacency_nai = false,
              .report_rsvp_te = false,
              .report_nai_only = false,
              .reports_as_answers = true,
              .whole_messages = true,
              .quirks = {.computes_on_report = true, .first_path_only = true}};
    case v1::PROFILE_NETPHONY:
      // Netphony answers an SR request with an RSVP-TE route, discards a report with any object
      // that it does not expect, stops reading after one without IPv4 identifiers, and is cubic in
      // a message's LSPs.
      return {.sr_path_requests = false,
              .multipath = false,
              .legacy_sr_capability = true,
              .report_ipv6 = false,
              .report_exclusions = false,
              .batch_reports = false,
              .quirks = {.groups = false,
                         .link_utilization = false,
                         .recorded_route = Quirks::RecordedRoute::kOmitted}};
    case v1::PROFILE_GOPCEP: {
      // GoPCEP has Netphony's limits, answers no request, and loops on an object that follows an
      // error.
      Switches switches = Preset(v1::PROFILE_NETPHONY);
      switches.path_requests = false;
      switches.whole_messages = true;
      switches.quirks.read_size = 1024;
      switches.quirks.needed_nai = Quirks::NeededNai::kIpv4;
      switches.quirks.lsp_in_errors = false;
      return switches;
    }
    case v1::PROFILE_OPENDAYLIGHT:
      // OpenDaylight cannot reconnect once it has a database version, closes the session on some
      // requests, reads nothing after a removal in a PCRpt, and has a fixed list of objects.
      return {.open_refresh = false,
              .path_requests = false,
              .multipath = false,
              .sync_optimizations = false,
              .policy_encoding = v1::POLICY_ENCODING_COLOR,
              .report_exclusions = false,
              .batch_reports = false,
              .quirks = {.computes_at_first_sight = true,
                         .needed_nai = Quirks::NeededNai::kAny,
                         .structure_before_nai = true,
                         .binding_as_stack_entry = true,
                         .marker_after_resync = true,
                         .groups = false,
                         .objective_function = false,
                         .link_utilization = false,
                         .recorded_route = Quirks::RecordedRoute::kLast,
                         .lsp_in_errors = false}};
    case v1::PROFILE_CISCO_LEGACY:
      return {.multipath = false,
              .policy_encoding = v1::POLICY_ENCODING_CISCO,
              .always_send_policy = true,
              .legacy_sr_capability = true,
              .quirks = {.early_sr_subobject = true}};
    case v1::PROFILE_JUNIPER_LEGACY:
      return {.multipath = false,
              .policy_encoding = v1::POLICY_ENCODING_JUNIPER,
              .always_send_policy = true,
              .legacy_sr_capability = true};
    default:
      return {};
  }
}

struct SwitchField {
  bool (v1::Switches::*is_set)() const;
  bool (v1::Switches::*value)() const;
  bool Switches::* target;
};

#define PCC_SWITCH(name) \
  SwitchField { &v1::Switches::has_##name, &v1::Switches::name, &Switches::name }
constexpr SwitchField kSwitchFields[] = {
    PCC_SWITCH(open_refresh),
    PCC_SWITCH(defer_capabilities),
    PCC_SWITCH(path_requests),
    PCC_SWITCH(sr_path_requests),
    PCC_SWITCH(update),
    PCC_SWITCH(instantiation),
    PCC_SWITCH(multipath),
    PCC_SWITCH(sync_optimizations),
    PCC_SWITCH(strict),
    PCC_SWITCH(draft_order),
    PCC_SWITCH(always_send_policy),
    PCC_SWITCH(legacy_sr_capability),
    PCC_SWITCH(notifications),
    PCC_SWITCH(srp_first_in_errors),
    PCC_SWITCH(report_empty_paths),
    PCC_SWITCH(report_adjacency_nai),
    PCC_SWITCH(report_rsvp_te),
    PCC_SWITCH(report_ipv6),
    PCC_SWITCH(report_nai_only),
    PCC_SWITCH(report_exclusions),
    PCC_SWITCH(batch_reports),
    PCC_SWITCH(reports_as_answers),
    PCC_SWITCH(report_sr_rro),
    PCC_SWITCH(first_report_down),
    PCC_SWITCH(triggered_initial_sync),
    PCC_SWITCH(whole_messages),
    PCC_SWITCH(stateful),
};
#undef PCC_SWITCH

}  // namespace

Switches ResolveSwitches(v1::Profile profile, const v1::Switches& given) {
  Switches switches = Preset(profile);
  for (const SwitchField& field : kSwitchFields) {
    if ((given.*field.is_set)()) switches.*field.target = (given.*field.value)();
  }
  if (given.policy_encoding() != v1::POLICY_ENCODING_UNSPECIFIED) {
    switches.policy_encoding = given.policy_encoding();
  }
  // An Open Refresh is a PCNtf.
  switches.open_refresh &= switches.notifications;
  return switches;
}

uint8_t UsableKeepalive(v1::Profile profile, uint8_t seconds) {
  // Pola crashes on 0, and its dead timer is four keepalives in one byte.
  if (profile != v1::PROFILE_POLA || seconds % 64 != 0) return seconds;
  return seconds == 0 ? LinkSettings().keepalive : seconds - 1;
}

}  // namespace pcc
