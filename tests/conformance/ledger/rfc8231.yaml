specification: RFC 8231
text: The published RFC, without errata
rows:
- section: "3.2, 5.7.2.1"
  duty: Tell a connected PCE of a revocation by a report with D clear
  test: test_updates.py::test_a_revocation_is_reported
- section: "5.4, 5.5"
  duty: Use no stateful extension unless both Opens have the capability
  test:
  - test_requests.py::test_a_stateless_pce_sees_nothing_stateful
  - test_opens.py::test_stateful_operation_can_be_turned_off
- section: "5.4"
  duty: Answer a PCUpd with 19/2 if the stateful capability was not advertised
  test: test_opens.py::test_stateful_operation_can_be_turned_off
- section: "5.4"
  duty: Answer a PCUpd with 19/1 unless both sides set U
  test: test_updates.py::test_an_update_needs_u_on_both_sides
- section: "5.6"
  duty: Put an empty ERO in the end-of-synchronisation marker
  test: test_reports.py::test_a_synchronisation_and_what_follows
- section: "5.6, 5.10"
  duty: Keep a session up, and reconnect with back-off when it ends
  test:
  - test_opens.py::test_each_session_has_the_next_id
  - BackoffTest.DoublesToItsCapWithJitterThatFollowsTheSeed
- section: "5.6"
  duty: Send 20/5 and close if the synchronisation cannot be completed
  test: IncrementalSync.AVersionThatIsNotOnRecordCostsOneSession
- section: "5.7.1"
  duty: Set D in every report to the PCE that holds the delegation
  test: test_reports.py::test_a_synchronisation_and_what_follows
- section: "5.7.2.1"
  duty: Let an update that has begun complete across a revocation, and treat its result as a PCE's state
  test: test_updates.py::test_an_update_that_a_revocation_overtakes_completes_and_times_out
- section: "5.7.2.2"
  duty: Wait for the redelegation timeout before revoking a lost PCE's delegations
  test: Failover.WaitsForTheRedelegationTimeoutAndRepeatsNoSync
- section: "5.7.2.2"
  duty: Wait for the state timeout before flushing a lost PCE's state
  test: StateTimeout.RemovesWhatAPceCreatedAndRevertsTheRest
- section: "5.7.2.2"
  duty: Flush a lost PCE's state at the state timeout, and revert to the operator's
  departure: dynamic-routes-stay
  test: test_updates.py::test_a_lost_pces_state_gives_way_to_the_operators
- section: "5.7.2.2"
  duty: Keep the state timeout at or above the redelegation timeout
  test: Settings.AnErrorNamesItsField
- section: "5.7.3"
  duty: Treat any update with D clear as a return of the delegation
  test: test_updates.py::test_d_clear_returns_the_delegation
- section: "5.7.3"
  duty: Flush a PCE's state at the state timeout if no PCE takes a returned delegation
  departure: dynamic-routes-stay
  test: test_updates.py::test_a_returned_lsp_reverts_at_the_state_timeout
- section: "5.8.1"
  duty: Report an LSP up once a computed path is up
  test: test_requests.py::test_a_path_is_asked_for_and_reported_before_it_is_delegated
- section: "5.8.1"
  duty: Report an LSP down, with the cause, if a computed path cannot be set up
  test:
  - test_requests.py::test_a_computed_path_that_fails_is_reported_down_with_the_cause
  - test_requests.py::test_a_computed_sid_that_the_rib_cannot_verify_is_reported_so
- section: "5.8.1, 5.8.3"
  duty: Send each report to each connected stateful PCE
  departure: held-back
  test:
  - test_reports.py::test_each_pce_hears_of_changes_and_removals
  - test_updates.py::test_an_update_is_reported_to_each_pce
- section: "5.8.2"
  duty: Ask for a path with a PCReq, not a report, before delegating an LSP that has none
  departure: delegated-empty
  test: test_requests.py::test_a_path_is_asked_for_and_reported_before_it_is_delegated
- section: "5.8.3"
  duty: Answer an update's unacceptable parameters by a report with LSP error 4
  test: test_updates.py::test_an_update_that_fails_is_reported_with_the_present_state[unacceptable]
- section: "5.8.3"
  duty: Answer an update of an unknown PLSP-ID with 19/3
  test: test_updates.py::test_a_bad_update_gets_its_error[unknown-lsp]
- section: "5.8.3"
  duty: Report an LSP up once an update is up
  test: test_updates.py::test_an_update_is_reported_to_each_pce
- section: "5.8.3"
  duty: Report an LSP down, with the cause, if an update leaves it down
  test: test_updates.py::test_an_update_that_leaves_the_lsp_down_is_reported_with_the_cause
- section: "5.8.3, 6.1, 6.2"
  duty: Echo an update's SRP-ID in its first report
  test: test_updates.py::test_an_update_is_reported_to_each_pce
- section: "5.8.3, 6.3"
  duty: Echo an update's SRP-ID in its PCErr
  test: test_updates.py::test_a_bad_update_gets_its_error[unknown-lsp]
- section: "5.8.3"
  duty: Send no request for a delegated LSP; revoke first
  test:
  - test_requests.py::test_a_delegated_lsp_is_not_requested
  - test_requests.py::test_a_reoptimisation_revokes_the_delegation_first
- section: "6.1"
  duty: Prune no report from the outgoing queue
  departure: merged-reports
  test: Reports.MergeForASlowPceButLoseNoAnswerOrRemoval
- section: "6.1"
  duty: Report changes of state, and removals
  test: test_reports.py::test_each_pce_hears_of_changes_and_removals
