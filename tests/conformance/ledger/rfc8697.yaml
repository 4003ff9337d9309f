specification: RFC 8697
text: The published RFC, without errata
rows:
- section: "3.3"
  duty: Clean associations up with the LSP state of a lost session
  test: test_updates.py::test_a_lost_pces_state_gives_way_to_the_operators
- section: "3.4"
  duty: Give no dynamic association an ID from the operator's range
  not_offered: own-ranges
- section: "4.1.1"
  duty: Send ASSOC-Type-List at most once
  test: test_opens.py::test_each_capability_is_advertised_once
- section: "4.1.1"
  duty: Answer a repeated ASSOC-Type-List with 1/1, and close
  test: test_opens.py::test_a_bad_open_is_refused[type-list-twice]
- section: "4.1.1"
  duty: Send ASSOC-Type-List if a supported type demands it
  test: test_opens.py::test_each_capability_is_advertised_once
- section: "4.1.1"
  duty: Read an absent ASSOC-Type-List as no information, not as no support
  test: test_associations.py::test_a_pce_without_a_list_of_types_may_still_have_groups
- section: "5, 5.1"
  duty: Send OP-CONF-ASSOC-RANGE once, with zero reserved bits and valid ranges that do not overlap
  not_offered: own-ranges
- section: "5"
  duty: Ignore a range's reserved field
  test: test_reserved_bits.py::test_ignored_in_an_open[association-range]
- section: "5.1"
  duty: Answer a repeated OP-CONF-ASSOC-RANGE with 1/1, and close
  test: test_opens.py::test_a_bad_open_is_refused[ranges-twice]
- section: "5.1"
  duty: Without OP-CONF-ASSOC-RANGE, use each type's default
  test: test_associations.py::test_without_ranges_any_id_may_be_used
- section: "5.1"
  duty: Ignore the range of an unsupported type
  test: test_opens.py::test_ignored_in_an_open[range-of-unsupported-type]
- section: "5, 5.1"
  duty: Answer an invalid start or size of a range with 1/1, and close
  test:
  - test_opens.py::test_a_bad_open_is_refused[range-from-0]
  - test_opens.py::test_a_bad_open_is_refused[range-from-ffff]
  - test_opens.py::test_a_bad_open_is_refused[range-empty]
  - test_opens.py::test_a_bad_open_is_refused[range-past-ffff]
- section: "5.1"
  duty: Answer overlapping ranges with 1/1, and close
  test: test_opens.py::test_a_bad_open_is_refused[ranges-overlap]
- section: "5.1"
  duty: Leave configured associations that are outside the range which their source announces
  departure: association-ranges
- section: "5.1, 6.4"
  duty: Answer a configured association's ID outside its range with 26/8
  departure: association-ranges
- section: "6.1"
  duty: Send ASSOCIATION's reserved field and unassigned flags as zero
  test: test_reserved_bits.py::test_sent_as_zero[association]
- section: "6.1"
  duty: Ignore ASSOCIATION's reserved field and unassigned flags
  test: test_reserved_bits.py::test_ignored_in_an_update[association]
- section: "6.1.4"
  duty: Count the global source and the extended ID in a group's identity
  test: test_associations.py::test_the_optional_parameters_tell_groups_apart
- section: "6.3.1"
  duty: Report an LSP's associations in the synchronisation
  test: test_associations.py::test_the_first_report_has_every_group
- section: "6.3.1"
  duty: Put all of an LSP's associations in its first report
  test: test_associations.py::test_the_first_report_has_every_group
- section: "6.3.2"
  duty: Clear R on an association in a request
  test: test_requests.py::test_a_request_has_the_groups_without_r
- section: "6.4"
  duty: Answer an unsupported association type with 26/1
  test: test_associations.py::test_a_bad_association_is_refused[unsupported-type]
- section: "6.4"
  duty: Answer too many LSPs in a group with 26/2
  test: Errors.Groups
- section: "6.4"
  duty: Answer too many groups with 26/3
  test: test_associations.py::test_a_bad_association_is_refused[too-many-groups]
- section: "6.4"
  duty: Answer an association that cannot be processed with Error-Type 4
  not_offered: refusing-associations
- section: "6.4"
  duty: Answer a group that the LSP cannot join with 26/7
  test: test_associations.py::test_a_bad_association_is_refused[cannot-join]
- section: "6.4"
  duty: Answer information that differs from the operator's with 26/5
  test: test_associations.py::test_a_bad_association_is_refused[against-the-operator]
- section: "6.4"
  duty: Answer information that differs from what the peer said before with 26/6
  test: test_associations.py::test_a_bad_association_is_refused[against-the-pce]
- section: "6.4"
  duty: Answer the removal from an unknown group with 26/4
  test: test_associations.py::test_a_bad_association_is_refused[unknown-group]
- section: "9.1"
  duty: Let the operator configure associations
  test: test_associations.py::test_the_first_report_has_every_group
