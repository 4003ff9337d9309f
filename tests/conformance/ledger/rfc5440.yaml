specification: RFC 5440
text: The published RFC, without errata
rows:
- section: "4.2"
  duty: Never interleave parts of messages
  test: ConnectionTest.ShortWritesResumeAtTheRightOffset
- section: "5"
  duty: Send to TCP port 4189
  test: test_opens.py::test_the_default_port_is_the_registered_one
- section: "5"
  duty: Send from TCP port 4189
  departure: source-port
- section: "6"
  duty: Answer a message that lacks a mandatory object with a PCErr
  departure: faulty-errors
  test: test_requests.py::test_a_bad_reply_gets_its_error[no-rp]
- section: "6"
  duty: Send objects in the specified order
  test: test_requests.py::test_a_request_has_its_objects_in_order
- section: "6.1"
  duty: Send the common header's flags as zero
  test: test_reserved_bits.py::test_sent_as_zero[common-header]
- section: "6.1"
  duty: Ignore the common header's flags
  test:
  - test_reserved_bits.py::test_ignored_in_an_open[common-header]
  - test_reserved_bits.py::test_ignored_in_an_update[common-header]
- section: "6.2"
  duty: Send an Open first
  test: SessionTest.OpensInThreeSteps
- section: "6.2"
  duty: Answer any message before the Open with 1/1, and close
  test: SessionTest.RefusesABadOpening
- section: "6.2, 7.3"
  duty: Put exactly one OPEN object in an Open
  test: test_opens.py::test_each_capability_is_advertised_once
- section: "6.2, 7.15"
  duty: Run OpenWait, and send 1/2 when it expires
  test: SessionTest.OpenWaitAndKeepWaitExpire
- section: "6.2, 7.15"
  duty: Run KeepWait; when it expires, send 1/7 and close
  test: SessionTest.OpenWaitAndKeepWaitExpire
- section: "6.2, 7.15"
  duty: Answer an Open that is unacceptable but negotiable with 1/4
  test: SessionTest.ProposesTimersOnce
- section: "7.15"
  duty: Answer an Open that is unacceptable and not negotiable with 1/3
  test: SessionTest.ProposesTimersOnce
- section: "6.2, 7.15"
  duty: Answer a second unacceptable Open with 1/5, and close
  test: SessionTest.ProposesTimersOnce
- section: "6.2"
  duty: Acknowledge an acceptable Open with a Keepalive
  test: SessionTest.OpensInThreeSteps
- section: "6.3, 7.3"
  duty: Ignore the DeadTimer of a peer that sends no Keepalives
  test: SessionTest.KeepaliveZeroStopsBothTimers
- section: "6.4, 7.4"
  duty: Put RP and END-POINTS in each request
  test: test_requests.py::test_a_request_has_its_objects_in_order
- section: "6.6"
  duty: Put a NOTIFICATION in each PCNtf
  test: test_requests.py::test_a_cancellation_names_the_request
- section: "6.7"
  duty: Put the RP of the request in an error about it
  test: test_requests.py::test_a_bad_reply_gets_its_error[too-deep]
- section: "6.7"
  duty: Put a PCEP-ERROR in each PCErr
  test: test_requests.py::test_unknown_replies_get_an_error_and_then_a_close[unknown]
- section: "6.8, 7.17, 9.14"
  duty: Put exactly one CLOSE object in a Close
  test: SessionTest.LimitsUnknownRequests
- section: "6.8, 7.17"
  duty: Use the first CLOSE object and ignore the others
  test: test_requests.py::test_a_close_ends_the_requests_and_the_first_reason_counts
- section: "6.8"
  duty: Cancel pending requests on a Close
  test: test_requests.py::test_a_close_ends_the_requests_and_the_first_reason_counts
- section: "6.8"
  duty: Close the connection on a Close, and send nothing more
  test:
  - SessionTest.SendsNothingAfterThePeersCloseAndKeepsItsError
  - test_requests.py::test_a_close_ends_the_requests_and_the_first_reason_counts
- section: "6.9"
  duty: Answer an unknown message with Error-Type 2
  test: SessionTest.LimitsUnknownMessagesToFiveAMinute
- section: "6.9"
  duty: At too many unknown messages, send Close with reason 5, disconnect and send nothing more
  test: SessionTest.LimitsUnknownMessagesToFiveAMinute
