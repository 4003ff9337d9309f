specification: RFC 9862
text: The published RFC, not a draft of it, without errata
rows:
- section: "4, 5.1"
  duty: List association type 6 in the Open
  test: test_opens.py::test_each_capability_is_advertised_once
- section: "4"
  duty: Use the association only if the peer lists it too
  test: test_policies.py::test_a_pce_that_does_not_list_the_association_gets_none
- section: "4"
  duty: Put the association on every SR Policy LSP that the PCC originates
  departure: uncoloured-lsps
  test: test_policies.py::test_each_pce_gets_the_same_identifiers
- section: "4"
  duty: Answer an SR Policy LSP without the association with 6/22
  departure: missing-association
  test: test_policies.py::test_a_creation_with_a_bad_policy_is_refused[no-association]
- section: "4"
  duty: Keep an LSP in one policy, and answer a request for two with 26/7
  test: test_policies.py::test_a_creation_with_a_bad_policy_is_refused[two-policies]
- section: "4"
  duty: Answer a binding SID that another policy uses with 32/2
  test: test_policies.py::test_pcc_rib_refuses_an_identifier_or_a_binding_that_is_taken
- section: "4.1"
  duty: Send one policy identifier for all of a policy's paths, on all sessions
  test: test_policies.py::test_each_pce_gets_the_same_identifiers
- section: "4.1"
  duty: Never change a path's policy identifier in a session
  test: test_policies.py::test_a_new_identifier_makes_a_new_lsp[policy]
- section: "4.1"
  duty: Answer a changed policy identifier with 26/20
  test:
  - test_policies.py::test_an_update_cannot_change_an_identifier[colour]
  - test_policies.py::test_an_update_cannot_change_an_identifier[endpoint]
- section: "4.2"
  duty: Never change a candidate path identifier in a session
  test: test_policies.py::test_a_new_identifier_makes_a_new_lsp[candidate-path]
- section: "4.2"
  duty: Give no two paths of a policy the same identifier
  departure: rib-identifiers
  test: test_reports.py::test_pcc_rib_gives_paths_unique_names_and_identifiers_that_last
- section: "4.2"
  duty: Answer a changed candidate path identifier with 26/21
  test: test_policies.py::test_an_update_cannot_change_an_identifier[candidate-path]
- section: "4.2"
  duty: Answer a duplicate candidate path identifier with 26/21
  test: test_policies.py::test_pcc_rib_refuses_an_identifier_or_a_binding_that_is_taken
- section: "4.4"
  duty: Answer a wrong source, association ID, colour or endpoint with 26/20
  test:
  - test_policies.py::test_a_creation_with_a_bad_policy_is_refused[another-headend]
  - test_policies.py::test_a_creation_with_a_bad_policy_is_refused[association-id-2]
  - test_policies.py::test_a_creation_with_a_bad_policy_is_refused[colour-0]
  - test_policies.py::test_a_creation_with_a_bad_policy_is_refused[no-policy-id]
- section: "4.4"
  duty: Without END-POINTS and LSP-IDENTIFIERS, take the destination from the policy's endpoint
  test: test_policies.py::test_the_destination_defaults_to_the_policys_endpoint
- section: "4.5"
  duty: Answer an association without a mandatory TLV with 6/21
  test: test_policies.py::test_a_creation_with_a_bad_policy_is_refused[no-candidate-path-id]
- section: "4.5"
  duty: Use the first of each TLV in the association and ignore the others
  test: test_policies.py::test_the_first_of_each_tlv_in_the_association_counts
- section: "4.5.1"
  duty: Send a policy name that is not empty, padded with zeros
  test:
  - test_policies.py::test_a_name_is_printable_ascii_and_never_empty[policy]
  - test_reserved_bits.py::test_sent_as_zero[policy-name-padding]
- section: "4.5.1"
  duty: Send a policy name in printable ASCII, without a terminator
  test: test_policies.py::test_a_name_is_printable_ascii_and_never_empty[policy]
- section: "4.5.2"
  duty: Use PCEP's variant of a protocol origin
  test: test_policies.py::test_the_origin_is_pceps_variant
- section: "4.5.2"
  duty: Send the candidate path identifier's reserved field as zero
  test: test_reserved_bits.py::test_sent_as_zero[candidate-path-id]
- section: "4.5.2"
  duty: Ignore the candidate path identifier's reserved field
  test: test_reserved_bits.py::test_ignored_in_an_update[candidate-path-id]
