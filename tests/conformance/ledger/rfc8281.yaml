specification: RFC 8281
text: The published RFC, without errata
rows:
- section: "5.1, 5.3"
  duty: Echo a PCInitiate's SRP-ID in its report
  test: test_creations.py::test_a_creation_uses_and_reports_the_pces_attributes
- section: "5.1, 5.3"
  duty: Echo a PCInitiate's SRP-ID in its PCErr
  test:
  - test_creations.py::test_a_bad_creation_gets_its_error
  - test_creations.py::test_a_creation_that_fails_gets_its_error
- section: "5.3"
  duty: Create the LSP with the PCE's attributes, and local values for the rest
  test:
  - test_creations.py::test_a_creation_uses_and_reports_the_pces_attributes
  - test_creations.py::test_the_router_chooses_a_source_that_the_pce_leaves_open
- section: "5.3"
  duty: Report a created LSP with the attributes that were used
  test: test_creations.py::test_a_creation_uses_and_reports_the_pces_attributes
- section: "5.3"
  duty: Give a created LSP a unique PLSP-ID other than 0
  test: test_creations.py::test_a_creation_uses_and_reports_the_pces_attributes
- section: "5.3, 5.3.1"
  duty: Set C in every report of a created LSP
  test: test_creations.py::test_c_is_in_every_report_and_the_removal_is_answered
- section: "5.3, 6"
  duty: Answer a creation with a PLSP-ID that is no orphan's with 19/8, or an error of section 5.4
  test:
  - test_creations.py::test_a_bad_creation_gets_its_error[plsp-id]
  - test_creations.py::test_a_bad_creation_gets_its_error[unknown-orphan]
- section: "5.3"
  duty: Answer a creation without ERO with 6/9
  test: test_creations.py::test_a_bad_creation_gets_its_error[no-ero]
- section: "5.3"
  duty: Answer a creation without a name with 10/8
  test: test_creations.py::test_a_bad_creation_gets_its_error[no-name]
- section: "5.3"
  duty: Answer a name that is in use with 23/1
  test: test_creations.py::test_a_bad_creation_gets_its_error[name-in-use]
- section: "5.3"
  duty: Answer unacceptable parameters with 24/1
  test: test_creations.py::test_a_bad_creation_gets_its_error[unacceptable]
- section: "5.3"
  duty: Answer an internal error with 24/2
  test: test_creations.py::test_a_creation_that_fails_gets_its_error[internal]
- section: "5.3"
  duty: Relay a failure to set the LSP up as 24/3
  test: test_creations.py::test_a_creation_that_fails_gets_its_error[signalling]
- section: "5.3, 9.1"
  duty: Answer a creation beyond the limit with 19/6
  test: test_creations.py::test_a_creation_beyond_the_limit_is_refused
- section: "5.4"
  duty: Answer the removal of an unknown PLSP-ID with 19/3
  test: test_creations.py::test_a_bad_removal_gets_its_error[unknown]
- section: "5.4"
  duty: Answer the removal of an LSP that is not delegated to the PCE with 19/1
  test: test_creations.py::test_a_bad_removal_gets_its_error[not-delegated]
- section: "5.4"
  duty: Answer the removal of an LSP that no PCE created with 19/9
  test: test_creations.py::test_a_bad_removal_gets_its_error[configured]
- section: "5.4"
  duty: Report a removal, with its SRP-ID and R set in the SRP
  test: test_creations.py::test_c_is_in_every_report_and_the_removal_is_answered
- section: "5.3, 6"
  duty: Delegate a created LSP to its creator in the first report
  test: test_creations.py::test_a_creation_uses_and_reports_the_pces_attributes
- section: "6"
  duty: Never revoke a created LSP's delegation on a live session
  departure: revoked-by-refresh
  test: test_creations.py::test_the_operator_cannot_take_a_created_lsp_from_a_live_pce
- section: "6"
  duty: Delegate an orphan to the PCE that claims it
  test: test_creations.py::test_an_orphan_goes_to_the_pce_that_claims_it
- section: "6"
  duty: Offer removal of created LSPs at the state timeout
  test: test_creations.py::test_an_orphan_is_removed_at_the_state_timeout
- section: "6"
  duty: Choose by local policy what happens at the state timeout
  test: test_creations.py::test_the_operator_may_keep_orphans_instead
- section: "7"
  duty: Set C on created LSPs in the synchronisation
  test: test_creations.py::test_c_is_in_every_report_and_the_removal_is_answered
- section: "9.1"
  duty: Answer creations beyond a limit on their rate with 19/10
  test: Limits.OnCreations
