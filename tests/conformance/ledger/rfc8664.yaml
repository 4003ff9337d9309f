specification: RFC 8664
text: The published RFC, without errata
rows:
- section: "4.1.1"
  duty: Send only registered sub-TLVs in the setup type capability
  test: test_opens.py::test_setup_types_are_advertised[sr]
- section: "4.1.1"
  duty: Ignore unknown sub-TLVs
  test: test_opens.py::test_ignored_in_an_open[unknown-sub-tlv]
- section: "4.1.2"
  duty: Send SR-PCE-CAPABILITY with setup type 1
  test: test_opens.py::test_setup_types_are_advertised[sr]
- section: "4.1.2"
  duty: Send the capability's reserved field and unassigned flags as zero
  test: test_reserved_bits.py::test_sent_as_zero[sr-capability]
- section: "4.1.2"
  duty: Ignore the capability's reserved field and unassigned flags
  test: test_reserved_bits.py::test_ignored_in_an_open[sr-capability]
- section: "4.2"
  duty: Put setup type 1 in the RP or SRP of an SR LSP
  test:
  - test_requests.py::test_a_request_names_its_setup_type[sr]
  - test_reports.py::test_a_report_names_its_setup_type[sr]
- section: "4.3"
  duty: Put only SR subobjects in an SR ERO
  test: test_routes.py::test_a_route_that_the_wire_forbids_is_rejected_from_the_rib[sr-mixed]
- section: "4.3"
  duty: Take the first subobject as the top label
  test: test_routes.py::test_labels_reach_the_rib_top_first_and_without_the_pces_ttl
- section: "4.3, 4.3.1"
  duty: Send a SID or a NAI in each subobject, and never set both S and F
  test:
  - test_routes.py::test_a_route_that_the_wire_forbids_is_rejected_from_the_rib[sr-empty-hop]
  - test_routes.py::test_sr_hops_are_reported_as_they_came
- section: "4.3.1"
  duty: Never overwrite the SID of a strict hop
  test: test_routes.py::test_sr_hops_are_reported_as_they_came
- section: "4.3.1"
  duty: Make a subobject's length a multiple of 4, and at least 8
  test: test_routes.py::test_sr_hops_are_reported_as_they_came
- section: "4.3.1"
  duty: Ignore the NAI type where there is no NAI
  test: test_routes.py::test_the_nai_type_is_ignored_without_a_nai[sr]
- section: "4.3.1"
  duty: Send a subobject's unassigned flags as zero
  test: test_reserved_bits.py::test_sent_as_zero[sr-subobject]
- section: "4.3.1"
  duty: Ignore a subobject's unassigned flags
  test: test_reserved_bits.py::test_ignored_in_an_update[sr-subobject]
- section: "4.3.1"
  duty: Without C, ignore a label's TC, S and TTL and set them locally
  test: test_routes.py::test_labels_reach_the_rib_top_first_and_without_the_pces_ttl
- section: "4.3.1"
  duty: Send C only with M
  test:
  - test_routes.py::test_a_route_that_the_wire_forbids_is_rejected_from_the_rib[sr-ttl-of-an-index]
  - test_routes.py::test_sr_hops_are_reported_as_they_came
- section: "4.3.1"
  duty: Send neither M nor C with S
  test:
  - test_routes.py::test_a_route_that_the_wire_forbids_is_rejected_from_the_rib[sr-ttl-of-a-nai]
  - test_routes.py::test_sr_hops_are_reported_as_they_came
- section: "4.3.1"
  duty: Set F if and only if the NAI type is 0
  test: test_routes.py::test_sr_hops_are_reported_as_they_came
- section: "4.4"
  duty: Order an RRO from the first segment to the last
  test: test_routes.py::test_a_recorded_route_runs_from_first_to_last[sr]
- section: "4.5"
  duty: Set B on a SID depth metric unless the depth is unlimited
  test: test_requests.py::test_a_sid_depth_is_a_bound_within_the_sessions[minimised]
- section: "4.5"
  duty: Ask for no SID depth above the session's
  test: test_requests.py::test_a_sid_depth_is_a_bound_within_the_sessions[above-the-limit]
- section: "5.1"
  duty: Answer setup type 1 without its sub-TLV with 10/12, and close
  departure: top-level-sr
  test: test_opens.py::test_a_bad_open_is_refused[sr-without-sub-tlv]
- section: "5.1"
  duty: Ignore the sub-TLV if setup type 1 is not listed
  test: test_opens.py::test_a_pce_sees_only_the_setup_types_that_it_has[sub-tlvs-of-unlisted-types]
- section: "5.1"
  duty: Send depth 0 with X
  test: test_opens.py::test_setup_types_are_advertised[sr-unlimited]
- section: "5.1"
  duty: Send a depth above 0 without X
  test: RibStream.AMessageOutOfOrderOrInvalidEndsIt
- section: "5.1"
  duty: Reconnect to change the depth
  departure: depth-by-refresh
  test: test_routes.py::test_without_open_refresh_a_new_depth_needs_a_new_session[sr]