- section: "4.5.3"
  duty: Send a path name that is not empty, padded with zeros
  test:
  - test_policies.py::test_a_name_is_printable_ascii_and_never_empty[path]
  - test_reserved_bits.py::test_sent_as_zero[path-name-padding]
- section: "4.5.3"
  duty: Send a path name in printable ASCII, without a terminator
  test: test_policies.py::test_a_name_is_printable_ascii_and_never_empty[path]
- section: "5"
  duty: Use the first of each of TLVs 68 to 71 and ignore the others
  test:
  - test_policies.py::test_the_first_of_each_option_counts
  - test_opens.py::test_ignored_in_an_open[second-policy-capability]
- section: "5.1"
  duty: Send SRPOLICY-CAPABILITY
  test: test_opens.py::test_each_capability_is_advertised_once
- section: "5.1"
  duty: Answer the association without SRPOLICY-CAPABILITY with 10/44, and close
  departure: missing-policy-capability
  test: test_policies.py::test_when_strict_the_association_needs_its_capability
- section: "5.1"
  duty: Send no computation priority to a peer without P
  test: test_policies.py::test_an_option_is_sent_only_to_a_pce_with_its_flag[priority]
- section: "5.1"
  duty: Ignore a computation priority from a peer without P
  test: test_policies.py::test_an_option_from_a_pce_without_its_flag_is_ignored[priority]
- section: "5.1"
  duty: Send no explicit null policy to a peer without E
  test: test_policies.py::test_an_option_is_sent_only_to_a_pce_with_its_flag[explicit-null]
- section: "5.1"
  duty: Ignore an explicit null policy from a peer without E
  test: test_policies.py::test_an_option_from_a_pce_without_its_flag_is_ignored[explicit-null]
- section: "5.1"
  duty: Send no INVALIDATION to a peer without I
  test: test_policies.py::test_an_option_is_sent_only_to_a_pce_with_its_flag[invalidation]
- section: "5.1"
  duty: Ignore INVALIDATION from a peer without I
  test: test_policies.py::test_an_option_from_a_pce_without_its_flag_is_ignored[invalidation]
- section: "5.1, 5.3"
  duty: Send no request for an SR Policy LSP to a peer with L clear
  test: test_requests.py::test_a_policy_is_not_requested_without_the_l_flag[l-clear]
- section: "5.3"
  duty: Send no request for an SR Policy LSP to a peer without SRPOLICY-CAPABILITY
  departure: policy-requests
  test: test_requests.py::test_a_policy_is_not_requested_without_the_l_flag[no-capability]
- section: "5.1"
  duty: Send the capability's unassigned flags as zero
  test: test_reserved_bits.py::test_sent_as_zero[policy-capability]
- section: "5.1"
  duty: Ignore the capability's unassigned flags
  test: test_reserved_bits.py::test_ignored_in_an_open[policy-capability]
- section: "5.2.1"
  duty: Send the computation priority's reserved field as zero
  test: test_reserved_bits.py::test_sent_as_zero[priority]
- section: "5.2.1"
  duty: Ignore the computation priority's reserved field
  test: test_reserved_bits.py::test_ignored_in_an_update[priority]
- section: "5.2.2"
  duty: Ignore an explicit null policy for SRv6
  test: test_policies.py::test_explicit_null_is_ignored_for_srv6
- section: "5.2.2"
  duty: Send the explicit null policy's reserved field as zero
  test: test_reserved_bits.py::test_sent_as_zero[explicit-null]
- section: "5.2.2"
  duty: Ignore the explicit null policy's reserved field
  test: test_reserved_bits.py::test_ignored_in_an_update[explicit-null]
- section: "5.2.2"
  duty: Ignore an unknown explicit null policy
  test: test_policies.py::test_ignored_in_an_option[unknown-explicit-null]
- section: "5.2.3"
  duty: Ignore INVALIDATION's operational flags
  test: test_policies.py::test_ignored_in_an_option[operational-flags]
- section: "5.2.3"
  duty: Send INVALIDATION's unassigned flags and reserved field as zero
  test: test_reserved_bits.py::test_sent_as_zero[invalidation]
- section: "5.2.3"
  duty: Ignore INVALIDATION's unassigned flags and reserved field
  test: test_reserved_bits.py::test_ignored_in_an_update[invalidation]
- section: "8.4"
  duty: Let the operator view a path's policy identifier and candidate path identifier
  test: test_policies.py::test_the_operator_can_view_the_identifiers
