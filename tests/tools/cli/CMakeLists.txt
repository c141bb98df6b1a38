include(../pytest.cmake)
pmg_add_pytests()
