specification: RFC 9005
text: The published RFC, without errata
rows:
- section: "4"
  duty: List the policy association in ASSOC-Type-List before using it
  test: test_policy_groups.py::test_the_type_is_listed_without_a_range
- section: "4"
  duty: Use the policy association only if the peer has listed it
  test: test_policy_groups.py::test_a_pce_that_does_not_list_the_type_neither_gets_nor_gives_it
- section: "4"
  duty: Send no range of IDs for the policy association
  test: test_policy_groups.py::test_the_type_is_listed_without_a_range
- section: "4"
  duty: Ignore a range of IDs for the policy association
  test: test_policy_groups.py::test_a_range_is_ignored
- section: "4"
  duty: Have groups configured, and answer any other with 26/4
  test: test_policy_groups.py::test_a_bad_choice_is_refused[unknown]
- section: "4"
  duty: Without support for several policies, join no second group, and answer with 26/7
  test: test_policy_groups.py::test_a_bad_choice_is_refused[second]
- section: "5.1"
  duty: Ignore every POLICY-PARAMETERS-TLV but the first
  test: test_policy_groups.py::test_only_the_first_parameters_count
- section: "5.1"
  duty: Answer parameters of no known format with 26/12
  test: test_policy_groups.py::test_a_bad_choice_is_refused[unexpected-parameters]
- section: "5.1"
  duty: Answer unacceptable parameters with 26/13
  test: test_policy_groups.py::test_parameters_that_the_rib_refuses
