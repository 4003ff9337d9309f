specification: Open Refresh draft
text: draft-stone-pce-update-open-01, whose duties the authors' latest copy repeats
rows:
- section: "3.1"
  duty: Reset and remove all state that belongs to a withdrawn capability
  test:
  - test_refresh.py::test_what_an_update_set_goes_with_its_capability
  - test_refresh.py::test_created_lsps_go_with_the_i_flag
- section: "3.1"
  duty: After a withdrawal, follow that capability's rules for a peer that lacks it
  test:
  - test_refresh.py::test_a_withdrawn_capability_cannot_be_used[update]
  - test_refresh.py::test_a_withdrawn_capability_cannot_be_used[weights]
- section: "4.1"
  duty: Send no Open Refresh to a peer whose Open lacks the R flag
  test: test_routes.py::test_without_open_refresh_a_new_depth_needs_a_new_session
- section: "4.2"
  duty: Treat a TLV that a refresh omits as never exchanged
  test:
  - test_refresh.py::test_a_withdrawn_capability_cannot_be_used[omitted-multipath]
  - test_refresh.py::test_a_withdrawn_capability_cannot_be_used[omitted-stateful]
