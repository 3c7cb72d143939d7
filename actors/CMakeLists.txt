add_subdirectory(persistence/stores)
