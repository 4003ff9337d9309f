specification: RFC 9604
text: The published RFC, without errata
rows:
- section: "4"
  duty: Send a label binding with length 7
  test: test_bindings.py::test_a_binding_is_reported[label]
- section: "4"
  duty: Send a label stack entry binding with length 8
  not_offered: label-stack-bindings
- section: "4"
  duty: Send an SRv6 binding with length 20
  test: test_bindings.py::test_a_binding_is_reported[sid]
- section: "4"
  duty: Send an SRv6 binding with its structure with length 28
  test: test_bindings.py::test_a_binding_is_reported[structure]
- section: "4, 4.1"
  duty: Send a binding's unassigned flags and reserved fields as zero
  test:
  - test_reserved_bits.py::test_sent_as_zero[binding]
  - test_reserved_bits.py::test_sent_as_zero[binding-structure]
- section: "4, 4.1"
  duty: Ignore a binding's unassigned flags and reserved fields
  test:
  - test_reserved_bits.py::test_ignored_in_an_update[binding]
  - test_reserved_bits.py::test_ignored_in_an_srv6_update[binding-structure]
- section: "4.1"
  duty: Answer a SID structure of over 128 bits with 10/37
  test: test_bindings.py::test_a_bad_binding_is_refused[long-structure]
- section: "4.1"
  duty: Answer an unknown or inconsistent endpoint behaviour with 10/37
  departure: endpoint-behaviours
  test: test_bindings.py::test_a_bad_binding_is_refused[unknown-behaviour]
- section: "5"
  duty: Withdraw a binding by reporting it with R
  test: test_bindings.py::test_a_binding_is_changed_and_withdrawn_with_r
- section: "5"
  duty: Change a binding by withdrawing the old value and reporting the new
  test: test_bindings.py::test_a_binding_is_changed_and_withdrawn_with_r
- section: "5"
  duty: Answer an invalid value with 32/1
  test: test_bindings.py::test_a_bad_binding_is_refused[reserved-label]
- section: "5"
  duty: Answer a value that cannot be allocated with 32/2
  test: test_bindings.py::test_a_binding_that_the_rib_cannot_allocate_is_refused[taken]
- section: "5"
  duty: Answer the removal of a missing or wrong value with 32/4
  test:
  - test_bindings.py::test_a_bad_binding_is_refused[remove-no-value]
  - test_bindings.py::test_a_bad_binding_is_refused[remove-wrong-value]
- section: "5"
  duty: Answer with 32/3 if no value can be allocated
  test: test_bindings.py::test_a_binding_that_the_rib_cannot_allocate_is_refused[none-left]
- section: "5"
  duty: Close, with reason 3, on a binding in any message but PCUpd and PCInitiate
  departure: stray-bindings
  test: test_bindings.py::test_when_strict_a_binding_in_a_reply_is_malformed
- section: "5"
  duty: Answer one value under two binding types with 32/5
  test:
  - test_bindings.py::test_a_bad_binding_is_refused[label-in-two-types]
  - test_bindings.py::test_a_bad_binding_is_refused[sid-in-two-types]
- section: "6"
  duty: Send a binding SID in an SR ERO without a NAI
  test: test_routes.py::test_a_bare_sid_is_reported_without_a_nai[sr]
- section: "7"
  duty: Send a binding SID in an SRv6 ERO without a NAI
  test: test_routes.py::test_a_bare_sid_is_reported_without_a_nai[srv6]
- section: "8"
  duty: Set P and D, with an empty binding, to ask the PCE to allocate
  not_offered: pce-allocation
- section: "8"
  duty: Answer P without the PCECC capability with 19/16, and close
  test: test_bindings.py::test_allocation_by_the_pce_ends_the_session