- section: "7.1"
  duty: Ignore unknown TLVs
  test:
  - test_updates.py::test_an_unknown_tlv_is_ignored
  - test_opens.py::test_ignored_in_an_open[unknown-tlv]
- section: "7.2"
  duty: Send the object header's reserved flags as zero
  test: test_reserved_bits.py::test_sent_as_zero[object-header]
- section: "7.2"
  duty: Ignore the object header's reserved flags
  test:
  - test_reserved_bits.py::test_ignored_in_an_open[object-header]
  - test_reserved_bits.py::test_ignored_in_an_update[object-header]
- section: "7.2"
  duty: Make an object's length a multiple of 4, and at least 4
  test: test_reserved_bits.py::test_sent_as_zero[name-padding]
- section: "7.3"
  duty: Put at most one OPEN object in a PCErr
  test: SessionTest.ProposesTimersOnce
- section: "7.3"
  duty: Send the OPEN object's unassigned flags as zero
  test: test_reserved_bits.py::test_sent_as_zero[open]
- section: "7.3"
  duty: Ignore the OPEN object's unassigned flags
  test: test_reserved_bits.py::test_ignored_in_an_open[open]
- section: "7.3"
  duty: Increment the session ID for each new session
  test: test_opens.py::test_each_session_has_the_next_id
- section: "7.4"
  duty: Set P on the RP of a request
  test: test_requests.py::test_a_request_has_its_objects_in_order
- section: "7.4"
  duty: Clear P on an RP in a PCNtf or PCErr
  test:
  - test_requests.py::test_a_cancellation_names_the_request
  - test_requests.py::test_unknown_replies_get_an_error_and_then_a_close[unknown]
- section: "7.4, 7.15"
  duty: Answer a reply whose RP lacks P with 10/1
  departure: p-flag-in-replies
  test: test_requests.py::test_when_strict_a_reply_needs_p_on_its_rp
- section: "7.4"
  duty: Answer a PCNtf or PCErr whose RP has P with 10/1
  departure: p-flag-elsewhere
- section: "7.4.1"
  duty: Send priority 0 when it is not used
  test: test_requests.py::test_a_request_has_its_objects_in_order
- section: "7.4.1, 7.4.2"
  duty: Send the RRO when reoptimising an LSP that has bandwidth
  test: test_requests.py::test_a_reoptimisation_has_the_route_and_the_bandwidth_in_use
- section: "7.4.1, 7.7"
  duty: Send the existing bandwidth when reoptimising an LSP that has bandwidth
  test: test_requests.py::test_a_reoptimisation_has_the_route_and_the_bandwidth_in_use
- section: "7.4.1"
  duty: Send the RP's unassigned flags as zero
  test: test_reserved_bits.py::test_sent_as_zero[rp]
- section: "7.4.1"
  duty: Ignore the RP's unassigned flags
  test: test_reserved_bits.py::test_ignored_in_an_answer[rp]
- section: "7.4.1"
  duty: Give each new request a different ID
  test: test_requests.py::test_each_request_has_its_own_id
- section: "7.4.1"
  duty: Keep the ID when resending an unanswered request
  departure: retry-id
- section: "7.4.2, 7.15"
  duty: Answer a reply to an unknown request with Error-Type 8 and its RP
  test: test_requests.py::test_unknown_replies_get_an_error_and_then_a_close[unknown]
- section: "7.4.2"
  duty: At too many unknown replies, send Close with reason 4, disconnect and send nothing more
  departure: late-replies
  test: test_requests.py::test_unknown_replies_get_an_error_and_then_a_close[unknown]
- section: "7.4.2"
  duty: Treat request ID 0 as unknown
  test: test_requests.py::test_unknown_replies_get_an_error_and_then_a_close[zero]
- section: "7.5"
  duty: Ignore NO-PATH's unassigned flags and reserved field
  test: test_reserved_bits.py::test_ignored_in_an_answer[no-path]
- section: "7.6"
  duty: Set P on END-POINTS
  test: test_requests.py::test_a_request_has_its_objects_in_order
- section: "7.6"
  duty: Answer END-POINTS without P with 10/1
  departure: p-flag-elsewhere
