specification: RFC 8408
text: The published RFC, without errata
rows:
- section: "3"
  duty: Send the capability's reserved field as zero
  test: test_reserved_bits.py::test_sent_as_zero[setup-type-capability]
- section: "3"
  duty: Ignore the capability's reserved field
  test: test_reserved_bits.py::test_ignored_in_an_open[setup-type-capability]
- section: "3"
  duty: Ignore duplicates in the list of setup types
  test: test_opens.py::test_ignored_in_an_open[duplicate-setup-types]
- section: "3"
  duty: Pad the list with zeros to four bytes
  test: test_reserved_bits.py::test_sent_as_zero[setup-types-padding]
- section: "3"
  duty: Format sub-TLVs as TLVs
  test:
  - test_opens.py::test_setup_types_are_advertised[sr]
  - test_opens.py::test_setup_types_are_advertised[srv6]
- section: "3"
  duty: Without sub-TLVs, leave the list's padding out of the length
  test: test_opens.py::test_setup_types_are_advertised[rsvp-te]
- section: "3"
  duty: With sub-TLVs, count the padded list but not the last sub-TLV's padding
  test:
  - test_opens.py::test_setup_types_are_advertised[sr]
  - test_opens.py::test_setup_types_are_advertised[srv6]
- section: "3"
  duty: List at least one setup type
  test: test_opens.py::test_a_router_without_a_setup_type_opens_no_session
- section: "3"
  duty: Answer a capability that breaks these rules with 10/11, and close
  departure: counted-padding
  test:
  - test_opens.py::test_a_bad_open_is_refused[no-setup-type]
  - test_opens.py::test_a_bad_open_is_refused[setup-types-overrun]
  - test_opens.py::test_a_bad_open_is_refused[sub-tlv-overruns]
- section: "3"
  duty: Use the first capability TLV and ignore the others
  test: test_opens.py::test_ignored_in_an_open[second-setup-type-capability]
- section: "4"
  duty: Send PATH-SETUP-TYPE's reserved field as zero
  test: test_reserved_bits.py::test_sent_as_zero[setup-type]
- section: "4"
  duty: Use the first PATH-SETUP-TYPE and ignore the others
  test: test_updates.py::test_the_first_setup_type_counts
- section: "5"
  duty: Assume that the peer supports only the types that it lists
  test: test_opens.py::test_a_pce_sees_only_the_setup_types_that_it_has[only-sr]
- section: "5"
  duty: With no type in common, send 21/2 and close
  test: test_opens.py::test_a_bad_open_is_refused[no-common-type]
- section: "5"
  duty: Assume RSVP-TE of a peer without the capability TLV
  test: test_opens.py::test_a_pce_sees_only_the_setup_types_that_it_has[no-capability]
- section: "5"
  duty: Put PATH-SETUP-TYPE in a request that is not for RSVP-TE
  test: test_requests.py::test_a_request_names_its_setup_type
- section: "5"
  duty: Answer a reply of another setup type with 21/2, and close
  departure: inferred-setup-type
  test: test_requests.py::test_a_reply_of_another_setup_type_ends_the_session
- section: "5"
  duty: Answer an update or creation of an unsupported type with 21/1, and close
  departure: crossed-setup-type
  test: test_updates.py::test_an_unsupported_setup_type_ends_the_session
- section: "5"
  duty: Put an SRP with PATH-SETUP-TYPE in each report that is not for RSVP-TE
  test: test_reports.py::test_a_report_names_its_setup_type
- section: "5"
  duty: Report the setup type that the update or creation named
  departure: inferred-setup-type
  test:
  - test_updates.py::test_an_update_is_reported_to_each_pce
  - test_updates.py::test_a_bad_update_gets_its_error[another-setup-type]
