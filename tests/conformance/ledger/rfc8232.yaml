specification: RFC 8232
text: The published RFC, without errata
rows:
- section: "3.2"
  duty: Start the database version at 1, and add 1 for each change
  departure: version-per-pce
  test: test_reports.py::test_the_version_is_in_each_report_and_grows_by_one
- section: "3.2"
  duty: Answer a reserved database version with 20/6, and close
  test:
  - test_opens.py::test_a_bad_open_is_refused[version-0]
  - test_opens.py::test_a_bad_open_is_refused[version-all-ones]
- section: "3.2"
  duty: Increment the version when the redelegation timeout expires
  test: test_reports.py::test_the_redelegation_timeout_is_a_new_version
- section: "3.2"
  duty: Put the version in each report if both sides set S
  test: test_reports.py::test_the_version_is_in_each_report_and_grows_by_one
- section: "3.2"
  duty: Leave the version out of the Open if the database did not survive or is empty at start-up
  test:
  - test_reports.py::test_the_version_is_in_each_report_and_grows_by_one
  - SyncAvoidance.ARestartedAgentOffersNoVersionAndGoesPastThePces
- section: "3.2, 4.2"
  duty: Synchronise unless both Opens carry the same version
  test: SyncAvoidance.AnyDoubtMeansAFullSync
- section: "3.2"
  duty: End a synchronisation with the marker at once
  test: test_reports.py::test_a_synchronisation_and_what_follows
- section: "3.2"
  duty: Put the version in the marker
  test: test_reports.py::test_the_version_is_in_each_report_and_grows_by_one
- section: "3.3.1"
  duty: Ignore a version in a PCUpd or PCRep
  test: test_reports.py::test_a_version_from_the_pce_is_ignored_outside_the_open
- section: "3.3.2"
  duty: Send a speaker ID that is not empty
  test: test_opens.py::test_no_speaker_id_is_no_tlv
- section: "3.3.2"
  duty: Answer the speaker ID of another live session with 20/7, and close
  test: Errors.Opens
- section: "4.2"
  duty: Send 20/5 and close if an incremental synchronisation lacks history
  test: IncrementalSync.AVersionThatIsNotOnRecordCostsOneSession
- section: "5.2"
  duty: Set F to let the PCE trigger the initial synchronisation
  test: test_opens.py::test_stateful_flags_follow_the_switches[triggered-initial-sync]
- section: "5.2, 6.2"
  duty: Ignore the parameters in a trigger of a whole synchronisation
  test:
  - test_reports.py::test_with_f_the_pce_starts_the_synchronisation
  - test_reports.py::test_a_trigger_for_all_changes_nothing
- section: "5.2, 6.2"
  duty: Answer a trigger that was not negotiated with 20/4 and its SRP-ID
  departure: copied-sync-flag
  test: test_reports.py::test_a_trigger_without_t_is_refused
- section: "5.2"
  duty: Do not synchronise before the trigger if both sides set F
  departure: implied-trigger
  test: test_reports.py::test_with_f_the_pce_starts_the_synchronisation
- section: "6.2"
  duty: Ignore the parameters in a trigger for one LSP
  test: test_reports.py::test_a_trigger_for_one_lsp_is_answered_and_changes_nothing
- section: "6.2"
  duty: Answer a trigger for one LSP by a report with S clear and its SRP-ID
  test: test_reports.py::test_a_trigger_for_one_lsp_is_answered_and_changes_nothing
- section: "6.2"
  duty: Answer a trigger for an unknown LSP by a report with R
  test: test_reports.py::test_a_trigger_for_one_lsp_is_answered_and_changes_nothing
- section: "6.2"
  duty: Send 20/5 if a whole resynchronisation is not possible
  test: test_reports.py::test_a_resynchronisation_that_cannot_finish_gets_its_error
- section: "9.1"
  duty: Let the operator configure these capabilities
  test: test_opens.py::test_stateful_flags_follow_the_switches
