pcc_test(loader_test SOURCES loader_test.cc LIBS pcc_loader pcc_rib_file)
