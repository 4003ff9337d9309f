specification: RFC 9603
text: The published RFC, without errata
rows:
- section: "3"
  duty: Generate and process SRv6 ERO and RRO subobjects
  test:
  - test_routes.py::test_srv6_hops_are_reported_as_they_came
  - test_routes.py::test_a_recorded_route_runs_from_first_to_last[srv6]
- section: "3.2, 4.2"
  duty: Put setup type 3 in the RP or SRP of an SRv6 LSP
  test:
  - test_requests.py::test_a_request_names_its_setup_type[srv6]
  - test_reports.py::test_a_report_names_its_setup_type[srv6]
- section: "4.1.1"
  duty: Send SRv6-PCE-CAPABILITY with setup type 3
  test: test_opens.py::test_setup_types_are_advertised[srv6]
- section: "4.1.1"
  duty: Send the capability's reserved field and unassigned flags as zero
  test: test_reserved_bits.py::test_sent_as_zero[srv6-capability]
- section: "4.1.1"
  duty: Ignore the capability's reserved field and unassigned flags
  test: test_reserved_bits.py::test_ignored_in_an_open[srv6-capability]
- section: "4.3.1"
  duty: Never overwrite the SID of a strict hop
  test: test_routes.py::test_srv6_hops_are_reported_as_they_came
- section: "4.3.1"
  duty: Make a subobject's length a multiple of 4, and at least 24
  test: test_routes.py::test_srv6_hops_are_reported_as_they_came
- section: "4.3.1"
  duty: Send a SID or a NAI in each subobject, and never set both S and F
  test:
  - test_routes.py::test_a_route_that_the_wire_forbids_is_rejected_from_the_rib[srv6-empty-hop]
  - test_routes.py::test_srv6_hops_are_reported_as_they_came
- section: "4.3.1"
  duty: Ignore the NAI type where there is no NAI
  test: test_routes.py::test_the_nai_type_is_ignored_without_a_nai[srv6]
- section: "4.3.1"
  duty: Set F and send no NAI if and only if the NAI type is 0
  test: test_routes.py::test_srv6_hops_are_reported_as_they_came
- section: "4.3.1, 4.3.1.1"
  duty: Send a subobject's unassigned flags and reserved fields as zero
  test:
  - test_reserved_bits.py::test_sent_as_zero[srv6-subobject]
  - test_reserved_bits.py::test_sent_as_zero[sid-structure]
- section: "4.3.1, 4.3.1.1"
  duty: Ignore a subobject's unassigned flags and reserved fields
  test:
  - test_reserved_bits.py::test_ignored_in_an_srv6_update[srv6-subobject]
  - test_reserved_bits.py::test_ignored_in_an_srv6_update[sid-structure]
- section: "4.3.1"
  duty: Send T only with a SID
  test: test_routes.py::test_a_route_that_the_wire_forbids_is_rejected_from_the_rib[srv6-structure-of-a-nai]
- section: "4.3.1"
  duty: Ignore T where there is no SID
  departure: structure-without-sid
- section: "4.3.1"
  duty: Report a SID that fails verification with LSP error 10
  test:
  - test_updates.py::test_an_update_that_fails_is_reported_with_the_present_state[sid-verification]
  - test_requests.py::test_a_computed_sid_that_the_rib_cannot_verify_is_reported_so
- section: "4.3.1.1"
  duty: Answer a SID structure of over 128 bits with 10/37
  test: test_routes.py::test_a_bad_srv6_route_is_refused[long-structure]
- section: "4.3.1.2"
  duty: Send SID, NAI and structure in that order
  test: test_routes.py::test_srv6_hops_are_reported_as_they_came
- section: "5.1"
  duty: Answer setup type 3 without its sub-TLV with 10/34, and close
  test: test_opens.py::test_a_bad_open_is_refused[srv6-without-sub-tlv]
- section: "5.1"
  duty: Ignore the sub-TLV if setup type 3 is not listed
  test: test_opens.py::test_a_pce_sees_only_the_setup_types_that_it_has[sub-tlvs-of-unlisted-types]
- section: "5.1"
  duty: Reconnect to change the depth
  departure: depth-by-refresh
  test: test_routes.py::test_without_open_refresh_a_new_depth_needs_a_new_session[srv6]
- section: "5.1, 5.2.1"
  duty: Answer a path that is too deep with 10/40
  test: test_routes.py::test_a_bad_srv6_route_is_refused[too-deep]
- section: "5.1"
  duty: Ignore the PCE's flags and depths
  test: test_opens.py::test_ignored_in_an_open[srv6-flags-and-depths]
- section: "5.2.1"
  duty: Answer a NAI type, length, S, F and T that disagree with 10/11
  departure: wrong-f-flag
  test:
  - test_routes.py::test_a_bad_srv6_route_is_refused[inconsistent]
  - test_routes.py::test_when_strict_f_must_agree_with_the_nai_type[srv6]
- section: "5.2.1"
  duty: Answer an unknown NAI type with 10/41
  test: test_routes.py::test_a_bad_srv6_route_is_refused[unknown-nai-type]
- section: "5.2.1"
  duty: Answer a subobject without SID and NAI with 10/42
  test: test_routes.py::test_a_bad_srv6_route_is_refused[no-sid-no-nai]
- section: "5.2.1"
  duty: Answer a NAI without a SID with 4/4 if NAIs are not resolved
  test: test_routes.py::test_a_bad_srv6_route_is_refused[only-a-nai]
- section: "5.2.1"
  duty: Answer SRv6 subobjects mixed with others with 10/43
  test: test_routes.py::test_a_bad_srv6_route_is_refused[mixed-subobjects]
- section: "5.2.1"
  duty: Answer an SRv6 subobject under another setup type with 19/19
  test: test_routes.py::test_a_bad_sr_route_is_refused[srv6-hop]
- section: "5.2.1"
  duty: Answer an SRv6 subobject without the capability with 19/19
  test: test_routes.py::test_srv6_needs_its_capability
- section: "5.3"
  duty: Answer an RRO subobject without SID and NAI with 10/35
  test: test_routes.py::test_a_recorded_hop_needs_a_sid_or_a_nai[srv6]
