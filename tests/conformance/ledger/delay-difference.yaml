specification: Delay difference draft
text: draft-liu-pce-path-delay-difference-00
rows:
- section: "4.1"
  duty: Set B on the metric to ask for a bound
  test: test_multipath.py::test_a_delay_difference_is_asked_for_as_a_bound_to_be_computed
- section: "4.1"
  duty: Accept no set of paths whose delay difference is over the bound
  test:
  - test_multipath.py::test_a_reply_over_the_delay_difference_is_not_installed
  - test_multipath.py::test_an_update_over_the_delay_difference_is_refused
  - test_multipath.py::test_a_creation_over_its_own_delay_difference_is_refused
- section: "4.1"
  duty: Set C on the metric to ask for the computed value
  test: test_multipath.py::test_a_delay_difference_is_asked_for_as_a_bound_to_be_computed
- section: "5"
  duty: Where policy bars the metric for a setup type, answer one with P set by Error-Type 5
  test: test_multipath.py::test_local_policy_may_bar_the_delay_difference
