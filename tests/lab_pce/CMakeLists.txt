pcc_test(lab_pce_test SOURCES lab_pce_test.cc LIBS lab_pce)