- section: "5.1"
  duty: Answer a path deeper than the session's depth with 10/3
  test:
  - test_routes.py::test_a_bad_sr_route_is_refused[too-deep]
  - test_requests.py::test_a_bad_reply_gets_its_error[too-deep]
- section: "5.1"
  duty: Ignore the PCE's depth
  test: test_opens.py::test_ignored_in_an_open[sr-depth]
- section: "5.2.1"
  duty: Answer a NAI type, length, S and F that disagree with 10/11
  departure: wrong-f-flag
  test:
  - test_routes.py::test_a_bad_sr_route_is_refused[inconsistent]
  - test_routes.py::test_when_strict_f_must_agree_with_the_nai_type[sr]
- section: "5.2.1"
  duty: Answer an unknown NAI type with 10/13
  test: test_routes.py::test_a_bad_sr_route_is_refused[unknown-nai-type]
- section: "5.2.1"
  duty: Answer a subobject without SID and NAI with 10/6
  test: test_routes.py::test_a_bad_sr_route_is_refused[no-sid-no-nai]
- section: "5.2.1"
  duty: Answer a NAI without a SID with 4/4 if NAIs are not resolved
  test: test_routes.py::test_a_bad_sr_route_is_refused[only-a-nai]
- section: "5.2.1"
  duty: Answer S with M or C with 10/11
  test: test_routes.py::test_a_bad_sr_route_is_refused[s-with-m-or-c]
- section: "5.2.1"
  duty: Refuse label 3, and answer a refused label with 10/2
  test:
  - test_routes.py::test_a_bad_sr_route_is_refused[implicit-null]
  - test_routes.py::test_a_route_that_the_rib_cannot_convert_is_refused[BAD_LABEL-2]
- section: "5.2.1"
  duty: Overwrite a bad TC, S or TTL, or answer it with 10/4
  test: test_routes.py::test_a_bad_sr_route_is_refused[early-bottom-of-stack]
- section: "5.2.1"
  duty: Answer C without M with 10/11
  test: test_routes.py::test_a_bad_sr_route_is_refused[c-without-m]
- section: "5.2.1"
  duty: Answer a loose adjacency SID index with 10/11
  test: test_routes.py::test_a_bad_sr_route_is_refused[loose-adjacency-index]
- section: "5.2.1"
  duty: Answer SR subobjects mixed with others with 10/5
  test: test_routes.py::test_a_bad_sr_route_is_refused[mixed-subobjects]
- section: "5.2.1"
  duty: Answer a mix of labels, indexes and absent SIDs with 10/20
  test: test_routes.py::test_a_bad_sr_route_is_refused[mixed-sids]
- section: "5.2.1"
  duty: Leave the LSP alone if the new ERO is invalid
  test: test_routes.py::test_a_bad_sr_route_is_refused
- section: "5.2.2.1"
  duty: Answer an unknown SID index with 10/14
  test: test_routes.py::test_a_route_that_the_rib_cannot_convert_is_refused[UNKNOWN_SID-14]
- section: "5.2.2.1"
  duty: Answer a NAI that cannot be resolved with 10/15
  test: test_routes.py::test_a_route_that_the_rib_cannot_convert_is_refused[NAI_UNRESOLVED-15]
- section: "5.2.2.1"
  duty: Answer a missing SRGB with 10/16
  test: test_routes.py::test_a_route_that_the_rib_cannot_convert_is_refused[NO_SRGB-16]
- section: "5.2.2.1"
  duty: Answer an index beyond the SRGB with 10/17
  test: test_routes.py::test_a_route_that_the_rib_cannot_convert_is_refused[BEYOND_SRGB-17]
- section: "5.2.2.1"
  duty: Answer a missing SRLB with 10/18
  test: test_routes.py::test_a_route_that_the_rib_cannot_convert_is_refused[NO_SRLB-18]
- section: "5.2.2.1"
  duty: Answer an index beyond the SRLB with 10/19
  test: test_routes.py::test_a_route_that_the_rib_cannot_convert_is_refused[BEYOND_SRLB-19]
- section: "5.2.2.1"
  duty: Answer a label stack that is too deep to impose with 10/3
  test: test_routes.py::test_a_route_that_the_rib_cannot_convert_is_refused[TOO_DEEP-3]
- section: "5.2.2.1"
  duty: Leave the LSP alone if the new ERO cannot be converted
  test: test_routes.py::test_a_route_that_the_rib_cannot_convert_is_refused
- section: "5.3"
  duty: Answer an RRO subobject without SID and NAI with 10/7
  test: test_routes.py::test_a_recorded_hop_needs_a_sid_or_a_nai[sr]
- section: "6.1"
  duty: Let the operator turn the SR setup type on and off
  test: test_opens.py::test_setup_types_are_advertised
- section: "6.1"
  duty: Let the operator choose SR or RSVP-TE for a request
  test: test_requests.py::test_a_request_names_its_setup_type