- section: "7.6"
  duty: Use the first END-POINTS object and ignore the others
  test: test_creations.py::test_the_first_end_points_count
- section: "7.7"
  duty: Send BANDWIDTH in a request for bandwidth
  test: test_requests.py::test_a_request_has_its_objects_in_order
- section: "7.8"
  duty: Accept no path over a bound
  test:
  - test_requests.py::test_a_reply_over_a_bound_is_not_installed
  - test_requests.py::test_a_one_off_answer_over_a_bound_is_rejected
- section: "7.8"
  duty: Send METRIC's reserved field and unassigned flags as zero
  test: test_reserved_bits.py::test_sent_as_zero[metric]
- section: "7.8"
  duty: Ignore METRIC's reserved field and unassigned flags
  test: test_reserved_bits.py::test_ignored_in_an_update[metric]
- section: "7.8"
  duty: Send at most one METRIC for each type and B flag
  test: test_requests.py::test_a_forbidden_request_is_not_sent[metric-twice]
- section: "7.8"
  duty: Use the first METRIC of each type and B flag, and ignore the others
  test:
  - test_updates.py::test_the_first_metric_of_a_type_counts
  - test_requests.py::test_the_first_metric_of_a_reply_counts
  - test_multipath.py::test_the_first_delay_difference_counts
- section: "7.8"
  duty: Clear B on the metric to optimise
  test: test_requests.py::test_a_request_has_its_objects_in_order
- section: "7.8"
  duty: Set B and the value on a bound
  test: test_requests.py::test_a_request_has_its_objects_in_order
- section: "7.11"
  duty: Send LSPA's reserved field and unassigned flags as zero
  test: test_reserved_bits.py::test_sent_as_zero[lspa]
- section: "7.11"
  duty: Ignore LSPA's reserved field and unassigned flags
  test: test_reserved_bits.py::test_ignored_in_an_update[lspa]
- section: "7.13.2"
  duty: Send SVEC's reserved field and unassigned flags as zero
  test: test_reserved_bits.py::test_sent_as_zero[svec]
- section: "7.14"
  duty: Send NOTIFICATION's reserved field and flags as zero
  test: test_reserved_bits.py::test_sent_as_zero[notification]
- section: "7.14"
  duty: Ignore NOTIFICATION's reserved field and flags
  test: test_reserved_bits.py::test_ignored_in_an_answer[notification]
- section: "7.14"
  duty: Put the request's RP in a cancellation
  test: test_requests.py::test_a_cancellation_names_the_request
- section: "7.14"
  duty: Silently ignore a PCE's notification that the PCC cancels requests
  test: test_requests.py::test_a_pce_cannot_cancel_in_the_pccs_name
- section: "7.15"
  duty: Send PCEP-ERROR's reserved field and flags as zero
  test: test_reserved_bits.py::test_sent_as_zero[error]
- section: "7.15"
  duty: Ignore PCEP-ERROR's reserved field and flags
  test: test_reserved_bits.py::test_ignored_in_an_answer[error]
- section: "7.15"
  duty: Answer a malformed message during set-up with 1/1
  test: SessionTest.RefusesABadOpening
- section: "7.15"
  duty: Answer an unacceptable counter-proposal with 1/6
  test: SessionTest.TakesOneProposalWithinItsLimits
- section: "7.15"
  duty: Drop a request that the PCE answers with Error-Type 2, 5, 6 or 7
  test: test_requests.py::test_an_error_ends_the_request
- section: "7.15"
  duty: Answer a peer's attempt at a second session with 9/1, and keep the first
  test: SessionTest.AnswersWhatDoesNotBelongInAnEstablishedSession
- section: "7.16"
  duty: Send LOAD-BALANCING's reserved field and flags as zero
  test: test_reserved_bits.py::test_sent_as_zero[load-balancing]
- section: "7.17"
  duty: Send CLOSE's reserved field and flags as zero
  test: test_reserved_bits.py::test_sent_as_zero[close]
- section: "7.17"
  duty: Ignore CLOSE's reserved field and flags
  test: test_reserved_bits.py::test_ignored_in_a_close
- section: "8.1"
  duty: Let the operator restrict which peers may start a session
  not_offered: listening
- section: "10.2"
  duty: Support TCP-MD5
  test: ConnectionTest.TcpMd5AdmitsOnlyTheRightKey