- section: "6.1, 7.3"
  duty: Put an LSP object in each report
  test: test_reports.py::test_a_synchronisation_and_what_follows
- section: "6.1"
  duty: Put an ERO in each report
  test: test_reports.py::test_a_synchronisation_and_what_follows
- section: "6.2"
  duty: Answer an update without SRP with 6/10
  test: test_updates.py::test_a_bad_update_gets_its_error[no-srp]
- section: "6.2"
  duty: Answer an update without LSP with 6/8
  test: test_updates.py::test_a_bad_update_gets_its_error[no-lsp]
- section: "6.2"
  duty: Answer an update without ERO with 6/9
  departure: missing-ero
  test: test_updates.py::test_a_bad_update_gets_its_error[no-ero]
- section: "6.2, 7.3.1"
  duty: In make-before-break, report each path apart, by its LSP identifiers
  test: test_reports.py::test_make_before_break_reports_both_paths
- section: "6.2, 7.3.1"
  duty: Report the old path's removal with its identifiers, R and SRP-ID 0
  test: test_reports.py::test_make_before_break_reports_both_paths
- section: "6.2"
  duty: Answer each update with a report, even if nothing changed
  test: test_updates.py::test_an_update_is_reported_to_each_pce
- section: "6.2"
  duty: Process every update
  test: test_updates.py::test_updates_of_one_lsp_are_applied_and_answered_in_turn
- section: "6.2"
  duty: Send no answer for an update that was pruned from the queue
  not_offered: pruning-updates
- section: "6.2"
  duty: Finish and report one update of an LSP before applying the next
  departure: queued-updates
  test: test_updates.py::test_updates_of_one_lsp_are_applied_and_answered_in_turn
- section: "6.2"
  duty: Answer an update with a PCErr if it has an object that cannot be honoured
  test:
  - test_updates.py::test_a_bad_update_gets_its_error[unknown-object]
  - test_updates.py::test_a_bad_update_gets_its_error[unsupported-object]
- section: "7"
  duty: Send LSP and SRP objects with P and I clear
  test:
  - test_reserved_bits.py::test_sent_as_zero[lsp-p-and-i]
  - test_reserved_bits.py::test_sent_as_zero[srp-p-and-i]
- section: "7.1.1"
  duty: Send the capability's unassigned flags as zero
  test: test_reserved_bits.py::test_sent_as_zero[stateful-capability]
- section: "7.1.1"
  duty: Ignore the capability's unassigned flags
  test: test_reserved_bits.py::test_ignored_in_an_open[stateful-capability]
- section: "7.2"
  duty: Acknowledge the last SRP-ID before a wrap explicitly
  test: test_updates.py::test_updates_of_one_lsp_are_applied_and_answered_in_turn
- section: "7.3"
  duty: Set S in each report of the synchronisation
  test: test_reports.py::test_a_synchronisation_and_what_follows
- section: "7.3"
  duty: Clear S in all other messages
  test: test_reports.py::test_a_synchronisation_and_what_follows
- section: "7.3"
  duty: Send the LSP object's unassigned flags as zero
  test: test_reserved_bits.py::test_sent_as_zero[lsp]
- section: "7.3"
  duty: Ignore the LSP object's unassigned flags
  test: test_reserved_bits.py::test_ignored_in_an_update[lsp]
- section: "7.3.1"
  duty: Put LSP-IDENTIFIERS in each report of an RSVP-TE LSP
  test: test_reports.py::test_an_lsp_that_is_not_signalled_has_lsp_id_0
- section: "7.3.1"
  duty: Send LSP ID 0 for an LSP that is not yet signalled, over IPv4 and IPv6
  test: test_reports.py::test_an_lsp_that_is_not_signalled_has_lsp_id_0
- section: "7.3.2"
  duty: Give each LSP a name that is unique in the PCC
  test: test_reports.py::test_pcc_rib_gives_paths_unique_names_and_identifiers_that_last
- section: "7.3.2"
  duty: Keep an LSP's name for its life, across sessions and restarts
  test: test_reports.py::test_pcc_rib_gives_paths_unique_names_and_identifiers_that_last
- section: "7.3.2"
  duty: Make up a name where the operator gave none
  not_offered: unnamed-lsps
- section: "7.3.2"
  duty: Send the name in an LSP's first report of a session
  test: test_reports.py::test_a_synchronisation_and_what_follows
- section: "7.3.2"
  duty: Send a name that is not empty, padded with zeros
  test:
  - test_reports.py::test_the_rib_must_name_each_lsp
  - test_reserved_bits.py::test_sent_as_zero[name-padding]
- section: "7.3.3"
  duty: Report an LSP's state when an update fails
  departure: one-answer
  test: test_updates.py::test_an_update_that_fails_is_reported_with_the_present_state
- section: "7.3.4"
  duty: Pad RSVP-ERROR-SPEC with zeros
  test: test_reserved_bits.py::test_sent_as_zero[rsvp-error-padding]
- section: "9.1"
  duty: Let the operator configure the stateful and update capabilities
  test:
  - test_opens.py::test_stateful_operation_can_be_turned_off
  - test_opens.py::test_stateful_flags_follow_the_switches[update]
- section: "9.1, 10.2"
  duty: Hide an LSP from PCEs outside the group of the one that holds its delegation
  not_offered: pce-groups
- section: "9.1"
  duty: Let the operator specify an LSP's default parameters
  test: test_updates.py::test_a_lost_pces_state_gives_way_to_the_operators
